"""Settling the calendar (inferred, declared or a saved model's) and moving the records onto it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from smoothcast.data.calendar import DAY, Calendar, weekday_of
from smoothcast.data.holidays import holidays_around, is_exchange, place_notes
from smoothcast.data.layout import Layout
from smoothcast.data.panel import Ints
from smoothcast.data.periods import extent_of, last_steps
from smoothcast.reading import steps
from smoothcast.reading.records import Records
from smoothcast.reading.resampling import Coverage, Periods, coverage
from smoothcast.runtime.errors import InputError

_REACH = {"months": 27 * DAY, "half_months": 4 * DAY}  # that a stamp may lie from its step
_STRAYS = 0.05  # the share of rows that may lie outside a saved calendar
_YEARS_AHEAD = 10  # of an exchange's closures, which a saved model keeps


@dataclass(frozen=True)
class Alignment:
    calendar: Calendar
    position: Ints  # [record] step number
    phase: Ints  # [series]
    resampled: bool = False
    kept: np.ndarray | None = None  # [record], if some are on days that the calendar lacks
    coverage: Coverage | None = None  # of the periods, if finer rows are added up or averaged
    limit: Ints | None = None  # [series] the last step that is known by `--as-of`


def align(
    records: Records, layout: Layout, saved: Calendar | None, fiscal: Calendar | None, notes: list[str]
) -> Alignment:
    """`fiscal` is the calendar of the labels that the times were written as."""
    dated = isinstance(records.ds, pd.DatetimeIndex)
    if saved and saved.dated != dated:
        raise InputError(
            f"The model's calendar is {saved.describe()}, but this data is {'' if dated else 'un'}dated. "
            "Give it data with the same kind of time."
        )
    if saved and dated and saved.tz is None and records.ds.tz:
        notes.append("The model knows no time zone, so the stamps are read by their local clock.")
        records = replace(records, ds=records.ds.tz_localize(None))
    if layout.holidays:
        notes += place_notes(layout.holidays)
        if not dated or fiscal:
            raise InputError("--holidays needs real dates. Give them to --time, or set --start and --freq.")
    found = fiscal or steps.infer_calendar(records.ds, records.series)
    declared = Calendar.of(layout.freq).replace(tz=steps.zone_name(records.ds)) if layout.freq else None
    resampled, covered, unfinished = False, None, None
    if dated and declared and found and _are_finer(records, found, declared, layout):
        resampled = not (saved and (layout.start or layout.meta_rows))
    if resampled and declared:
        periods, known = Periods.of(declared, layout.freq or ""), np.ones(len(records.ds), bool)
        if layout.as_of:
            after = extent_of(layout.as_of, declared, "--as-of")[1] + 1
            known = declared.ticks(records.ds) < after
            unfinished = periods.stamps(declared.timestamps(np.array([after])))
        if layout.duplicates in ("mean", "sum", "count"):
            covered = coverage(records, periods, layout, known)
        records, found = replace(records, ds=periods.stamps(records.ds)), declared
    elif dated and declared and not saved and not (found and _same_step(found, declared)):
        found = declared
        if declared.kind == "months":
            found = declared.replace(day=steps.day_of_month(declared.ticks(records.ds)))
    if saved and found and not _suits(found, saved, records):
        raise InputError(
            f"The data's calendar is {found.describe()}, but the model's is {saved.describe()}. "
            "Give it data at the model's frequency."
        )
    calendar = saved or found
    if calendar is None:
        raise InputError(f"{records.where(0)}: one stamp does not tell the frequency. Set --freq.")
    wanted = saved or (declared if dated and declared and declared.kind == "sessions" else None)
    if calendar.kind == "sessions":
        calendar = calendar.replace(kind="fixed", closed=(), weekdays=range(7), slots=(0,))
    ticks = _on_grid(records, calendar, bool(layout.freq) and not saved, notes)
    if wanted and wanted.kind == "sessions":
        calendar = wanted if saved else wanted.replace(slots=[ticks[0] % DAY])
    elif dated and not saved and not (declared and declared.every == DAY):
        local = ticks if calendar.wall else calendar.replace(wall=True).ticks(calendar.timestamps(ticks))
        calendar = steps.with_sessions(local, calendar, strays=layout.absent != "zero")
        ticks = local if calendar.kind == "sessions" else ticks
    kept = None
    if calendar.kind == "sessions":
        asked = bool(declared and declared.kind == "sessions")
        if not (inside := _inside(ticks, calendar, records, asked or not saved, notes)).all():
            kept, records, ticks = inside, records.take(inside), ticks[inside]
        calendar = steps.with_closures(ticks, calendar)
    if layout.absent == "zero":
        calendar = calendar.replace(closed=())
    if not saved:
        calendar = calendar.replace(holidays=layout.holidays, nominal=None if dated else layout.freq)
    notes.append(f"The calendar is {calendar.describe()}.")
    if closed := sum(np.datetime64(day).view(np.int64) < ticks.max() // DAY for day in calendar.closed):
        notes.append(f"{closed:,} day(s) without any row count as closed days, not as gaps.")
    if calendar.kind == "sessions" and calendar.holidays and is_exchange(calendar.holidays):
        calendar = _with_closures_ahead(calendar, calendar.holidays, int(ticks.max() // DAY))
    position, phase = calendar.locate(ticks)
    if not saved and not declared:
        _check_one_frequency(position, records, calendar)
    firsts = np.searchsorted(records.series, np.arange(len(records.ids))).clip(max=len(phase) - 1)
    limit = last_steps(layout.as_of, calendar, phase[firsts]) if layout.as_of else None
    if unfinished is not None:
        limit = calendar.locate(calendar.ticks(unfinished))[0].repeat(len(firsts)) - 1
    if covered and kept is not None:
        covered = Coverage(*(part[kept] for part in covered))
    return Alignment(calendar, position, phase[firsts], resampled, kept, covered, limit)


def _are_finer(records: Records, found: Calendar, declared: Calendar, layout: Layout) -> bool:
    """Whether rows go to the step that contains them. Only a regular series' jitter goes to the nearest."""
    if declared.duration > 1.4 * found.duration:
        return True
    step = declared.replace(kind="fixed") if declared.kind == "sessions" else declared
    ticks = step.ticks(records.ds)
    if step.kind == "months":
        step = step.replace(day=steps.day_of_month(ticks))
    grid = steps.snapped(ticks, records.series, step)
    if layout.duplicates in ("sum", "count") and (step.duration >= DAY or layout.absent == "zero"):
        return bool((grid != ticks).any())
    return step.kind == "fixed" and bool((np.abs(grid - ticks) > steps.JITTER * step.every).mean() > _STRAYS)


