"""CSV that a spreadsheet will not run."""

import pandas as pd

# Text that a spreadsheet would take for a formula. A plain signed number is safe as it is.
_FORMULA = r"^(?![+-]\d+(?:\.\d+)?$)(?='*[=+\-@\t\r])"


def csv_text(frame: pd.DataFrame) -> str:
    """Text that starts like a formula gains a leading apostrophe, in cells and in the header."""
    safe = frame.copy()
    for name in frame:
        if pd.api.types.is_string_dtype(frame[name]):
            codes, distinct = frame[name].factorize(use_na_sentinel=False)
            safe[name] = _inert(distinct)[codes]
    safe.columns = _inert(frame.columns)
    return safe.to_csv(index=False, lineterminator="\n")


def _inert(texts: pd.Index) -> pd.Index:
    return texts.astype(object).str.replace(_FORMULA, "'", regex=True) if texts.notna().any() else texts
