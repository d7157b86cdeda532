"""Whether something explains a run of far readings: a holiday, a covariate, the season or the series'
nature."""

import numpy as np

from smoothcast.data.holidays import NEAR
from smoothcast.data.panel import Floats, Ints, Panel
from smoothcast.data.screening.surprises import FAR, Pace, Runs, lagged
from smoothcast.kernels.jit import inlined, kernel

WINDOW = 2000  # rows on each side, in which precedents are sought
PRECEDENTS = 3  # the fewest that show what a series or a covariate usually does
SPIKY, OFTEN_ZERO = 0.005, 0.05  # the share of rows from which spikes, or zeros, are a series' nature
LIKE = 4.0  # a precedent's surprise may be smaller by this factor
DRIFT = 0.02  # of a year, by which a yearly event may move,
COINCIDENCE = 0.03  # but no more than this share of the usual distance between such surprises


def explained(
    panel: Panel, expected: Floats, surprise: Floats, runs: Runs, known: Ints, pace: Pace
) -> tuple[np.ndarray, np.ndarray]:
    """[run] whether its first readings are explained, and whether the whole of it is. Each is judged on its
    series' rows before `known` [run]."""
    starts, y = panel.starts[panel.row_series[runs.onset]], np.array(panel.y, np.float64)
    covariates = np.array(np.hstack([panel.future, panel.past]), np.float64)
    cause, precedents = _causes(
        y, np.array(panel.clock), covariates, expected, surprise, starts, runs.onset, known, pace
    )
    if panel.holidays.shape[1]:
        cause |= panel.holidays[runs.onset][:, NEAR].any(1)
    rows = np.minimum(known, runs.onset + WINDOW) - np.maximum(starts, runs.onset - WINDOW)
    spiky = precedents >= np.maximum(PRECEDENTS, SPIKY * rows)
    # Zeros that come now and then are still faults, but for a run of them the precedents count.
    at_first = np.where(y[runs.onset] == 0, spiky & (precedents >= OFTEN_ZERO * rows), spiky)
    return cause | at_first, cause | spiky


@kernel
def _causes(
    y: Floats,
    clock: np.ndarray,
    covariates: Floats,
    expected: Floats,
    surprise: Floats,
    starts: Ints,
    onsets: Ints,
    known: Ints,
    pace: Pace,
) -> tuple[np.ndarray, Ints]:
    """[run] whether the season or a covariate explains it, and how many other surprises are like it."""
    cause, precedents = np.zeros(len(onsets), np.bool_), np.zeros(len(onsets), np.int64)
    for run in range(len(onsets)):
        row, start, stop = onsets[run], starts[run], known[run]
        first, last = max(start, row - WINDOW), min(stop, row + WINDOW)
        side, least = np.sign(surprise[row]), max(abs(surprise[row]) / LIKE, FAR / 2)
        for other in range(first, last):
            precedents[run] += other != row and side * surprise[other] >= least
        if precedents[run] < max(PRECEDENTS, OFTEN_ZERO * (last - first)):
            apart = (last - first) / max(precedents[run], 1e-9)
            drift = int(min(max(1.0, DRIFT * pace.year), COINCIDENCE * apart))
            cause[run] = _recurs(y, clock, row, y[row] - expected[row], start, stop, drift, pace)
            for k in range(covariates.shape[1]):
                cause[run] = cause[run] or _is_driven(y, expected, covariates[:, k], row, first, last)
    return cause, precedents


@inlined
def _recurs(
    y: Floats, clock: np.ndarray, row: int, jump: float, start: int, stop: int, drift: int, pace: Pace
) -> bool:
    """Whether the series jumps half as far at the same point of a later cycle, or within `drift` steps of
    that in another year."""
    for season in pace.season, pace.second_season:
        other = lagged(clock, row, -season, start + 1, stop)
        if other >= 0 and (y[other] - y[other - 1]) / jump > 0.5 and abs(y[other] - y[row]) < abs(jump) / 2:
            return True
    week = 1
    for season in pace.season, pace.second_season:  # so that a weekend is not taken for a jump
        week = season if 0 < season < pace.year / 2 else week
    for years in range(-2, 3 if pace.year else -2):
        middle = row + round(years * pace.year)
        for other in range(max(middle - drift, start + week), min(middle + drift + 1, stop) if years else 0):
            if (y[other] - y[other - week]) / jump > 0.5:
                return True
    return False


@inlined
def _is_driven(y: Floats, expected: Floats, x: Floats, row: int, first: int, last: int) -> bool:
    """Whether a covariate has just made a move that is new, or one that has moved the target before."""
    for lag in range(2 if row > first + 1 else 0):
        move, count, total = x[row - lag] - x[row - lag - 1], 0, 0.0
        if abs(move) > 0:
            for other in range(first + 2, last):
                response = (y[other] - expected[other]) / (y[row] - expected[row])
                if other != row and (x[other - lag] - x[other - lag - 1]) / move > 0.5 and abs(response) >= 0:
                    count, total = count + 1, total + response
            if count < PRECEDENTS or total / count > 1 / LIKE:
                return True
    return False
