"""The decimal mark, which is one for the whole file."""

import pandas as pd

from smoothcast.data.text import as_text
from smoothcast.reading.cells import CURRENCY, kind_of
from smoothcast.reading.sheet import Sheet

SPACES = " \u00a0\u202f'\u2019"
PATTERNS = {
    mark: rf"[-+]?((\d+|[1-9]\d{{0,2}}(\{group}\d{{2,3}})*\{group}\d{{3}}"
    rf"|[1-9]\d{{0,2}}([{SPACES}]\d{{3}})+)"
    rf"(\{mark}\d*)?|\{mark}\d+)([eE][-+]?\d+)?"
    for mark, group in (".,", ",.")
}
_EITHER = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
_SAMPLE_ROWS, _SAMPLE_COLUMNS = 200, 50


def bare(text: pd.Series) -> pd.Series:
    """Without currency and percent signs, and with a plain minus sign."""
    for pattern, plain in (
        (f"^({CURRENCY}) *-$|^- *({CURRENCY})$", "0"),  # Excel's accounting format
        (f"[{SPACES}]*({CURRENCY}|%)[{SPACES}]*", ""),
        ("[\u2212▲△]", "-"),
        (r"^\((.*)\)$", r"-\1"),
        (r"^(\d[\d.,]*)-$", r"-\1"),
        ("(?i)^true$", "1"),
        ("(?i)^false$", "0"),
    ):
        text = text.str.replace(pattern, plain, regex=True)
    return text


def misfits(text: pd.Series) -> dict[str, pd.Series]:
    """[cell] for each mark, whether the cell is no number with it."""
    return {mark: text.notna() & ~text.str.fullmatch(pattern) for mark, pattern in PATTERNS.items()}


def is_doubtful(text: pd.Series) -> bool:
    """Whether there are marks, and each could as well separate thousands."""
    for sample in text.head(_SAMPLE_ROWS), text:
        marked = sample[sample.str.contains("[.,]")]
        if not marked.str.fullmatch(_EITHER).all():
            return False
    return len(marked) > 0


def mark_elsewhere(sheet: Sheet, skipped: list[str]) -> str | None:
    """The mark that the file's other columns of numbers show, if they show just one."""
    shown = set()
    for name in [name for name in sheet.columns if name not in skipped][:_SAMPLE_COLUMNS]:
        column = sheet.cells[name].iloc[:: len(sheet.cells) // _SAMPLE_ROWS + 1]
        text = as_text(column) if column.dtype == "str" else pd.Series([], dtype="str")
        kinds = text.map(kind_of)
        if (kinds == "number").any() and kinds.isin(["number", "empty"]).all():
            wrong = misfits(bare(text[kinds == "number"]).str.replace(r"[^\d]+$", "", regex=True))
            shown |= {mark for mark, other in (".,", ",.") if (wrong[other] & ~wrong[mark]).any()}
    return shown.pop() if len(shown) == 1 else None


def looks_grouped(text: pd.Series) -> bool:
    """Such as 987 beside 1.020: whoever pads decimals with zeros pads them all."""
    whole, dotted = text[text.str.fullmatch(r"\d+")], text[text.str.contains(".", regex=False)]
    if whole.empty or not dotted.str.endswith("0").any():
        return False
    return bool(whole.astype(float).median() > dotted.astype(float).median())
