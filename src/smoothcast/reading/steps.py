"""Finding the calendar that timestamps lie on, and each timestamp's step on it."""

from itertools import product

import numpy as np
import pandas as pd

from smoothcast.data.calendar import (
    DAY,
    EVERY_DAY,
    HOUR,
    MINUTE,
    SECOND,
    WEEK,
    WORKDAYS,
    YEAR,
    Calendar,
    months_of,
    weekday_of,
)
from smoothcast.data.fiscal import PATTERNS, Fiscal
from smoothcast.data.panel import Ints

_ROUND = np.array(
    [
        *(count * unit for unit in (1, 1000) for count in (1, 2, 5, 10, 20, 25, 50, 100, 200, 250, 500)),
        *(count * unit for unit in (SECOND, MINUTE) for count in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)),
        *(count * HOUR for count in (1, 2, 3, 4, 6, 8, 12)),
        *(count * DAY for count in (1, 2, 3, 7, 14, 28)),
    ]
)
_RARE, _RECENT_WEEKS = 0.2, 6
_FEWEST_PERIODS = 9  # that can show a pattern of weeks
JITTER = 0.34  # of a step, by which a stamp may miss its place
LONGEST_CLOSURE = 5  # open days in a row; a longer absence is a gap in the data


def gaps_of(ticks: Ints, series: Ints) -> Ints:
    """The distances between a series' distinct timestamps. Rows are in order of series, then time."""
    gaps = np.diff(ticks)
    return gaps[(gaps > 0) & (series[1:] == series[:-1])]


def commonest(values: Ints) -> tuple[int, float]:
    """The mode (the least, in a tie) and its share."""
    counts = pd.Series(values).value_counts(sort=False).sort_index()
    return int(counts.idxmax()), counts.max() / len(values)


def usual_gap(gaps: Ints, dated: bool = True) -> int:
    least = int(gaps.min())
    if (gaps == least).mean() >= 0.05 and not (gaps % least).any():
        return least
    gap, share = commonest(gaps)
    if not dated:
        return int(np.gcd.reduce(gaps))
    if not (gaps % DAY).any() and (np.abs(gaps / np.median(gaps) - 1) < 0.34).mean() < 0.6:
        return int(np.gcd.reduce(gaps))  # scattered dates are sparse, not jittered
    if gap in _ROUND and share >= 0.3 and abs(gap / np.median(gaps) - 1) < 0.2:
        return gap
    nearest = int(_ROUND[np.abs(np.log(_ROUND / np.median(gaps))).argmin()])
    return gap if share > 0.8 else nearest


def infer_calendar(ds: pd.Index, series: Ints) -> Calendar | None:
    """The step alone, without sessions. None if no series has two timestamps."""
    if not isinstance(ds, pd.DatetimeIndex):
        gaps = gaps_of(ds.to_numpy(), series)
        return Calendar(every=usual_gap(gaps, dated=False) if len(gaps) else 1)
    zone = zone_name(ds)
    local = Calendar(kind="fixed", tz=zone).ticks(ds)
    gaps = gaps_of(local, series)
    if not len(gaps):
        return None
    if days := _twice_a_month(local, gaps):
        return Calendar(kind="half_months", day=days[0], second_day=days[1], tz=zone)
    if fiscal := _of_whole_weeks(local):
        return fiscal.replace(tz=zone)
    four_weekly = not (gaps % WEEK).any() and (len(gaps) > 3 or gaps.min() < 4 * WEEK)
    if np.quantile(gaps, 0.1, method="lower") >= 26 * DAY and not four_weekly:
        months = gaps_of(months_of(local), series)
        same = np.ptp(gaps) == 0 and len(gaps) > 3 and gaps[0] < 360 * DAY  # such as every 30 days
        if len(months) and not same:
            return Calendar(kind="months", every=usual_gap(months, False), day=day_of_month(local), tz=zone)
    every = usual_gap(gaps)
    wall = every % DAY == 0 or zone is None
    if not wall and every > HOUR:
        elapsed = gaps_of(ds.asi8, series)
        wall = bool(np.count_nonzero(gaps % every) < np.count_nonzero(elapsed % every))
    return Calendar(kind="fixed", every=every, tz=zone, wall=wall)


