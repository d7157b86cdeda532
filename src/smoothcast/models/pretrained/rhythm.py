"""A third season, which no calendar gives: the period of a scheduled job, say. It is found in the history."""

import math
from typing import NamedTuple

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.kernels.jit import kernel

FEWEST_STEPS, LATEST_STEPS = 96, 800  # that a period is looked for in
LONGEST_LAG = 200


class Rhythm(NamedTuple):
    period: int  # 0 for none
    strength: float  # the autocorrelation of the changes at its multiples, less that beside them
    means: Floats  # [step] a fading mean at its phase, of the distance from the last cycle's mean
    trust: Floats  # [step] how well those means have predicted so far, from -1 to 1


@kernel(fastmath={"reassoc", "contract"})
def strongest_period(y: Floats, known: int) -> tuple[int, float]:
    """Other than the `known` period and its multiples. A change counts for at most three usual ones."""
    count = min(len(y) - 1, LATEST_STEPS)
    if count < FEWEST_STEPS:
        return 0, 0.0
    changes, usual, best, strength = np.empty(count, np.float32), 0.0, 0, 0.0
    for t in range(len(y) - count, len(y)):
        usual += abs(y[t] - y[t - 1]) / count
    for t in range(count):
        changes[t] = min(max((y[t - count] - y[t - count - 1]) / usual, -3.0), 3.0) if usual else 0.0
    products = np.zeros(min(count // 3, LONGEST_LAG) + 2)
    for lag in range(len(products)):
        total, later = np.float32(0), changes[lag:]
        for t in range(len(later)):
            total += changes[t] * later[t]
        products[lag] = total / len(later)
    for period in range(2, len(products) - 1):
        multiples, peak = min((len(products) - 2) // period, 6), 0.0
        for lag in range(period, multiples * period + 1, period):
            peak += (products[lag] - (products[lag - 1] + products[lag + 1]) / 2) / (products[0] + 1e-9)
        # A noisy series' changes alternate, which is no period of 2. Among equals the shortest wins.
        peak = (peak + (products[1] / (products[0] + 1e-9) / 2 if period == 2 else 0.0)) / (multiples + 0.5)
        if peak > strength + 0.02 and not (known and period % known == 0):
            best, strength = period, peak
    return best, strength


@kernel
def rhythm_of(y: Floats, first: int, known: int) -> Rhythm:
    """Its period is chosen on the `first` steps."""
    period, strength = strongest_period(y[:first], known)
    out = Rhythm(period, strength, np.zeros(len(y)), np.zeros(len(y)))
    if not period:
        return out
    start = max(period, first - 40 * period)
    level = product = square = own_square = usual = 0.0
    for t in range(start - period, start):
        level += y[t] / period
    for t in range(start, len(y)):
        level += (y[t] - y[t - period]) / period
        usual += (abs(y[t] - level) - usual) / min(t - start + 1, 100)
        distance, expected = min(max(y[t] - level, -period * usual), period * usual), out.means[t - period]
        out.means[t] = expected + max(0.08, 1 / ((t - start) // period + 1)) * (distance - expected)
        product = 0.995 * product + distance * expected
        square, own_square = 0.995 * square + expected**2, 0.995 * own_square + distance**2
        out.trust[t] = product / math.sqrt(square * own_square) if square * own_square else 0.0
    return out
