"""A fading histogram of conformity scores, per step and level, and the factors that it implies.

A score is the factor by which a quantile's distance from the median would just have reached the truth.
"""

from dataclasses import dataclass
from math import erfc
from typing import Self

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.forecasts.forecast import LEVELS, MEDIAN, NORMAL_QUANTILES

EDGES = np.r_[0, np.geomspace(0.04, 40, 95)]  # a bin holds the scores above one edge, up to the next
SIDES = np.delete(np.arange(len(LEVELS)), MEDIAN)
TAILS = np.minimum(LEVELS, 1 - LEVELS)[SIDES]
NORMAL_ERRORS = 10.0  # a normal shape counts for this many errors,
POOLED_ERRORS = 100.0  # and the shape over all steps for this many at each step
_NORMAL = np.vectorize(erfc)(np.abs(NORMAL_QUANTILES[SIDES, None]) * EDGES / 2**0.5) / 2


@dataclass(frozen=True)
class Ratios:
    above: Floats  # [step, side, edge] weight of the scores above each edge
    weight: Floats  # [step] of all scores, in independent errors

    @classmethod
    def empty(cls, horizon: int) -> Self:
        return cls(np.zeros((horizon, len(SIDES), len(EDGES))), np.zeros(horizon))

    def plus(self, scores: Floats, steps: np.ndarray, weights: Floats, memory: float) -> Self:
        """After [error, side] scores at some steps. Earlier ones fade, leaving about `memory` a step."""
        horizon, sides, edges = self.above.shape
        bins = (steps[:, None] * sides + np.arange(sides)) * (edges + 1) + np.searchsorted(EDGES, scores)
        counts = np.bincount(bins.ravel(), minlength=horizon * sides * (edges + 1))
        above = counts.reshape(horizon, sides, -1)[..., :0:-1].cumsum(-1)[..., ::-1]
        added = np.bincount(steps, minlength=horizon) * weights
        kept = np.exp(-added / memory)
        return type(self)(
            self.above * kept[:, None, None] + above * weights[:, None, None], self.weight * kept + added
        )

    def factors(self) -> Floats:
        """[step, side] the factor that leaves just each level's share of the scores above it."""
        pooled = (self.above.mean(0) + NORMAL_ERRORS * _NORMAL) / (self.weight.mean() + NORMAL_ERRORS)
        weight = (self.weight + POOLED_ERRORS)[:, None]
        shares = (self.above + POOLED_ERRORS * pooled) / weight[..., None]
        wanted = TAILS - (1 - TAILS) / weight / 2  # half the finite-sample correction, as bins interpolate
        upper = (shares > wanted[..., None]).sum(-1, keepdims=True).clip(1, len(EDGES) - 1)
        before, after = (np.take_along_axis(shares, index, -1)[..., 0] for index in (upper - 1, upper))
        fraction = ((before - wanted) / np.maximum(before - after, 1e-12)).clip(0, 1)
        return EDGES[upper[..., 0] - 1] + fraction * np.diff(EDGES)[upper[..., 0] - 1]