def _of_whole_weeks(local: Ints) -> Calendar | None:
    """Of periods that last whole weeks, but not all as many, if some year's rule gives every date."""
    days = np.unique(pd.unique(local)) // DAY
    gaps = np.diff(days)
    if len(days) < _FEWEST_PERIODS or (gaps % 7).any() or gaps.min() < 28 or not (gaps % gaps.min()).any():
        return None
    weekday = int(weekday_of(days[:1])[0])
    ends = (True, False) if weekday in (4, 5) else (False, True)
    for by_end, lead, month, weeks in product(ends, (3, 6, 0), range(1, 13), PATTERNS):
        rule = Fiscal(weekday=(weekday + by_end) % 7, month=month, lead=lead, weeks=weeks, by_end=by_end)
        periods = rule.period_of(days)
        if (rule.day_of(periods) == days).all() and (np.diff(periods) == 1).mean() > 0.8:
            return Calendar(kind="fiscal", every=YEAR // len(weeks), fiscal=rule)
    return None


def _twice_a_month(local: Ints, gaps: Ints) -> tuple[int, int] | None:
    """The two days, if nearly all stamps are on them or were moved from them for a weekend."""
    if not (13 * DAY <= np.median(gaps) <= 18 * DAY and (gaps % WEEK).any() and np.ptp(gaps)):
        return None
    dates = pd.DatetimeIndex(pd.unique(local).view("M8[us]"))
    counts = pd.Series(np.where(dates.is_month_end, 31, dates.day)).value_counts()
    first, second = sorted([*counts.index[:2], 0][:2])
    if counts.iloc[:2].sum() < 0.55 * len(dates) or not 13 <= second - first <= 17:
        return None
    return int(first), int(second)


def zone_name(ds: pd.Index) -> str | None:
    zone = getattr(ds, "tz", None)
    if zone is None:
        return None
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    return name or getattr(zone, "_filename", "").partition("zoneinfo/")[2] or str(zone)


def day_of_month(local: Ints) -> int:
    """31 for month ends. The first and last working days count as the start and the end."""
    dates = pd.DatetimeIndex(pd.unique(local).view("M8[us]"))
    day, share = commonest(dates.day.to_numpy())
    if dates.is_month_end.all() or (share < 1 and (dates.days_in_month - dates.day).max() <= 4 and day != 28):
        return 30 if day == 30 and dates.day.max() == 30 and (dates.days_in_month == 31).any() else 31
    return 1 if share < 1 and dates.day.max() <= 5 else day


def phases_of(ticks: Ints, series: Ints, calendar: Calendar) -> Ints:
    """[series] where each series' steps fall. Series with jitter share one phase."""
    phase = calendar.locate(ticks)[1]
    own = phase[np.searchsorted(series, np.arange(series[-1] + 1)).clip(max=len(series) - 1)]
    uneven = np.bincount(series[phase != own[series]], minlength=len(own)) > 0
    if uneven.any():
        phase = phase[uneven[series]]
        common, share = commonest(phase)
        if share <= 0.5 and calendar.kind == "fixed":
            turn = np.angle(np.exp(2j * np.pi * phase / calendar.every).mean()) / (2 * np.pi)
            grain = _ROUND[max(1, min(calendar.every // 2, HOUR)) >= _ROUND][-1]
            common = round(turn * calendar.every / grain) * grain % calendar.every
        own[uneven] = common
    return own


def snapped(ticks: Ints, series: Ints, calendar: Calendar) -> Ints:
    """[row] the nearest tick on each series' grid. Months and single days keep their month and day."""
    phase = phases_of(ticks, series, calendar)[series]
    if calendar.kind in ("half_months", "fiscal"):
        shift = -WEEK if calendar.fiscal and calendar.fiscal.by_end else WEEK
        return calendar.place(calendar.locate(ticks + shift)[0], phase)
    if calendar.kind == "months":
        return calendar.place((months_of(ticks) - phase // DAY) // calendar.every, phase)
    return calendar.place((ticks - phase + calendar.every // 2) // calendar.every, phase)


def with_sessions(local: Ints, calendar: Calendar, strays: bool) -> Calendar:
    """A calendar of sessions, if the same weekdays or times of day are absent throughout, or but for
    a few `strays`."""
    if calendar.kind != "fixed" or DAY % calendar.every:
        return calendar
    distinct = pd.unique(local)
    distinct = _on_usual_weekdays(distinct) if strays else distinct
    days, slots = np.unique(distinct // DAY), np.unique(distinct % DAY)
    seen = tuple(np.unique(weekday_of(days)).tolist())
    span = days[-1] - days[0] + 1
    weekdays = EVERY_DAY
    if seen == WORKDAYS and span > 7:
        weekdays = WORKDAYS
    elif span >= 21 and len(days) >= 0.8 * span * len(seen) / 7:
        weekdays = seen
    part_day = len(slots) < DAY // calendar.every and len(days) >= 3
    if part_day and len(distinct) < 0.7 * len(days) * len(slots):
        return calendar
    if (weekdays == EVERY_DAY and not part_day) or (calendar.every == DAY) != (len(slots) == 1):
        return calendar
    if (np.diff(slots) % calendar.every).any():
        return calendar
    return calendar.replace(kind="sessions", weekdays=weekdays, slots=slots.tolist(), wall=True)


def _on_usual_weekdays(distinct: Ints) -> Ints:
    """Without a weekday that is rare, and has not become usual in the last weeks."""
    days = np.unique(distinct // DAY)
    counts, recent = (
        np.bincount(weekday_of(own), minlength=7) for own in (days, days[days > days[-1] - 7 * _RECENT_WEEKS])
    )
    rare = (counts <= _RARE * counts.max()) & (recent <= _RECENT_WEEKS // 3)
    return distinct[~rare[weekday_of(distinct // DAY)]]


def with_closures(local: Ints, calendar: Calendar) -> Calendar:
    """Open days on which no series has a row are holidays, unless there are many in a row."""
    days = np.unique(pd.unique(local) // DAY)
    span = np.arange(days[0], days[-1] + 1)
    span = span[np.isin(weekday_of(span), calendar.weekdays)]
    absent = ~np.isin(span, days)
    run = np.cumsum(~absent)[absent]
    closed = span[absent][np.bincount(run)[run] <= LONGEST_CLOSURE]
    earlier = np.setdiff1d(np.array(calendar.closed, "M8[D]").view(np.int64), days)
    return calendar.replace(closed=np.union1d(closed, earlier).view("M8[D]").astype(str).tolist())


def count_from(starts: pd.Index, counts: np.ndarray, calendar: Calendar) -> pd.Index:
    """[series * count] consecutive timestamps from each series' start."""
    if calendar.kind == "months" and calendar.day == 1:
        calendar = calendar.replace(day=31 if starts.is_month_end.all() else int(starts.day.max()))
    position, phase = calendar.locate(calendar.ticks(starts))
    step = np.arange(counts.sum()) - (np.cumsum(counts) - counts).repeat(counts)
    return calendar.timestamps(calendar.place(position.repeat(counts) + step, phase.repeat(counts)))
