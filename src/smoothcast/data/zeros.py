"""Zeros that will go on: under a flag that has always meant "closed", at night, and after a stop."""

from collections.abc import Iterator
from math import log

import numpy as np

from smoothcast.data.holidays import ON
from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.kernels.jit import kernel

SURE = -log(0.001)  # the evidence, as minus a log chance, at which zeros are not taken for chance
RUNNING, STOPPED = -1, -2
SEASON_SALES = 3  # steps with a sale that make a season; after fewer, a long gap shows a slow item
EPISODE_ROWS = 2  # that count in one unbroken run under a flag, since a stock-out also lasts
NIGHTS = 21  # days that prove a time of day to be idle


def certain_zeros(
    panel: Panel, cutoffs: Cutoffs, horizon: int, stops_after: int, year: int = 0
) -> np.ndarray:
    """[cutoff, step] from what was known at each cutoff. A `year` has so many steps, or none without
    dates."""
    zeros, closed = np.zeros((len(cutoffs), horizon), bool), np.zeros(len(panel.y), bool)
    if not (panel.y == 0).any():
        return zeros
    targets = panel.target_rows(cutoffs, horizon)
    for flag, established in closures(panel):
        zeros |= flag[targets] & established[targets[:, :1] - 1]
        closed |= flag & established
    states = _states(np.where(closed, np.nan, panel.y), panel.starts, panel.lengths, stops_after, year)
    return zeros | (states == STOPPED)[targets[:, :1] - 1]


def nights(panel: Panel, cutoffs: Cutoffs, horizon: int, day: int) -> np.ndarray:
    """[cutoff, step] at the times of day that have long been zero, in a series that is busy at others."""
    if not (panel.y == 0).any():
        return np.zeros((len(cutoffs), horizon), bool)
    starts = panel.starts[cutoffs.series]
    return _nights(np.array(panel.y, np.float64), starts, starts + cutoffs.known, horizon, day)


@kernel
def _nights(y: Floats, starts: Ints, stops: Ints, horizon: int, day: int) -> np.ndarray:
    """Dawn moves and clocks change, so the times around must be idle too: an hour, and as much again for
    every three weeks ahead."""
    idle = np.zeros((len(starts), horizon), np.bool_)
    for cutoff in range(len(starts)):
        if stops[cutoff] - starts[cutoff] < NIGHTS * day:
            continue
        zeros, others = np.zeros(day), np.zeros(day)
        for step in range(NIGHTS * day):
            value = y[stops[cutoff] - NIGHTS * day + step]
            zeros[step % day] += value == 0
            others[step % day] += abs(value) > 0
        if others.max() < 0.6 * NIGHTS:  # sparse demand has idle hours by chance
            continue
        for step in range(horizon):
            margin, quiet = -(-day // 24) * (1 + step // (NIGHTS * day)), zeros[step % day] >= 2 * NIGHTS / 3
            for near in range(step - margin, step + margin + 1):
                quiet &= others[near % day] == 0
            idle[cutoff, step] = quiet
    return idle


def dormant(panel: Panel, least: int, year: int) -> Ints:
    """[row] in a long run of zeros that has missed no season, how often the series has come back from such a
    run before. It is negative elsewhere."""
    return _states(np.array(panel.y, np.float64), panel.starts, panel.lengths, least, year)


def closed_rows(panel: Panel) -> np.ndarray:
    """[row] the zeros under a flag that, by then, had always meant zero."""
    closed = np.zeros(len(panel.y), bool)
    for flag, established in closures(panel) if (panel.y == 0).any() else ():
        closed |= flag & established & (panel.y == 0)
    return closed


def closures(panel: Panel) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each flag, [row] where it is on, and [row] whether it had always meant zero by then: in
    that series, or in all the series up to that time."""
    y = np.array(panel.y, np.float64)
    for flag in _flags(panel):
        if np.count_nonzero(flag & (y == 0)) >= EPISODE_ROWS:
            established = _established(y, flag, panel.starts, panel.lengths, panel.firsts)
            if established.any():
                yield flag, established


def _flags(panel: Panel) -> Iterator[np.ndarray]:
    """A future covariate at one, or at zero as with "open", and each holiday."""
    for column in panel.future.T:
        yield from (column == 1, column == 0)
    if panel.holidays.shape[1]:
        bits = np.bitwise_or.reduce(panel.holidays[:, ON], axis=1)
        present = int(np.bitwise_or.reduce(bits))
        yield from ((bits & np.uint64(1 << place)) > 0 for place in range(64) if present >> place & 1)


@kernel
def _established(y: Floats, flag: np.ndarray, starts: Ints, lengths: Ints, firsts: Ints) -> np.ndarray:
    """A zero under the flag is evidence by how rare zeros are without it. One other value ends the rule."""
    own, shared = np.zeros(len(y), np.bool_), np.zeros((firsts + lengths).max())
    for series in range(len(starts)):
        zeros, others, evidence, run = 0.5, 1.0, 0.0, 0
        for t in range(lengths[series]):
            row = starts[series] + t
            if not np.isnan(y[row]):
                run = run + 1 if flag[row] else 0
                if not flag[row]:
                    zeros, others = zeros + (y[row] == 0), others + 1
                elif y[row] != 0 or run <= EPISODE_ROWS:
                    gain = min(log(others / zeros), 0.9 * SURE) if y[row] == 0 else -np.inf
                    evidence += gain
                    shared[firsts[series] + t] += gain
            own[row] = evidence >= SURE
    for time in range(1, len(shared)):
        shared[time] += shared[time - 1]
    for series in range(len(starts)):
        for t in range(lengths[series]):
            own[starts[series] + t] |= shared[firsts[series] + t] >= SURE
    return own


@kernel
def _states(y: Floats, starts: Ints, lengths: Ints, least: int, year: int) -> Ints:
    """[row] `RUNNING`, `STOPPED`, or what `dormant` gives.

    A run of zeros is long from `least` steps, if it is also too long for chance. A series has stopped if its
    run is long and twice any earlier one, and has missed the steps in which it sold a year before."""
    states = np.full(len(y), RUNNING)
    for series in range(len(starts)):
        zeros, seen, run, longest, missed, returns, sales = 0.5, 1.0, 0, 0, 0, 0, 0
        for row in range(starts[series], starts[series] + lengths[series]):
            if y[row] == 0:
                run += 1
                missed += row - year >= starts[series] and abs(y[row - year]) > 0
            elif not np.isnan(y[row]):
                if run >= least and run * log(seen / zeros) >= SURE and sales >= SEASON_SALES:
                    returns, sales = returns + 1, 0
                else:  # a gap within its season
                    zeros, seen = zeros + run, seen + run
                seen, sales = seen + 1, sales + 1
                longest, run, missed = max(longest, run), 0, 0
            if run >= least and run * log(seen / zeros) >= SURE:
                if year > 1 and seen > 1 and missed < least * (1 - zeros / seen):
                    states[row] = returns
                elif run >= 2 * longest:
                    states[row] = STOPPED
    return states
