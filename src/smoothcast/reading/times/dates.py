"""Dates and times of day written as text. A form is decided from the whole column."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from smoothcast.data.calendar import HOUR, MINUTE, SECOND
from smoothcast.reading.months import in_english
from smoothcast.reading.times.spellings import respelt
from smoothcast.runtime.errors import InputError

_CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?\s*(?P<half>[AP]M)?"
    r"\s*(?P<zone>Z|UTC|GMT)?\s*(?:(?P<sign>[-+])(?P<hours>[01]\d):?(?P<minutes>[0-5]\d)?)?"
)
_YEAR_FIRST = ("%Y-%m-%d", "%Y-%m", "%m-%Y", "%YM%m", "%Y-M%m", "%G-W%V-%u")
_NAMED = ("%d-%b-%Y", "%b-%d-%Y", "%Y-%b-%d", "%b-%Y", "%Y-%b", "%d-%b-%y", "%b-%y", "%d%b%Y")


def parse_dates(
    text: pd.Series, dayfirst: bool | None, place: Callable[[int], str], zone: str | None = None
) -> tuple[pd.DatetimeIndex, np.ndarray, bool | None]:
    """Wall-clock timestamps (NaT where unreadable), offsets from UTC (NaN where none), and the day order."""
    for suffix, offset in (("", np.nan), ("Z", 0.0)):
        try:
            if text.str.endswith(suffix).all():
                timestamps = pa.array(text.str.removesuffix(suffix) if suffix else text).cast(
                    pa.timestamp("us")
                )
                return pd.DatetimeIndex(timestamps.to_pandas()), np.full(len(text), offset), dayfirst
        except pa.ArrowInvalid:
            pass
    text = respelt(text, zone, place)
    found = pc.extract_regex(pa.array(text), rf"^(?P<date>.*?)(?:[T\s,_]+{_CLOCK})?$")
    parts = pa.Table.from_struct_array(found).to_pandas().fillna("")

    def number(part: str) -> np.ndarray:
        digits = parts[part].str.replace(",", ".").replace("", "0")
        return np.asarray(pa.array(digits).cast(pa.float64()))

    hour = np.where(parts["half"] == "", number("hour"), number("hour") % 12 + 12 * (parts["half"] == "PM"))
    clock = np.where(hour > 24, np.nan, hour * HOUR + number("minute") * MINUTE + number("second") * SECOND)
    offset = (number("hours") * HOUR + number("minutes") * MINUTE) * np.where(parts["sign"] == "-", -1, 1)
    offset[(parts["zone"] == "") & (parts["sign"] == "")] = np.nan
    rows, days = pd.factorize(parts["date"])
    dates, dayfirst = _parse_days(pd.Series(days), dayfirst, lambda at: place(int(np.argmax(rows == at))))
    return dates[rows] + clock.round().astype("m8[us]"), offset, dayfirst


def _parse_days(
    text: pd.Series, dayfirst: bool | None, place: Callable[[int], str]
) -> tuple[pd.DatetimeIndex, bool | None]:
    text = in_english(text) if text.str.contains(r"\pL\pL").any() else text.str.rstrip(".")
    for pattern, plain in (
        (r"[-/.,\s]+", "-"),
        (r"^(\d{4})-\[YR\d{4}\]$", r"\1-01"),
        (r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3"),
        (r"^(\d{4})(\d\d)$", r"\1-\2"),
        (r"^(\d{4})-?W(\d\d?)$", r"\1-W\2-1"),
        *((rf"^(\d{{4}})-?Q{quarter + 1}$", rf"\1-{3 * quarter + 1}") for quarter in range(4)),
    ):
        text = text.str.replace(pattern, plain, regex=True)
    if _are_split_years(text):
        return _parse_as(text.str[:4], ("%Y",)), dayfirst
    _refuse_if_year_may_be_day(text, place)
    if text.str.fullmatch(r"\d\d?-\d\d?-(\d\d|\d{4})").mean() < 0.5:
        return _parse_as(text, _YEAR_FIRST + _NAMED), dayfirst
    options = {
        True: _parse_as(text, ("%d-%m-%Y", "%d-%m-%y", "%Y-%m-%d")),
        False: _parse_as(text, ("%m-%d-%Y", "%m-%d-%y", "%Y-%m-%d")),
    }
    if dayfirst is None:
        _refuse_if_year_may_lead(text, options[True], place)
        faults = {order: dates.isna().sum() for order, dates in options.items()}
        if faults[True] != faults[False] or faults[True]:
            dayfirst = bool(faults[True] < faults[False])
        elif options[True].equals(options[False]):
            return options[True], None
        elif len(text) > 12 and _is_even(options[True]) != _is_even(options[False]):
            dayfirst = _is_even(options[True])  # such as the first of each month, over more than a year
        else:
            raise InputError(
                f"{place(int(np.argmax(options[True] != options[False])))} may be day first or month first, "
                "and no other row tells. Set --dayfirst or --no-dayfirst."
            )
    return options[dayfirst], dayfirst


def _are_split_years(text: pd.Series) -> bool:
    """Such as 2009/10 and 2010/11, which are not an October and a November."""
    if len(text) < 2 or not text.str.fullmatch(r"\d{4}-(\d\d)?\d\d").all():
        return False
    return bool(((text.str[:4].astype(int) + 1) % 100 == text.str[-2:].astype(int)).all())


def _refuse_if_year_may_be_day(text: pd.Series, place: Callable[[int], str]) -> None:
    """Jan-05, Jan-06, ... may be days without a year, or one January after another."""
    if len(text) < 2 or not text.str.fullmatch(r"[A-Z]{3}-([0-2]\d|3[01])").all():
        return
    months = text.str[:3].to_numpy()
    if (months[1:] == months[:-1]).mean() > 0.5:
        raise InputError(
            f"{place(0)} may end in a day or in a year. For a year, set --time-format, such as %b-%y. "
            "For a day, add the year, or use --time-format order with --start and --freq."
        )


def _parse_as(text: pd.Series, patterns: tuple[str, ...]) -> pd.DatetimeIndex:
    dates = np.full(len(text), "NaT", "M8[us]")
    for pattern in patterns:
        if (left := np.isnat(dates)).any():
            dates[left] = pd.to_datetime(text[left], format=pattern, errors="coerce").to_numpy("M8[us]")
    if text.str.fullmatch(r"(\d\d?-)?\w{1,3}-(\d\d?-)?\d\d").all():
        # Two-digit years turn at 1969. A run that crosses that year began in the 1900s.
        years = pd.DatetimeIndex(dates).year
        if years.min() > 2035:  # wholly in the far future, so in the 1900s too
            return pd.DatetimeIndex(dates) - pd.DateOffset(years=100)
        if 2068 in years and 1969 in years:
            first = max(year for year in range(1969, 2069) if year not in years or year == 1969)
            shifted = pd.DatetimeIndex(dates) - pd.DateOffset(years=100)
            dates = np.where(years > first, shifted.to_numpy("M8[us]"), dates)
    return pd.DatetimeIndex(dates)


def _refuse_if_year_may_lead(text: pd.Series, usual: pd.DatetimeIndex, place: Callable[[int], str]) -> None:
    """20-01-01, 20-01-02, ... are days of 2020, though they also read as one day in each year."""
    leading = _parse_as(text, ("%y-%m-%d",))
    if leading.hasnans or min(leading.nunique(), usual.nunique()) < 2 or not _is_even(leading):
        return
    if 2 * np.median(_gaps(leading)) < np.median(_gaps(usual)):
        raise InputError(
            f"{place(0)} may begin with its year. If so, set --time-format, such as %y-%m-%d. "
            "If not, set --dayfirst or --no-dayfirst."
        )


def _gaps(dates: pd.DatetimeIndex) -> np.ndarray:
    return np.diff(np.unique(dates.dropna().asi8))


def _is_even(dates: pd.DatetimeIndex) -> bool:
    gaps = _gaps(dates)
    return bool(gaps.max() <= 4 * np.median(gaps))
