"""Estimates of what a season adds at one step, from the cycles before a cutoff. The network weighs them."""

import math

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.kernels.jit import inlined, kernel
from smoothcast.models.pretrained.history import FilledSeries, mean_between, slope_before

# Deviations from the trend at the same phase: in the latest cycle, as means that fade quickly and slowly,
# as a median, in proportion to the level, smoothed over neighbouring phases, and in the panel's other series.
# The last is no rival to those: it is how far the exact date stood above its neighbours.
LATEST, RECENT, LONG, MEDIAN, SCALED, SMOOTH, PEERS, PEAK = range(8)
ESTIMATES = 8
CYCLES, SPREAD, ZEROS = range(ESTIMATES, ESTIMATES + 3)  # facts about the evidence behind them
COLUMNS = ESTIMATES + 3
MEDIAN_CYCLES = 7
MOST_CYCLES, MOST_LONGER_CYCLES, MOST_PEER_CYCLES = 24, 8, 6


@inlined
def _trend(history: FilledSeries, now: int, step: int, period: float, early: float, late: float) -> float:
    """The mean of the cycle around a step. Near either end, the nearest whole cycle's, moved by its slope."""
    start = min(max(step + 0.5 - period / 2, 0.0), max(now - period, 0.0))
    stop = min(start + period, now)
    off = step + 0.5 - (start + stop) / 2
    return mean_between(history, start, stop) + off * (late if off > 0 else early)


@inlined
def _estimate(
    history: FilledSeries,
    now: int,
    target: int,
    period: float,
    shorter: int,
    most: int,
    out: Floats,
    ranked: Floats,
) -> None:
    """Lags keep the phase of the `shorter` season, so a year back is the same day of the week."""
    y, trust = history.y, min(max(now / period - 1, 0.0), 1.0)
    early = trust * slope_before(history, min(now, 2 * period), period, period)
    late = trust * slope_before(history, now, period, period)
    half = (shorter if shorter > 1 else max(3.0, period / 8)) / 2
    for column in range(COLUMNS):
        out[column] = 0.0
    count, quick, middling, slow = 0, 1.0, 1.0, 1.0  # the weights of the next cycle
    quicks = slows = levels = squares = 0.0
    first = max(1, int((target - now) / period))
    for cycle in range(first, first + most + 1):
        step = target - int(cycle * period / shorter + 0.5) * shorter
        if step < 0:
            break
        if step >= now or not history.seen[step]:
            continue
        trend = _trend(history, now, step, period, early, late)
        deviation = y[step] - trend
        if count == 0:
            out[LATEST] = deviation
        if count < MEDIAN_CYCLES:
            place = count
            while place and ranked[place - 1] > deviation:
                ranked[place] = ranked[place - 1]
                place -= 1
            ranked[place] = deviation
            exact = min(max(target - int(cycle * period + 0.5), 0), now - 1)
            before, after = exact - shorter, exact + shorter
            if before >= 0 or after < now:
                before, after = before if before >= 0 else after, after if after < now else before
                out[PEAK] += quick * (y[exact] - (y[before] + y[after]) / 2)
        start = max(min(step + 0.5 - half, now - 2 * half), 0.0)
        out[SMOOTH] += slow * (mean_between(history, start, min(start + 2 * half, now)) - trend)
        out[RECENT] += quick * deviation
        out[LONG] += slow * deviation
        out[SCALED] += middling * deviation
        out[ZEROS] += slow * (y[step] == 0)
        quicks, slows, levels = quicks + quick, slows + slow, levels + middling * abs(trend)
        squares += slow * deviation * deviation
        count, quick, middling, slow = count + 1, 0.6 * quick, 0.85 * middling, 0.93 * slow
    if count:
        out[RECENT], out[PEAK] = out[RECENT] / quicks, out[PEAK] / quicks
        out[LONG], out[SMOOTH], out[ZEROS] = out[LONG] / slows, out[SMOOTH] / slows, out[ZEROS] / slows
        kept = min(count, MEDIAN_CYCLES)
        out[MEDIAN] = (ranked[(kept - 1) // 2] + ranked[kept // 2]) / 2
        level = abs(_trend(history, now, now - 1, period, early, late))
        out[SCALED] = level * min(max(out[SCALED] / levels, -3.0), period) if levels > 0 else 0.0
        out[CYCLES], out[SPREAD] = count, math.sqrt(max(squares / slows - out[LONG] ** 2, 0.0))


@kernel
def workspace() -> Floats:
    """[row, column] for `seasonal_estimates`: a row for each season, and two that it needs meanwhile."""
    return np.zeros((4, COLUMNS))


@kernel(_nrt=False)
def seasonal_estimates(
    own: FilledSeries,
    peers: FilledSeries,
    loading: float,
    now: int,
    target: int,
    periods: Floats,
    out: Floats,
) -> None:
    """From the first `now` steps. The second season's are what it adds to the first's. A period may be 0."""
    for season in range(2):
        row, period, shorter = out[season], periods[season], round(periods[0]) if season else 1
        if period and now:
            _estimate(
                own, now, target, period, shorter, MOST_LONGER_CYCLES if season else MOST_CYCLES, row, out[3]
            )
            if loading:
                _estimate(peers, now, target, period, shorter, MOST_PEER_CYCLES, out[2], out[3])
                row[PEERS] = loading * (out[2, LONG] + out[2, RECENT]) / 2
        else:
            for column in range(COLUMNS):
                row[column] = 0.0
    if out[1, CYCLES]:
        for column in range(SMOOTH):  # these hold the first season too
            out[1, column] -= out[0, LONG]
        out[1, PEERS] -= out[0, PEERS] if out[1, PEERS] else 0.0
