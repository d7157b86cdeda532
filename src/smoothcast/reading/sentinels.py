"""Numbers such as -9999, which loggers and databases write in place of a missing value."""

from dataclasses import replace

import numpy as np
import pandas as pd

from smoothcast.data.panel import Floats, Ints
from smoothcast.reading.records import Records

_NINES = (99.9, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999, 99999999, 2**31 - 1)
CODES = np.array([*(code for code in _NINES if code > 100), -99, -999, -(2**31), *(-code for code in _NINES)])
FIRST_VALUES = 20  # a series' earliest readings are judged against this many, since they have no past
BEYOND, BEYOND_ORDERS = 1.5, 10.0  # times the largest value; an order or a refund can be any amount


def without_sentinels(
    records: Records, covariates: list[str], are_events: bool, notes: list[str]
) -> tuple[Records, Floats]:
    """The records with sentinels as gaps, and [record] the target's sentinels, NaN elsewhere."""
    values, codes = records.values, np.full(len(records.series), np.nan)
    for name in "y", *covariates:
        if values[name].dtype.kind != "f":
            continue
        column = values[name].to_numpy()
        if (found := are_sentinels(column, records.series, are_events)).any():
            values = values.assign(**{name: np.where(found, np.nan, column)})
            codes = np.where(found, column, codes) if name == "y" else codes
            subject = "the target" if name == "y" else repr(name)
            notes.append(
                f"Warning: {found.sum():,} value(s) of {subject}, such as {column[found][0]:.15g} in"
                f" {records.where(int(found.argmax()))}, are codes for a missing value, and are read as gaps."
                " --outliers keep reads them as numbers."
            )
    return replace(records, values=values), codes


def are_sentinels(values: Floats, series: Ints, are_events: bool = False) -> np.ndarray:
    """[record] whether it is one of `CODES` and lies far outside its series' earlier values."""
    suspect = np.isin(values.clip(-1e30, 1e30).astype(np.float32), CODES.astype(np.float32))
    if not suspect.any():
        return suspect
    others = pd.Series(np.where(suspect, np.nan, values))
    known = others.notna().groupby(series).cumsum() >= FIRST_VALUES

    def greatest(own: pd.Series) -> Floats:
        first = own.where(~known).groupby(series).transform("max")
        return np.fmax(first, own.groupby(series).cummax().groupby(series).ffill()).to_numpy()

    least, most = -greatest(-others), greatest(others)
    size = np.maximum(-least, most)
    if are_events:
        return suspect & (np.abs(values) > BEYOND_ORDERS * size)
    impossible = (values < 0) & (least >= 0)
    return suspect & (impossible | (values > BEYOND * size) | (values < BEYOND * np.minimum(least, 0)))
