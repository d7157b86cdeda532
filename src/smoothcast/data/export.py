"""Frames as text: CSV that a spreadsheet will not run, and JSON."""

import pandas as pd

# Text that a spreadsheet would take for a formula. A plain signed number is safe as it is.
_FORMULA = r"^(?![+-]\d+(?:\.\d+)?$)(?='*[=+\-@\t\r])"


def csv_text(frame: pd.DataFrame, delimiter: str = ",") -> str:
    """Text that starts like a formula gains a leading apostrophe, in cells and in the header."""
    safe = frame.copy()
    for name in frame:
        if pd.api.types.is_string_dtype(frame[name]):
            codes, distinct = frame[name].factorize(use_na_sentinel=False)
            safe[name] = _inert(distinct)[codes]
    safe.columns = _inert(frame.columns)
    return safe.to_csv(sep=delimiter, index=False, lineterminator="\n")


def json_text(frame: pd.DataFrame, lines: bool = False) -> str:
    """A record for each row. Times keep their own offset from UTC."""
    times = {
        str(name): own.map(pd.Timestamp.isoformat) for name, own in frame.items() if own.dtype.kind == "M"
    }
    return frame.assign(**times).to_json(
        orient="records", lines=lines, double_precision=15, force_ascii=False
    )


def _inert(texts: pd.Index) -> pd.Index:
    return texts.astype(object).str.replace(_FORMULA, "'", regex=True) if texts.notna().any() else texts