def _with_closures_ahead(calendar: Calendar, exchange: str, last: int) -> Calendar:
    ahead = [day for day, _ in holidays_around(exchange, np.array([last]), _YEARS_AHEAD) if day > last]
    return calendar.replace(closed=sorted({*calendar.closed, *np.array(ahead, "M8[D]").astype(str).tolist()}))


def _check_one_frequency(position: Ints, records: Records, calendar: Calendar) -> None:
    """A weekly series among daily ones is not a daily series full of gaps."""
    gaps = np.diff(position)
    inner = (gaps > 0) & (records.series[1:] == records.series[:-1])
    if not (gaps[inner] > 1).any():
        return
    spread = pd.Series(gaps[inner]).groupby(records.series[1:][inner]).agg(["min", "max", "size"])
    coarser = (spread["min"] > 1) & (spread["max"] < 1.2 * spread["min"]) & (spread["size"] >= 8)
    if coarser.any():
        series = coarser.idxmax()
        raise InputError(
            f"The calendar is {calendar.describe()}, but the series {records.ids[series]!r} has a row only "
            f"every {spread['min'][series]} steps. Forecast it apart, or set --freq for all."
        )


def _same_step(first: Calendar, second: Calendar) -> bool:
    slack = DAY if first.fiscal or second.fiscal else 0  # a week 53 lengthens their mean
    return abs(first.duration - second.duration) <= slack


def _suits(found: Calendar, saved: Calendar, records: Records) -> bool:
    """A short file can look coarser than it is, such as a Friday and a Monday."""
    if _same_step(found, saved):
        return True
    gaps = steps.gaps_of(saved.locate(saved.ticks(records.ds))[0], records.series)
    return found.duration > saved.duration and bool((gaps == 1).any())


def _on_grid(records: Records, calendar: Calendar, declared: bool, notes: list[str]) -> Ints:
    ticks = calendar.ticks(records.ds)
    grid = steps.snapped(ticks, records.series, calendar)
    if moved := np.count_nonzero(grid != ticks):
        reach = _REACH.get(calendar.kind, steps.JITTER * calendar.every * calendar.dated)
        far = np.abs(grid - ticks) > reach
        if far.any() and not (declared and calendar.dated):
            row = int(far.argmax())
            raise InputError(
                f"{records.where(row)}: {records.ds[row]} falls between the steps of the others "
                f"({calendar.describe()}). Mend it, or choose a grid with --freq."
            )
        notes.append(f"Moved {moved:,} stamp(s) to the nearest step.")
    return grid


def _inside(ticks: Ints, calendar: Calendar, records: Records, chosen: bool, notes: list[str]) -> np.ndarray:
    """[record] whether it is on an open weekday. A calendar that was not `chosen` for this data allows only
    a few that are not."""
    inside = np.isin(weekday_of(ticks // DAY), calendar.weekdays)
    faults = ~np.isin(ticks % DAY, calendar.slots) & inside
    if not inside.any() or not (chosen or (~inside).mean() <= _STRAYS):
        faults |= ~inside
    if faults.any():
        row = int(faults.argmax())
        raise InputError(
            f"{records.where(row)}: {records.ds[row]} is outside the calendar, {calendar.describe()}. "
            "Remove such rows, or fit with another --freq."
        )
    if not inside.all():
        notes.append(
            f"Warning: left out {np.count_nonzero(~inside):,} row(s) on days outside the calendar, from "
            f"{records.where(int(inside.argmin()))} on."
            + (" --freq D keeps every day." if calendar.every == DAY else "")
        )
    return inside
