"""The columns that hold the time. A new way to tell is one function in `RECOGNISERS`."""

import shlex
from collections.abc import Callable

import numpy as np
import pandas as pd

from smoothcast.data.layout import Layout
from smoothcast.data.text import as_text, listed
from smoothcast.reading.cells import DIGIT_DATE, YEAR, are_years, plain_digits
from smoothcast.reading.names import GROUP_NAME, TIME_NAME, TIME_WORD, part_of
from smoothcast.reading.sheet import Sheet, folded
from smoothcast.reading.times.parts import written_part
from smoothcast.runtime.errors import InputError

Kinds = dict[str, str]  # of the columns that have no other use
_SERIALS = 25_569, 60_000  # Excel's numbers for the days from 1970 to 2064
_EPOCH = r"1\d{9}(\d{3})?"  # seconds or milliseconds, from 2001 to 2033
_CHAIN = ("year", "month", "day", "hour", "minute", "second")
_LARGEST = {"quarter": 4, "month": 12, "week": 53, "day": 31, "day of year": 366, "minute": 59, "second": 60}


def _called_ds(sheet: Sheet, kinds: Kinds) -> list[str]:
    return [name for name in sheet.matches("ds") if name in kinds][:1]


def _of_dates(sheet: Sheet, kinds: Kinds) -> list[str]:
    """Any other column of dates must be the same throughout, or name longer periods that hold these."""
    dates = [name for name in kinds if kinds[name] == "date"]
    if len(dates) > 1:
        distinct = sheet.cells[dates].drop_duplicates()
        finest = distinct.nunique().idxmax()
        codes = [distinct[name].factorize()[0] for name in dates if name != finest]
        coarser = all((np.diff(own) >= 0).all() and 2 * (own.max() + 1) <= len(own) for own in codes)
        if not (distinct[finest].is_unique and coarser):
            raise InputError(
                f"{sheet.name} has dates in {listed(dates)}. "
                f"Choose one, as in --time {shlex.quote(dates[0])}."
            )
        dates = [finest]
    if dates and are_years(as_text(sheet.cells[dates[0]].head(200))):
        parts = _parts(sheet, {name: kind for name, kind in kinds.items() if name not in dates})
        return dates + [parts[part] for part in ("week", "period", "month", "quarter") if part in parts][:1]
    return _with_time_of_day(sheet, kinds, dates)


def _of_parts(sheet: Sheet, kinds: Kinds) -> list[str]:
    parts = _parts(sheet, kinds)
    if "year" not in parts and any(
        kinds[parts[part]] == "text" for part in {"month", "quarter"} & set(parts)
    ):
        numbers = [name for name in sheet.columns[:3] if kinds.get(name) == "number"]  # beside named months
        if numbers and are_years(as_text(sheet.cells[numbers[0]].head(1000))):
            parts["year"] = numbers[0]
    if "year" not in parts:
        return []
    chain = _CHAIN[: next((at for at, part in enumerate(_CHAIN) if part not in parts), len(_CHAIN))]
    names = [parts[part] for part in chain]
    if len(chain) < 3 and "day of year" in parts:
        return _with_time_of_day(sheet, kinds, [parts["year"], parts["day of year"]])
    if len(chain) == 2 and "week" in parts and sheet.cells[parts["week"]].nunique() > 6:
        return [parts["year"], parts["week"]]
    if len(chain) > 1:
        return _with_time_of_day(sheet, kinds, names) if len(chain) == 3 else names
    finer = [parts[part] for part in ("week", "period", "quarter", "half") if part in parts][:1]
    return names + finer if finer or not _named(sheet, kinds) else []


def _by_name(sheet: Sheet, kinds: Kinds) -> list[str]:
    named = _named(sheet, kinds)
    if len(named) > 1:
        named = [name for name in named if part_of(name) not in ("clock", "period")] or named
    if len(named) > 1:
        raise InputError(f"{sheet.name} may have its time in {listed(named)}. Choose one with --time.")
    return _with_time_of_day(sheet, kinds, named)


def _of_digits(sheet: Sheet, kinds: Kinds) -> list[str]:
    """Whatever it is called, if its numbers spell dates, or count years or seconds in the first column."""
    for name in [name for name in kinds if kinds[name] == "number" and len(sheet.columns) > 1]:
        text = pd.Series(as_text(sheet.cells[name].head(5000)).unique())
        if len(text) < 3 or GROUP_NAME.fullmatch(folded(name)):
            continue
        text = plain_digits(text[text != ""])
        dates, years = (text[text.str.fullmatch(pattern)] for pattern in (DIGIT_DATE, YEAR))
        if len(dates) > 0.9 * len(text) and dates.str.len().nunique() == 1:
            if len(dates) >= 10 or dates.is_monotonic_increasing or dates.is_monotonic_decreasing:
                return _with_time_of_day(sheet, kinds, [name])
        elif name in (sheet.columns[0], "column1") and text.str.fullmatch(_EPOCH).all():
            if _is_regular(text.astype(int)):
                return [name]
        elif name == sheet.columns[0] and len(years) > max(2, 0.9 * len(text)):
            gaps = np.diff(years.astype(int))
            if max((gaps == 1).mean(), (gaps == -1).mean()) > 0.8:
                return [name]
    return []


