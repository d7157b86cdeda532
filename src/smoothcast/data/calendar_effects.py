"""Effects of the date that no season repeats: the turn of the month, pay days, trading days and the holidays
that move between months. Those that the data shows become future covariates, which every model can read."""

from collections.abc import Iterator, Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd

from smoothcast.data.calendar import DAY, WEEK, YEAR, Calendar, months_of, weekday_of
from smoothcast.data.holidays import Holidays
from smoothcast.data.panel import Floats, Ints, Panel

PAY_DAYS = (5, 10, 15, 20, 25, 28)
LATEST_STEPS, MOST_SERIES, MOST_EFFECTS = 1500, 20, 8
CHANCE = 0.002  # that data with no effect shows one
LEAST_SHARE = 0.03  # of what the level and the season leave, that an effect must explain
FEWEST_STEPS = 18


def values_of(
    names: Sequence[str], calendar: Calendar, holidays: Holidays | None, ds: pd.Index, named_by_end: bool
) -> Floats:
    """[row, effect]"""
    if not names:
        return np.zeros((len(ds), 0))
    found = _candidates(calendar, holidays, *calendar.days_of(ds, named_by_end))
    return np.column_stack([found[name] for name in names])


def effects_shown(
    panel: Panel, timestamps: pd.Index, calendar: Calendar, holidays: Holidays | None, named_by_end: bool
) -> tuple[str, ...]:
    """The names of the effects that the panel shares, or that one of a sample of its series has."""
    if not calendar.dated or calendar.stands_in or calendar.duration >= YEAR:
        return ()
    signals = _signals(panel, timestamps, calendar)
    if len(signals) < FEWEST_STEPS:
        return ()
    first, stop = calendar.days_of(signals.index, named_by_end)
    x = pd.DataFrame(_candidates(calendar, holidays, first, stop))
    phase, width = np.zeros_like(first), 9
    if calendar.duration <= DAY:
        phase, width = weekday_of(first), 63
    elif calendar.kind == "months":
        phase, width = months_of(first * DAY) % 12, 12 // calendar.every + 1
    least = NormalDist().inv_cdf(1 - CHANCE / 2 / x.shape[1] / signals.shape[1])
    chosen, found = list[int](), _wiggles(x, phase, width)
    for y in _wiggles(signals, phase, width).T:
        chosen = _selected(y, found, chosen, least, len(np.unique(phase)))
    return tuple(x.columns[sorted(chosen)])


def are_named_by_end(panel: Panel, timestamps: pd.Index, calendar: Calendar, holidays: Holidays) -> bool:
    """Whether weeks are named by their last day: if the holidays then fit the data clearly better, or if
    the data cannot tell and that day is a Friday, a Saturday or a Sunday."""
    signals, fits = _signals(panel, timestamps, calendar), []
    usual = bool(weekday_of(calendar.days_of(timestamps[:1], False)[0])[0] >= 4)
    if len(signals) < FEWEST_STEPS:
        return usual
    y = np.nan_to_num(_wiggles(signals, np.zeros(len(signals), np.int64), 9))
    for by_end in usual, not usual:
        first, stop = calendar.days_of(signals.index, by_end)
        weeks = np.array([_within(days, first, stop) > 0 for days in holidays.by_name(first).values()], float)
        scores = (weeks @ y) ** 2 / weeks.sum(1, keepdims=True).clip(min=1) / (y**2).mean(0).clip(min=1e-12)
        fits.append((scores - 9).clip(min=0).sum())
    return usual if fits[1] <= 1.5 * fits[0] + 9 else not usual


