"""Years, quarters and months in one column, as statistical offices publish them."""

import re

import pandas as pd

from smoothcast.data.calendar import Calendar
from smoothcast.data.text import as_text
from smoothcast.reading.cells import YEAR
from smoothcast.reading.months import MONTH_NAME
from smoothcast.reading.shapes.shaped import Shaped

# By the months in a step. M13, Q05 and S03 are a year's average.
FORMS = {
    1: rf"{YEAR}[- ]?(M(0?[1-9]|1[0-2])|{MONTH_NAME})"
    rf"|({MONTH_NAME})[- ](\d\d)?\d\d|{YEAR}-\d\d|M(0[1-9]|1[0-2])",
    3: rf"{YEAR}[- ]?Q(tr)? ?[1-4]|Q[1-4][- ]?(\d\d)?\d\d|Q0[1-4]",
    6: r"S0[12]",
    12: rf"{YEAR}|FY ?(\d\d)?\d\d|M13|Q05|S03|A01",
}
_ANY_FORM = re.compile("|".join(["", *FORMS.values()]), re.IGNORECASE)
_NAMES = {1: "months", 3: "quarters", 6: "half years", 12: "years"}


def of_one_frequency(found: Shaped) -> Shaped | None:
    """That of --freq if the file has it, or else the finest."""
    sheet, layout = found.sheet, found.layout
    for name in [name for name in found.time_candidates(4) if sheet.cells[name].dtype == "str"]:
        if not all(_ANY_FORM.fullmatch(cell.strip()) for cell in sheet.cells[name].head(5).dropna()):
            continue
        codes, texts = sheet.cells[name].factorize(use_na_sentinel=False)
        months = _months_in(as_text(pd.Series(texts)))
        sizes = sorted(set(months.dropna()) - {0})
        if months.isna().any() or len(sizes) < 2:
            continue
        asked = Calendar.of(layout.freq or "D")
        size = asked.every if asked.kind == "months" and asked.every in sizes else sizes[0]
        stacked = " and ".join(_NAMES[each] for each in sizes)
        found.notes.append(f"{name!r} stacks {stacked}. Kept the {_NAMES[size]} (--freq).")
        return found.holding(sheet.cells[months.to_numpy()[codes] == size], freq=layout.freq)
    return None


def _months_in(text: pd.Series) -> pd.Series:
    """0 for an empty cell, and NaN for one of no form."""
    months = pd.Series(0.0, text.index).where(text == "")
    for size, pattern in FORMS.items():
        months[text.str.fullmatch(pattern, case=False)] = size
    return months
