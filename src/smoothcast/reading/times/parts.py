"""A time that is spread over several columns. A part is known by its cells, then its name, then its range."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from smoothcast.data.calendar import DAY, HOUR, MINUTE, SECOND, WEEK, Calendar
from smoothcast.data.text import listed
from smoothcast.reading.cells import DIGIT_DATE, YEAR, column_kind
from smoothcast.reading.months import month_numbers
from smoothcast.reading.names import part_of
from smoothcast.reading.sheet import folded
from smoothcast.runtime.errors import InputError

# Parts that show in how they are written.
WRITTEN = {
    "quarter": r"(Q|T|K|QTR\.? ?|QUARTER ?)0?[1-4]|[1-4](ST|ND|RD|TH|\.)? ?(Q|QTR|QUARTER|QUARTAL)",
    "month": r"M(0?[1-9]|1[0-2])",
    "half": r"S0[12]|[HS][12]",
    "week": r"(W|KW ?|WEEK ?)\d\d?",
    "hour": r"(H|HE|HR|HOUR|HORA|STUNDE)[ _]?\d\d?",
}
_IN_A_YEAR = {2: "half", 4: "quarter", 12: "month", 53: "week", 366: "day of year"}  # by the largest number
_IN_A_DAY = (24, 48, 96, 288)  # periods; a day on which the clocks go back has an hour's more
_CLOCK = {"hour": (HOUR, 25), "minute": (MINUTE, 59), "second": (SECOND, 60)}
_FOLLOWS = {"month": "day", "hour": "minute", "minute": "second"}


class Parts(NamedTuple):
    """Each is [stamp]. The time is `text`, read as a date, plus the `days` and `within`."""

    text: pd.Series
    days: np.ndarray | None = None  # after the first of the month or year; NaN where there is no such day
    within: np.ndarray | None = None  # microseconds after midnight; NaN where there is no such time
    counted: str | None = None  # hour or period, if `within` was numbered through the day


def written_part(text: pd.Series) -> str | None:
    """Of distinct cells."""
    for part, pattern in WRITTEN.items():
        if len(text) and text.str.upper().str.fullmatch(pattern).mean() > 0.9:
            return part
    return "month" if 0 < len(text) < 40 and len(month_numbers(text)) > 0.7 * len(text) else None


def joined_parts(cells: pd.DataFrame, freq: str | None, notes: list[str]) -> Parts:
    """From the distinct rows of the time columns, as text."""
    parts = {part: cells[name] for part, name in _roles(cells, freq, notes).items()}
    text, days = _days(parts)
    if "clock" in parts:
        return Parts(text + " " + _clock(parts["clock"]), days)
    if "period" in parts:
        return Parts(text, days, _periods(parts["period"]), "period")
    if "hour" not in parts:
        return Parts(text, days)
    within = sum(_numbers(parts[p], 0, most) * unit for p, (unit, most) in _CLOCK.items() if p in parts)
    return Parts(text, days, np.asarray(within), None if "minute" in parts else "hour")


def _roles(cells: pd.DataFrame, freq: str | None, notes: list[str]) -> dict[str, str]:
    """The column of each part."""
    found = {name: _role(cells[name]) for name in cells}
    roles = {part: name for name, part in found.items() if part}
    if roles.get("period") and not {"date", "day", "day of year"} & set(roles):  # of a year, then
        found[roles.pop("period")] = None
    unknown, names = [name for name in cells if not found[name]], listed(list(cells))
    if len(unknown) > 1 and "year" in roles and "month" not in roles:
        leading = cells.columns[0] != roles["year"] and _numbers(cells[unknown[1]], 1, 31).max() <= 12
        if leading and np.nanmax(_numbers(cells[unknown[0]], 1, 31), initial=0) <= 12:
            raise InputError(f"Either of {listed(unknown[:2])} may be the month. Give --time the year first.")
        unknown[:2] = unknown[1::-1] if leading else unknown[:2]
    for name in unknown:
        finest = next(
            (part for part in ("minute", "hour", "day of year", "day", "month") if part in roles), ""
        )
        if finest in ("hour", "minute") or (finest == "month" and "date" not in roles):
            part = _FOLLOWS[finest]
        elif finest or "date" in roles:
            part = _part_of_a_day(cells[name])
        else:
            part = _part_of_a_year(cells, roles.get("year"), name, freq)
        roles.setdefault(part, name)
        notes.append(f"Read {name!r} as the {part} (--time).")
    if "hour" in roles and _part_of_a_day(cells[roles["hour"]]) == "clock":
        roles["clock"] = roles.pop("hour")
    if "period" in roles and _part_of_a_day(cells[roles["period"]]) == "hour":
        roles["hour"] = roles.pop("period")
    if len(roles) < cells.shape[1] or not {"year", "date"} & set(roles):
        raise InputError(
            f"Cannot make a time of {names}. Give --time a year and its parts, or a date and a time."
        )
    if not {"date", "month", "week", "quarter", "half", "day of year"} & set(roles):
        if "day" not in roles:
            raise InputError(f"Cannot make a time of {names}: --time needs a month, week or quarter too.")
        roles["day of year"] = roles.pop("day")
    return roles


def _role(column: pd.Series) -> str | None:
    text, kind, named = pd.Series(column.unique()), column_kind(column), part_of(str(column.name))
    if kind in ("date", "clock"):
        return kind
    if written := written_part(text):
        return written
    if text.str.fullmatch(DIGIT_DATE).mean() > 0.9 or (text.str.len().min() > 4 and not named):
        return "date"
    return named or ("year" if text.str.fullmatch(YEAR).mean() > 0.9 else None)


def _part_of_a_day(column: pd.Series) -> str:
    largest = np.nanmax(_numbers(column, 0, 2400), initial=0)
    if column.str.fullmatch(r"\d\d?\.\d\d").all() or largest > _IN_A_DAY[-1] + 12:
        return "clock"
    return "period" if largest > 25 or "settlement" in folded(str(column.name)) else "hour"


def _part_of_a_year(cells: pd.DataFrame, year: str | None, name: str, freq: str | None) -> str:
    """A year that another follows has shown its largest number."""
    largest = np.nanmax(_numbers(cells[name], 1, 366), initial=1)
    part = next(part for most, part in _IN_A_YEAR.items() if largest <= most)
    if cells.shape[1] > 2:
        return "month" if largest <= 12 else "day of year"
    if not year or cells[year].nunique() > 1 or part == "day of year":
        return part
    step = Calendar.of(freq).every if freq else None
    if settled := {1: "month", 3: "quarter", WEEK: "week", DAY: "day of year"}.get(step or 0):
        return settled
    raise InputError(
        f"{name!r} may count quarters, months, weeks or days, and one year does not tell. "
        "Set --freq to QS, MS, W or D."
    )


def _numbers(column: pd.Series, least: int, most: int) -> np.ndarray:
    """The whole number in each cell, such as the 1 of M01. NaN if it is out of range."""
    numbers = pd.to_numeric(column.str.extract(r"^[^\d-]*([0-9]+)(?:\.0*)?\D*$")[0]).to_numpy(float)
    return np.where((numbers >= least) & (numbers <= most), numbers, np.nan)


def _digits(numbers: np.ndarray, index: pd.Index) -> pd.Series:
    return pd.Series(np.nan_to_num(numbers).astype(int), index).astype("str").str.zfill(2)


def _days(parts: dict[str, pd.Series]) -> tuple[pd.Series, np.ndarray | None]:
    finer = [_numbers(parts[part], 1, 366) - 1 for part in ("day of year", "day") if part in parts]
    days = finer[0] if finer else None
    if "date" in parts:
        return parts["date"].str.replace(r"[T ]00:00(:00)?$", "", regex=True), days
    year = parts["year"]
    year = year.mask(year.str.len() == 2, np.where(year < "69", "20", "19") + year)
    if "week" in parts and days is None:
        return year + "W" + _digits(_numbers(parts["week"], 1, 53), year.index), None
    month = np.ones(len(year))
    if "month" in parts and "day of year" not in parts:
        named = parts["month"].map(month_numbers(parts["month"].unique())).to_numpy(float)
        month = np.where(np.isnan(named), _numbers(parts["month"], 1, 12), named)
    elif days is None:
        size = 3 if "quarter" in parts else 6
        month = (_numbers(parts["quarter" if size == 3 else "half"], 1, 12 // size) - 1) * size + 1
    text = year + "-" + _digits(month, year.index) + "-"
    if days is None or "day of year" in parts:
        return text + "01", days
    return text + _digits(days + 1, year.index), None


def _clock(column: pd.Series) -> pd.Series:
    """930 is half past nine, and 18.00 is six."""
    if column.str.fullmatch(r"\d+").all():
        size = column.str.len().max()
        column = column + "00" if size <= 2 else column
        digits = column.str.zfill(4 if size <= 4 else 6)
        return digits.str.replace(r"^(\d\d)(\d\d)", r"\1:\2:", regex=True).str.rstrip(":")
    for pattern, plain in (
        (r"^(\d\d?)[.h](\d\d)\.(\d\d)$", r"\1:\2:\3"),
        (r"^(\d\d?)[.h](\d\d)\b", r"\1:\2"),
        (r"^(\d\d) - \d\d$", r"\1:00"),
    ):
        column = column.str.replace(pattern, plain, regex=True)
    return column


def _periods(column: pd.Series) -> np.ndarray:
    """Each one's start."""
    numbers = _numbers(column, 0, _IN_A_DAY[-1] + 12)
    count = next(count for count in _IN_A_DAY[1:] if np.nanmax(numbers, initial=0) <= count * 25 / 24)
    return (numbers - min(np.nanmin(numbers, initial=1), 1)) * (DAY // count)
