"""Times that are written as one number."""

import re

import pandas as pd

from smoothcast.data.calendar import DAY, SECOND
from smoothcast.reading.cells import DIGIT_DATE
from smoothcast.reading.names import part_of
from smoothcast.reading.sheet import folded

_EPOCHS = {"epoch_s": SECOND, "epoch_ms": 1000, "epoch_us": 1, "epoch_ns": 0.001}
_EXCEL_1970 = 25569
FORMS = ("steps", "year", "excel", *_EPOCHS)


def numeric_form(numbers: pd.Series, text: pd.Series, name: str) -> str | None:
    """None for digits that spell a date, such as 20200131."""
    middle, name = numbers.median(), folded(name)
    if text.str.fullmatch(DIGIT_DATE).mean() > 0.9:
        return None
    for form, unit in _EPOCHS.items():
        if 1e8 <= middle * unit / SECOND < 1e10:
            return form
    if (part_of(name) == "year" or re.search("year|jahr|année|año", name)) and middle >= 1000:
        return "year"
    if numbers.min() >= 1600 and numbers.max() <= 2200 and not re.fullmatch("t|step|index", name):
        return "year"
    if numbers.min() > 10_000 and middle < 80_000 and re.search("dat[eou]|time|day|month|week", name):
        return "excel"
    return "steps"


def from_numbers(numbers: pd.Series, form: str) -> pd.Index:
    """Missing where a number is not of this form."""
    if form == "steps":
        return pd.Index(numbers.where((numbers % 1 == 0) & (numbers.abs() < 2**53)))
    if form == "year":
        months = (numbers - 1970) * 12  # a fraction of a year is a whole month, as R writes it
        months = months.round().where(((months - months.round()).abs() < 0.07) & numbers.between(1, 9999))
        return pd.DatetimeIndex(months.to_numpy(float).astype("M8[M]").astype("M8[us]"))
    if form == "excel":
        ticks = ((numbers - _EXCEL_1970) * (DAY / SECOND)).round() * SECOND
    else:
        ticks = (numbers.astype(float) * _EPOCHS[form]).round()
    timestamps = pd.DatetimeIndex(ticks.where(ticks.between(-6e16, 2.5e17)).to_numpy(float).astype("M8[us]"))
    return timestamps if form == "excel" else timestamps.tz_localize("UTC")
