"""What future covariates do to one series, as far as its own history shows by each cutoff.

The series and each term of the covariates are made into surprises: what is left after a level and a season.
Two running ridge regressions relate those. A quick one is linear, and a slow one also bends.
"""

import math
from typing import NamedTuple

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.kernels.jit import inlined, kernel
from smoothcast.models.pretrained.history import squash
from smoothcast.models.pretrained.rules import lag_of

MOST_TERMS = 48  # the covariates themselves come first
KNOTS = (-0.8, 0.0, 0.8)  # of the bends, in standard deviations
REFINEMENTS = 7  # further terms of a covariate, at most
MEMORIES = (0.992, 0.9993)  # of the quick regression and the slow one
LEVEL_RATE, SEASON_RATE, SLOW_RATE = 0.1, 0.15, 0.01
FORMS = 4  # of a term's surprise at the target
EFFECTS, FACTS = 2 * FORMS, 9


class Terms(NamedTuple):
    values: Floats  # [step, term]; the first is the series, and the next `linear` are the covariates
    linear: int


@kernel
def terms_of(y: Floats, x: Floats, day: int) -> Terms:
    """`x` is [step, covariate] and reaches past `y`. It is standardised on the steps of `y`, and a gap takes
    the last value. `day` is the steps in a day, or 0 if a step is no finer."""
    steps, count, linear = len(x), 1, 0
    out, flags = np.zeros((steps, MOST_TERMS + 1), np.float32), np.zeros(MOST_TERMS + 1, np.bool_)
    for k in range(x.shape[1]):
        known, mean, square, first, second, flag = 0, 0.0, 0.0, np.nan, np.nan, True
        for t in range(len(y)):
            value = x[t, k]
            if not np.isnan(value):
                first = value if np.isnan(first) else first
                second = value if np.isnan(second) and value != first else second
                flag &= value in (first, second)
                known, mean, square = known + 1, mean + value - first, square + (value - first) ** 2
        if np.isnan(second) or linear == MOST_TERMS:
            continue
        mean, last, linear = mean / known, 0.0, linear + 1
        spread = abs(second - first) / 2 if flag else math.sqrt(square / known - mean**2)
        for t in range(steps):
            last = last if np.isnan(x[t, k]) else min(max((x[t, k] - first - mean) / spread, -6.0), 6.0)
            out[t, linear], flags[linear] = last, flag
    count += linear
    for k in range(1, 1 + min(linear, (MOST_TERMS - linear) // REFINEMENTS)):
        recent, bends = 0.0, 0 if flags[k] else len(KNOTS)
        for t in range(steps):
            value, row = out[t, k], out[t, count:]
            recent += (value - recent) / (day / 3 if day else 3.0)
            row[0] = recent
            for bend in range(bends):
                row[1 + bend] = abs(value - KNOTS[bend])
            if bends:
                row[1 + bends] = abs(recent)
            if day:
                at, angle = 1 + bends + (bends > 0), 2 * math.pi * (t % day) / day
                row[at], row[at + 1] = value * math.sin(angle), value * math.cos(angle)
        count += 1 + bends + (bends > 0) + 2 * (day > 0)
    values = np.zeros((steps, count))
    for t in range(steps):
        values[t, 0] = y[t] - y[0] if t < len(y) else 0.0
        for k in range(1, count):
            values[t, k] = out[t, k]
    return Terms(values, linear)


@kernel(_nrt=False, fastmath={"reassoc", "contract"})
def solve_ridge(sums: Floats, count: int, linear: int, room: Floats, out: Floats) -> float:
    """The coefficients of the first `count` terms, by Cholesky's method, and the share of the variance that
    they explain. `sums` is the lower half of the products, with the series first."""
    for i in range(1, count + 1):
        for j in range(1, i + 1):
            total = sums[i, j] + ((1.0 if i <= linear else 6.0) + 0.01 * sums[i, i] if i == j else 0.0)
            for k in range(1, j):
                total -= room[i, k] * room[j, k]
            room[i, j] = math.sqrt(total) if i == j else total / room[j, j]
    explained = 0.0
    for i in range(1, count + 1):
        total = sums[i, 0]
        for k in range(1, i):
            total -= room[i, k] * out[k]
        out[i] = total / room[i, i]
        explained += out[i] ** 2
    for i in range(count, 0, -1):
        for k in range(i + 1, count + 1):
            out[i] -= room[k, i] * out[k]
        out[i] /= room[i, i]
    return explained / sums[0, 0] if sums[0, 0] else 0.0


@inlined
def _explained(sums: Floats, count: int, coefficients: Floats) -> tuple[float, float]:
    """The slope of the series on these coefficients' effect, and their correlation."""
    product = square = 0.0
    for i in range(1, count + 1):
        product += coefficients[i] * sums[i, 0]
        for j in range(1, i + 1):
            square += (1 + (i != j)) * coefficients[i] * coefficients[j] * sums[i, j]
    if square <= 0 or not sums[0, 0]:
        return 0.0, 0.0
    return product / (square + 0.01 * sums[0, 0]), product / math.sqrt(square * sums[0, 0])


@kernel(fastmath={"reassoc", "contract"})
def effects_at(
    terms: Terms, seen: np.ndarray, period: float, known: np.ndarray, ahead: np.ndarray
) -> tuple[Floats, Floats]:
    """[query, EFFECTS] in the series' units and [query, FACTS]. `known` ascends."""
    values, linear = terms
    width, lag = values.shape[1], round(period) if known[0] > 3 * period else 0
    effects, facts = np.zeros((len(known), EFFECTS)), np.zeros((len(known), FACTS))
    seasons, surprises = np.zeros((len(seen), width)), np.zeros(width)
    levels = np.zeros((4, width))  # after the season, quickly and slowly; then plain, and the last step
    sums, room, slopes = np.zeros((2, width, width)), np.zeros((width, width)), np.zeros((2, width))
    shares, counts, size, tested, query = np.zeros(2), np.zeros(2), 0.0, 0, 0
    for t in range(known[-1] if linear else 0):
        repeats = 0 < lag <= t
        for k in range(width):
            before = seasons[t - lag, k] if repeats else values[0, k]
            news = values[t, k] - before if seen[t] else levels[0, k]
            surprises[k] = news - levels[0, k]
            seasons[t, k] = before + (max(SEASON_RATE, 1 / (t // lag + 1)) if repeats else 1.0) * news
            levels[0, k] += max(LEVEL_RATE, 1 / (max(t - lag, 0) + 1)) * surprises[k]
            levels[1, k] += max(SLOW_RATE, 1 / (max(t - lag, 0) + 1)) * (news - levels[1, k])
            levels[2, k] += max(LEVEL_RATE, 1 / (t + 1)) * (values[t, k] - levels[2, k])
            levels[3, k] = news
        if seen[t] and t > lag:
            # A rough spell counts for less than a calm one, and an outlier for less still.
            tested, miss = tested + 1, abs(surprises[0])
            size += max(0.004, 1 / tested) * (miss - size)
            weight = 1 / max(1.0, miss / (2.5 * size)) if size else 0.0
            for memory in range(2):
                counts[memory] = MEMORIES[memory] * counts[memory] + weight
                for i in range(width):
                    for j in range(i + 1):
                        sums[memory, i, j] = (
                            MEMORIES[memory] * sums[memory, i, j] + weight * surprises[i] * surprises[j]
                        )
        if known[query] > t + 1:
            continue
        shares[0] = solve_ridge(sums[0], linear, linear, room, slopes[0])
        shares[1] = solve_ridge(sums[1], width - 1, linear, room, slopes[1])
        lately, fit = _explained(sums[0], width - 1, slopes[1])
        while query < len(known) and known[query] == t + 1:
            target, novelty = t + ahead[query], 0.0
            back = target - lag_of(lag, 1, ahead[query]) if lag else 0
            for k in range(1, width):
                news = values[target, k] - (seasons[back, k] if lag else values[0, k])
                forms = (
                    news - levels[0, k],
                    news - levels[1, k],
                    values[target, k] - levels[2, k],
                    levels[3, k] - levels[0, k],
                )
                novelty += forms[0] ** 2 / (sums[1, k, k] + 1) if k <= linear else 0.0
                for form in range(FORMS):
                    effects[query, form] += slopes[1, k] * forms[form]
                    effects[query, FORMS + form] += (slopes[0, k] - slopes[1, k]) * forms[form]
            for place, fact in enumerate(
                (
                    1.0,
                    3 * math.sqrt(shares[0]),
                    3 * math.sqrt(shares[1]),
                    3 * math.sqrt(linear / (counts[0] + linear)),
                    3 * math.sqrt(width / (counts[1] + width)),
                    min(max(lately, -1.0), 3.0),
                    3 * fit,
                    squash(10 * novelty),
                    1.0 * (lag > 0),
                )
            ):
                facts[query, place] = fact
            query += 1
    return effects, facts