def _candidates(calendar: Calendar, holidays: Holidays | None, first: Ints, stop: Ints) -> dict[str, Floats]:
    """[step] for steps that cover the days from `first` to before `stop`."""
    days = np.arange(first.min() - 40, stop.max() + 40)
    named = holidays.by_name(days) if holidays else {}
    working = (weekday_of(days) < 5) & ~np.isin(days, [day for own in named.values() for day in own])
    if calendar.duration > WEEK:
        kinds = {"working days": working, "Saturdays": weekday_of(days) == 5, "days": days == days}
        counts = {f"{name} in the period": _within(days[on], first, stop) for name, on in kinds.items()}
        return counts | {name: _within(own, first, stop) / size for name, own, size in _holiday_days(named)}
    dates = pd.DatetimeIndex(days.view("M8[D]"))
    number, left = dates.day.to_numpy(), (dates.days_in_month - dates.day).to_numpy()
    before = days[np.maximum.accumulate(np.where(working, np.arange(len(days)), 0))]  # the last working day
    after = days[working][np.searchsorted(days[working], days).clip(max=working.sum() - 1)]
    marked = {f"day {day} of the month": days[number == day] for day in range(1, 31)}
    marked |= {"the month's last day": days[left == 0], "the month's last day but one": days[left == 1]}
    marked |= {"the month's first working day": after[number == 1]}
    marked |= {"the month's last working day": before[left == 0]}
    marked |= {f"the last working day by day {day}": before[number == day] for day in PAY_DAYS}
    angle = (2 * np.pi * (number - 1) / (number + left))[(first + stop) // 2 - days[0]]
    waves = {"the month's cycle (sine)": np.sin(angle), "the month's cycle (cosine)": np.cos(angle)}
    return {name: _within(own, first, stop) for name, own in marked.items()} | waves


def _holiday_days(named: dict[str, Ints]) -> Iterator[tuple[str, Ints, int]]:
    """Each holiday, its nearest Sunday and the week before it, with the days that one occurrence has."""
    for name, days in named.items():
        yield name, days, 1
        yield f"the Sunday nearest {name}", np.unique(days + (9 - weekday_of(days)) % 7 - 3), 1
        yield f"the week before {name}", np.unique(days[:, None] - np.arange(1, 8)), 7


def _within(days: Ints, first: Ints, stop: Ints) -> Floats:
    """[step] how many of the ascending `days` it covers."""
    return (np.searchsorted(days, stop) - np.searchsorted(days, first)).astype(float)


def _signals(panel: Panel, timestamps: pd.Index, calendar: Calendar) -> pd.DataFrame:
    """[step, series] of a sample, by the day if steps are shorter, and in logarithms where positive."""
    columns = {}
    for index in np.unique(np.linspace(0, len(panel) - 1, MOST_SERIES).astype(int)).tolist():
        y = pd.Series(panel.history(index), timestamps[panel.rows(index)].tz_localize(None))
        y = y.groupby(y.index.normalize()).mean()[-LATEST_STEPS:]
        if y.count() >= FEWEST_STEPS and y.std() > 0:
            columns[index] = np.log(y) if y.min() > 0 else y
    signals = pd.DataFrame(columns).sort_index()[-LATEST_STEPS:]
    if len(columns) > 1:  # their mean comes first, each in units of its own changes
        changes = signals.diff() / signals.diff().abs().mean().replace(0, np.nan)
        signals.insert(0, -1, changes.mean(axis=1).cumsum())
    return signals


def _wiggles(table: pd.DataFrame, phase: Ints, width: int) -> Floats:
    """What a running mean and each phase's mean leave of each column."""
    plain = table - table.groupby(phase).transform("mean")
    left = plain - plain.rolling(width, center=True, min_periods=1).mean()
    return (left - left.groupby(phase).transform("mean")).to_numpy()


def _selected(y: Floats, x: Floats, chosen: list[int], least: float, phases: int) -> list[int]:
    """Forward selection among the columns of [step, candidate] `x`, after those `chosen`. A candidate needs
    a t statistic of `least`, and must show at most of its occurrences, so that a few spikes cannot pass."""
    seen = np.isfinite(y[1:] + y[:-1])
    if seen.sum() < FEWEST_STEPS or not (energy := y[:-1][seen] @ y[:-1][seen]) > 1e-18:
        return chosen
    memory = max(
        float(y[1:][seen] @ y[:-1][seen] / energy), 0.0
    )  # taken out, or slow swings would pass for effects
    y, x = (y[1:] - memory * y[:-1])[seen], (x[1:] - memory * x[:-1])[seen]
    total = y @ y
    while len(chosen) < MOST_EFFECTS and (spare := len(y) - phases - len(chosen) - 1) > 3:
        both = np.column_stack([y, x])
        if chosen:
            both = both - x[:, chosen] @ np.linalg.lstsq(x[:, chosen], both)[0]
        errors, rest = both[:, 0], both[:, 1:]
        squares, products = (rest**2).sum(0), errors @ rest
        gains = np.where(squares > 0.1, products**2 / squares.clip(min=0.1), 0)
        # The normal score that a t statistic on few steps is worth.
        scores = np.sqrt(-spare * np.log((1 - gains / max(errors @ errors, 1e-18)).clip(min=1e-12)))
        steady = products**2 / (errors**2 @ rest**2).clip(min=1e-18)
        occurrences = squares**2 / (rest**4).sum(0).clip(min=1e-18)
        passed = (scores > least) & (gains > LEAST_SHARE * total) & (occurrences > 2.5)
        passed &= steady > np.minimum(least**2, 0.6 * occurrences)
        if not passed.any():
            break
        chosen = [*chosen, int(np.argmax(gains * passed))]
    return chosen
