"""Numbers as people write them: decimal commas, grouped digits, currency and percent signs."""

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from smoothcast.data.layout import Layout
from smoothcast.data.reading.cells import CURRENCY, MISSING
from smoothcast.data.reading.sheet import Sheet, as_text
from smoothcast.runtime.errors import InputError

Floats = NDArray[np.float64]

_SENTINELS = (-999999, -99999, -9999, -999.9, -999, -99.9, -99, 999.9, 9999, 99999, 999999)
_SPACES = " \u00a0\u202f'\u2019"
_PATTERNS = {
    mark: rf"[-+]?((\d+|[1-9]\d{{0,2}}(\{group}\d{{2,3}})*\{group}\d{{3}}"
    rf"|[1-9]\d{{0,2}}([{_SPACES}]\d{{3}})+)"
    rf"(\{mark}\d*)?|\{mark}\d+)([eE][-+]?\d+)?"
    for mark, group in (".,", ",.")
}


def read_numbers(sheet: Sheet, names: list[str], layout: Layout, notes: list[str]) -> tuple[Floats, Layout]:
    """[column, row] with NaN where missing, and the layout with any decimal comma recorded."""
    values = np.empty((len(names), len(sheet.cells)))
    typed = np.array([sheet.cells[name].dtype.kind in "fiub" for name in names])
    for at in np.flatnonzero(typed):
        values[at] = sheet.cells[names[at]].to_numpy(np.float64, na_value=np.nan)
    decimal = layout.decimal
    if written := [name for name, is_typed in zip(names, typed, strict=True) if not is_typed]:
        parsed, found = _parse(sheet, written, layout, notes)
        values[~typed] = parsed.reshape(len(written), -1)
        decimal = "," if found == "," else decimal
    sentinels = pd.to_numeric(
        pd.Series([text.replace(decimal or ".", ".") for text in layout.na]), errors="coerce"
    )
    values[np.isin(values, sentinels.to_numpy(np.float64))] = np.nan
    if np.isinf(values).any():
        column, row = np.argwhere(np.isinf(values))[0]
        raise InputError(
            f"{sheet.where(row)}: {names[column]!r} is infinite. "
            f"Mend it, or read it as missing with --na={values[column, row]}."
        )
    _warn_of_sentinels(values, names, notes)
    return values, layout.replace(decimal=decimal)


def share_of_numbers(column: pd.Series, layout: Layout) -> float:
    """Of the cells that are not missing."""
    if column.dtype.kind in "fiub":
        return 1.0
    counts = as_text(column).value_counts()
    text = _bare(_without_missing(counts.index.to_series(), layout))
    valid = text.str.fullmatch(_PATTERNS["."]) | text.str.fullmatch(_PATTERNS[","])
    present = counts[text.notna()].sum()
    return float(counts[valid].sum() / present) if present else 1.0


def _without_missing(text: pd.Series, layout: Layout) -> pd.Series:
    return text.mask(text.str.lower().isin(MISSING) | text.isin(layout.na))


def _bare(text: pd.Series) -> pd.Series:
    """Without units, and with a plain minus sign."""
    for pattern, plain in (
        (f"[{_SPACES}]*({CURRENCY}|%)[{_SPACES}]*", ""),
        ("\u2212", "-"),
        (r"^\((.*)\)$", r"-\1"),
        ("(?i)^true$", "1"),
        ("(?i)^false$", "0"),
    ):
        text = text.str.replace(pattern, plain, regex=True)
    return text


def _cast(text: pd.Series) -> Floats:
    return np.asarray(pa.array(text).cast(pa.float64()).to_numpy(zero_copy_only=False))


def _parse(sheet: Sheet, names: list[str], layout: Layout, notes: list[str]) -> tuple[Floats, str]:
    """[column * row], and the decimal mark: one for the whole file."""
    raw = as_text(pd.concat([sheet.cells[name] for name in names], ignore_index=True))
    text = _without_missing(raw, layout)
    if layout.decimal == "." or (layout.decimal is None and sheet.delimiter != ";"):
        try:
            return _cast(text), "."
        except pa.ArrowInvalid:
            pass

    def place(at: int) -> str:
        column, row = divmod(at, len(sheet.cells))
        return f"{sheet.where(row)}: {raw[at][:60]!r} in {names[column]!r}"

    text = _bare(text)
    faults = {mark: text.notna() & ~text.str.fullmatch(pattern) for mark, pattern in _PATTERNS.items()}
    mark = layout.decimal or ("," if faults[","].sum() < faults["."].sum() else ".")
    if faults[mark].any():
        at = int(faults[mark].argmax())
        raise InputError(
            f"{place(at)} is not a number with the decimal mark {mark!r}. "
            "Mend it, name it as missing with --na, or set --decimal."
        )
    if layout.decimal is None and not faults[","].any() and not faults["."].any():
        # Every mark is followed by three digits, so it could be of either kind.
        doubtful = text.str.contains({",": "^$", None: ","}.get(sheet.delimiter, "[.,]"))
        if sheet.delimiter != "," and doubtful.any():
            at = int(doubtful.argmax())
            raise InputError(f"{place(at)} may hold decimals or thousands. Set --decimal . or --decimal ,")
    if mark == ",":
        notes.append("Numbers have a decimal comma (--decimal).")
    elif text.str.contains(",", regex=False).any():
        notes.append("Commas in numbers separate thousands (--decimal).")
    if raw.str.contains(f"{CURRENCY}|%").any():
        notes.append("Currency and percent signs were dropped: 5% is read as 5.")
    text = text.str.replace(f"[{_SPACES}{',' if mark == '.' else '.'}]", "", regex=True)
    return _cast(text.str.replace(",", ".", regex=False)), mark


def _warn_of_sentinels(values: Floats, names: list[str], notes: list[str]) -> None:
    suspects = np.isin(values, _SENTINELS)
    for at in np.flatnonzero(suspects.any(axis=1)):
        others = values[at][~suspects[at] & ~np.isnan(values[at])]
        for value, count in zip(*np.unique(values[at][suspects[at]], return_counts=True), strict=True):
            if (
                len(others)
                and not others.min() - np.ptp(others) / 2 <= value <= others.max() + np.ptp(others) / 2
            ):
                notes.append(
                    f"Warning: {names[at]!r} holds {value:g} in {count:,} row(s), far from its other values. "
                    f"If that means missing, add --na={value:g}."
                )
                return
