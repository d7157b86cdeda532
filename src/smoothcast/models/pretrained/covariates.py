"""A user's covariates as further inputs of the head, and as further references for it to weigh."""

from typing import Any, NamedTuple, Self

import numpy as np

from smoothcast.data.panel import Floats, Ints, Panel
from smoothcast.data.scaling import Moments
from smoothcast.data.windows import standard_covariates
from smoothcast.kernels.jit import kernel
from smoothcast.models.pretrained.filters import ALPHAS, LEVELS, MIDDLE
from smoothcast.models.pretrained.history import squash
from smoothcast.models.pretrained.windows import SeriesInputs

PER_FUTURE, PER_PAST, EFFECTS = 7, 3, 4  # features of each covariate, and references of each future one
CYCLES = 4  # that a covariate's usual value at a phase is taken from
FAR = 0.002  # the smoothing that stands for the mean of the history


class Covariates(NamedTuple):
    """Standardised, with gaps filled from the past."""

    future: Floats  # [row, covariate]
    past: Floats  # [row, covariate]
    calendar: Floats  # [row, feature]
    static: Floats  # [series, covariate]

    @classmethod
    def of(cls, panel: Panel, moments: Moments) -> Self:
        past, future, static = standard_covariates(panel, moments)
        return cls(future, past, np.ascontiguousarray(panel.time_features, np.float32), static)

    @property
    def sizes(self) -> tuple[int, int]:
        """How many features and references a query has."""
        future, past, calendar, static = (part.shape[1] for part in self)
        return PER_FUTURE * future + PER_PAST * past + calendar + static, EFFECTS * future


class Extras(NamedTuple):
    features: Any  # [query, feature]
    references: Any  # [query, reference, LEVELS]


def extras_of(
    covariates: Covariates,
    source: SeriesInputs,
    series: Ints,
    starts: Ints,
    known: Ints,
    ahead: Ints,
    scale: Floats,
) -> Extras:
    """For the queries that `queries_of` makes of the same rows. Each window's `known` must ascend."""
    features, references = covariates.sizes
    out = Extras(
        np.zeros((known.size, features), np.float32), np.zeros((known.size, references, LEVELS), np.float32)
    )
    _follow(
        covariates.future, covariates.past, source.y, source.periods[0], starts, known, ahead, scale, *out
    )
    plain = np.hstack(
        [covariates.calendar[(known - 1 + ahead).ravel()], covariates.static[series.repeat(known.shape[1])]]
    )
    out.features[:, features - plain.shape[1] :] = plain
    return out


@kernel
def _follow(
    future: Floats,
    past: Floats,
    y: Floats,
    period: float,
    starts: Ints,
    known: Ints,
    ahead: Ints,
    scale: Floats,
    features: Floats,
    references: Floats,
) -> None:
    """Smooth each covariate as the target is smoothed. Regress the target's moves on a future covariate's,
    both from their smoothed levels and from the last cycle, so that each series has slopes of its own."""
    count, lag, each = future.shape[1], round(period), known.shape[1]
    rates = np.array([*ALPHAS, FAR])
    for window in range(len(starts) if count + past.shape[1] else 0):
        smoothed, weights = np.zeros((count + past.shape[1], LEVELS)), np.zeros(LEVELS)
        sums, level, number = np.zeros((count, 2, 2)), 0.0, 0
        for t in range(starts[window], known[window, -1]):
            if np.isnan(y[t]):
                continue
            for k in range(count if weights[0] else 0):
                repeats = 0 < lag <= t - starts[window] and not np.isnan(y[t - lag])
                moves = (
                    future[t, k] - smoothed[k, MIDDLE],
                    future[t, k] - future[t - lag, k] if repeats else 0.0,
                )
                changes = y[t] - level, y[t] - y[t - lag] if repeats else 0.0
                for kind in range(2):
                    sums[k, kind, 0] = (1 - FAR) * sums[k, kind, 0] + moves[kind] * changes[kind]
                    sums[k, kind, 1] = (1 - FAR) * sums[k, kind, 1] + moves[kind] * moves[kind]
            for a in range(LEVELS):
                weights[a] = (1 - rates[a]) * weights[a] + 1
                for k in range(len(smoothed)):
                    smoothed[k, a] += (
                        (future[t, k] if k < count else past[t, k - count]) - smoothed[k, a]
                    ) / weights[a]
            level += (y[t] - level) / weights[MIDDLE]
            while number < each and known[window, number] == t + 1:
                query, target = window * each + number, t + ahead[window, number]
                unit, x = scale[query] if scale[query] else 1.0, features[query]
                for k in range(count):
                    value, total, cycles = future[target, k], 0.0, 0
                    back = -(-(target - t) // lag) * lag if lag else 0
                    while lag and cycles < CYCLES and target - back >= starts[window]:
                        total, cycles, back = total + future[target - back, k], cycles + 1, back + lag
                    unusual = value - total / cycles if cycles else 0.0
                    slope, seasonal = (
                        sums[k, 0, 0] / (sums[k, 0, 1] + 1) / unit,
                        sums[k, 1, 0] / (sums[k, 1, 1] + 1) / unit,
                    )
                    for a in range(LEVELS):
                        move = value - smoothed[k, a]
                        for kind, effect in enumerate((move, slope * move, unusual, seasonal * unusual)):
                            references[query, EFFECTS * k + kind, a] = effect
                    move = value - smoothed[k, MIDDLE]
                    shown = (
                        1.0 * value,
                        move,
                        unusual,
                        1.0 * future[target - 1, k] - value,
                        smoothed[k, 0] - smoothed[k, MIDDLE],
                    )
                    for place, fact in enumerate((*shown, squash(slope * move), squash(seasonal * unusual))):
                        x[PER_FUTURE * k + place] = fact
                for k in range(count, len(smoothed)):
                    place = PER_FUTURE * count + PER_PAST * (k - count)
                    x[place], x[place + 1] = smoothed[k, 0], smoothed[k, 0] - smoothed[k, MIDDLE]
                    x[place + 2] = smoothed[k, MIDDLE] - smoothed[k, -2]
                number += 1