def _of_serials(sheet: Sheet, kinds: Kinds) -> list[str]:
    """Excel's numbers of days, under a name such as day."""
    for name in [name for name in kinds if kinds[name] == "number" and TIME_WORD.fullmatch(folded(name))]:
        numbers = pd.to_numeric(as_text(sheet.cells[name].head(5000)), errors="coerce").dropna()
        if numbers.between(*_SERIALS).all() and _is_regular(numbers):
            return _with_time_of_day(sheet, kinds, [name])
    return []


def _is_regular(numbers: pd.Series) -> bool:
    """Whether its distinct values mostly lie one step apart, where months count as equal."""
    gaps = np.diff(np.unique(numbers))
    return len(gaps) > 3 and bool((np.abs(gaps / np.median(gaps) - 1) < 0.11).mean() > 0.7)


def doubtful_time(sheet: Sheet, kinds: Kinds, layout: Layout) -> str | None:
    """A column that could be the time, and would not put the rows as they come, one step apart. Beside a
    named target, that is any column of evenly spaced numbers which does not rise."""
    head, ids = sheet.cells.head(5000), layout.id
    for name in [name for name in kinds if kinds[name] == "number" and len(sheet.columns) > 1]:
        numbers = pd.to_numeric(as_text(head[name]), errors="coerce")
        serials = numbers.between(*_SERIALS).all() and numbers.nunique() > 20
        named = serials or TIME_WORD.fullmatch(folded(name))
        if (named or layout.target) and _is_regular(numbers.dropna()):
            steps = numbers.groupby([head[own] for own in ids] or np.zeros(len(head))).diff().dropna()
            in_order = steps.min() > 0 and (not named or (steps.nunique() == 1 and not serials))
            if not (in_order or head.duplicated([*ids, name]).any()):
                return name
    return None


# In order. Each gives no names if the time is not of its kind.
RECOGNISERS: tuple[Callable[[Sheet, Kinds], list[str]], ...] = (
    _called_ds,
    _of_dates,
    _of_parts,
    _by_name,
    _of_digits,
    _of_serials,
)


def time_columns(sheet: Sheet, kinds: Kinds) -> list[str]:
    return next(filter(None, (recognise(sheet, kinds) for recognise in RECOGNISERS)), [])


def _parts(sheet: Sheet, kinds: Kinds) -> dict[str, str]:
    """The column of each part, if its cells bear that out: mm may be rain."""
    parts: dict[str, str] = {}
    for name in [
        name for name in kinds if kinds[name] != "empty" and (part_of(name) or kinds[name] == "text")
    ]:
        text = pd.Series(as_text(sheet.cells[name].head(1000)).unique())
        numbers = pd.to_numeric(text[text != ""], errors="coerce")
        part = part_of(name)
        if numbers.isna().mean() > 0.5:
            part = written_part(text[text != ""]) or (part if part in ("hour", "week") else None)
        elif ((numbers % 1 == 0) & numbers.between(0, _LARGEST.get(part or "", 9999))).mean() < 0.9:
            part = part if part in ("year", "clock") else None
        if part:
            parts.setdefault(part, name)
    return parts


def _named(sheet: Sheet, kinds: Kinds) -> list[str]:
    names = [
        name for name in kinds if TIME_NAME.fullmatch(folded(name)) and kinds[name] not in ("clock", "empty")
    ]
    return [name for name in names if _may_be_time(sheet.cells[name], kinds[name])]


def _may_be_time(column: pd.Series, kind: str) -> bool:
    """Numbers called t or response_time may as well be measurements."""
    if kind != "number" or folded(str(column.name)) in ("date", "timestamp", "datetime"):
        return True
    numbers = (
        pd.to_numeric(plain_digits(as_text(column.head(1000))), errors="coerce").dropna().drop_duplicates()
    )
    ordered = len(numbers) and (numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing)
    return bool(ordered or numbers.min() > 1e8)


def _with_time_of_day(sheet: Sheet, kinds: Kinds, day: list[str]) -> list[str]:
    """If days repeat, and do not hold a time already."""
    if not day or not sheet.cells.duplicated(day).any():
        return day
    if (
        as_text(sheet.cells[day[0]].head(1000))
        .str.replace(r"00:00(:00)?$", "", regex=True)
        .str.contains(":")
        .any()
    ):
        return day
    parts = _parts(sheet, {name: kind for name, kind in kinds.items() if name not in day})
    clocks = [name for name in kinds if kinds[name] == "clock"][:1]
    hours = [parts[part] for part in ("hour", "minute") if {"hour", part} <= set(parts)]
    return day + (clocks or hours or [parts[part] for part in ("period", "clock") if part in parts][:1])
