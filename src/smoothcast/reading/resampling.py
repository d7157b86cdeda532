"""Rows that are finer than the calendar: the period that holds each, and whether that period is whole."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from smoothcast.data.calendar import DAY, WEEK, Calendar, months_of
from smoothcast.data.layout import Layout
from smoothcast.data.panel import Floats, Ints, ranges
from smoothcast.reading import steps
from smoothcast.reading.records import Records

REGULAR = 0.9  # of the rows, that follow the one before by one step
LONGEST_SPAN = 100_000_000  # steps; a longer one comes from a mistyped date, which the grid refuses
# A list of events stops short of its period if this share of the other periods go on later, by so many rows.
USUALLY, MISSED_EVENTS = 0.95, 3
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


@dataclass(frozen=True)
class Periods:
    """A calendar whose steps are stretches of time. As in pandas, a week is named by its last day."""

    calendar: Calendar
    weekday: int  # that ends a week, Monday being 0

    @classmethod
    def of(cls, calendar: Calendar, freq: str) -> "Periods":
        day = freq.lower().partition("-")[2]
        return cls(calendar, _WEEKDAYS.index(day) if day in _WEEKDAYS else 6)

    def stamps(self, ds: pd.Index) -> pd.Index:
        """[row] the timestamp that names the period of each."""
        calendar, local, (start, stop) = self.calendar, self.local(ds), self.ends(ds)
        last_day = 31 in (calendar.day, calendar.second_day) or calendar.duration % WEEK == 0
        return calendar.timestamps(calendar.ticks(ds) - local + (stop - DAY if last_day else start))

    def local(self, ds: pd.Index) -> Ints:
        return self.calendar.replace(wall=True).ticks(ds)

    def ends(self, ds: pd.Index) -> tuple[Ints, Ints]:
        """[row] the local times at which its period begins, and at which the next one does."""
        calendar, local = self.calendar, self.local(ds)
        if calendar.kind == "months":
            first, position = calendar.replace(day=1), months_of(local) // calendar.every
            return first.place(position, 0 * local), first.place(position + 1, 0 * local)
        if calendar.kind == "half_months":
            late = DAY if calendar.second_day == 31 else 0  # then the two days end the periods
            position = calendar.locate(local - late)[0]
            return calendar.place(position, 0 * local) + late, calendar.place(position + 1, 0 * local) + late
        origin = (self.weekday - 2) * DAY if calendar.every % WEEK == 0 else 0
        start = local - (local - origin) % calendar.every
        return start, start + calendar.every


class Coverage(NamedTuple):
    """Each is [record], and is about the record's period in its series."""

    cut: np.ndarray  # the data begins or ends inside it
    share: Floats  # of its steps that are not gaps


def own_calendar(records: Records) -> Calendar | None:
    """That of rows which come at regular times, as a meter's do. A list of events has none."""
    found = steps.infer_calendar(records.ds, records.series)
    if found is None:
        return None
    ticks = found.ticks(records.ds)
    grid = steps.snapped(ticks, records.series, found)
    if found.kind == "fixed":
        if (np.abs(grid - ticks) <= steps.JITTER * found.every).mean() < REGULAR:
            return None
        local = found.replace(wall=True).ticks(found.timestamps(grid))
        found = steps.with_sessions(local, found, strays=False)
        grid = local if found.kind == "sessions" else grid
    position = found.locate(grid)[0]
    gaps = steps.gaps_of(position, records.series)
    opens = np.flatnonzero(np.r_[True, (np.diff(position) != 0) | (np.diff(records.series) != 0)])
    alike = steps.commonest(np.diff(opens, append=len(position)))[1]
    return found if len(gaps) and min((gaps == 1).mean(), alike) >= REGULAR else None


def coverage(records: Records, periods: Periods, layout: Layout, known: np.ndarray) -> Coverage:
    """`known` [record] marks the rows up to `--as-of`."""
    whole = Coverage(np.zeros(len(known), bool), np.ones(len(known)))
    observed = records.values["y"].notna().to_numpy() & known
    if not observed.any():
        return whole
    if fine := own_calendar(records):
        return _of_readings(records, periods, fine, observed, layout.absent) or whole
    return whole._replace(cut=_cut_events(periods.local(records.ds), *periods.ends(records.ds), observed))


def _of_readings(
    records: Records, periods: Periods, fine: Calendar, observed: np.ndarray, absent: str | None
) -> Coverage | None:
    """Counts the finer steps in each period. A few days with no row are closed days, and no gap."""
    ticks = fine.ticks(records.ds)
    if fine.kind != "sessions":
        ticks = steps.snapped(ticks, records.series, fine)
    position, phase = fine.locate(ticks)
    margin = 2 * periods.calendar.duration // fine.duration + 2
    first, last = position.min() - margin, position.max() + margin
    if last - first > LONGEST_SPAN:
        return None
    closure = steps.LONGEST_CLOSURE if fine.duration >= DAY and absent is None else 0
    closure = last - first if absent == "zero" else closure
    cut, share = np.zeros(len(position), bool), np.ones(len(position))
    for own in np.unique(phase):
        grid = fine.timestamps(fine.place(np.arange(first, last), np.full(last - first, own)))
        period, rows = periods.stamps(grid).factorize()[0], phase == own
        cut[rows], share[rows] = _counted(
            period, records.series[rows], position[rows] - first, observed[rows], closure, absent == "zero"
        )
    return Coverage(cut, share)


def _counted(
    period: Ints, series: Ints, step: Ints, observed: np.ndarray, closure: int, together: bool
) -> Coverage:
    """`period` is [fine step], and `step` [record] indexes it. Up to `closure` absent steps in a row are no
    gap. Series that run `together` all begin and end with the file."""
    count, seen = period[-1] + 1, pd.Series(np.where(observed, step, np.nan))
    group = seen.groupby(0 * series if together else series)
    before, after = (
        group.transform(end).fillna(1).to_numpy(np.int64) + beyond
        for end, beyond in (("min", -1), ("max", 1))
    )
    cut = (period[before] == period[step]) | (period[after] == period[step])
    absent = np.diff(step) - 1
    short = np.flatnonzero((absent > 0) & (absent <= closure) & (series[1:] == series[:-1]))
    owner = np.r_[series[observed], series[short].repeat(absent[short])]
    present = np.r_[step[observed], ranges(step[short] + 1, absent[short])]
    owner, present = np.divmod(pd.unique(owner * len(period) + present), len(period))
    totals = pd.Series(owner * count + period[present]).value_counts()
    keys = series * count + period[step]
    if together:  # only a blank is a gap
        blanks = pd.Series(~observed).groupby(keys).transform("sum").to_numpy()
        return Coverage(cut, 1 - blanks / np.bincount(period)[period[step]])
    return Coverage(cut, totals.reindex(keys, fill_value=0).to_numpy() / np.bincount(period)[period[step]])


def _cut_events(local: Ints, start: Ints, stop: Ints, observed: np.ndarray) -> np.ndarray:
    """[record] whether it is in a first or last period that is silent where the others have rows."""
    cut, first, last = np.zeros(len(local), bool), start[observed].min(), start[observed].max()
    inner = observed & (start > first) & (start < last)
    for edge, distance in ((first, local - start), (last, stop - local)) if inner.any() else ():
        silence = distance[observed & (start == edge)].min()
        missed = pd.Series(distance[inner] < silence).groupby(start[inner]).sum()
        if (missed > 0).mean() >= USUALLY and missed.mean() >= MISSED_EVENTS:
            cut |= start == edge
    return cut
