"""Cutoffs grouped into blocks that are nearly independent: the unit of evidence for every error bar."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Ints

SIGNIFICANCE = 0.05
FEWEST_BLOCKS = 5  # with fewer, nothing is tested
FEWEST_SERIES = 10  # for series to be the unit of evidence
STRETCHES = 30  # a long test is cut into about this many
RESAMPLES = 1000
RESAMPLED_BLOCKS = 200  # more are merged, which bounds the bootstrap's cost


def ages(cutoffs: Cutoffs) -> Ints:
    """[cutoff] steps before its series' last cutoff. Series are taken to end together."""
    last = np.zeros(cutoffs.series.max(initial=0) + 1, np.int64)
    np.maximum.at(last, cutoffs.series, cutoffs.known)
    return last[cutoffs.series] - cutoffs.known


def t_quantile(blocks: int) -> float:
    """The standard errors in half of a 95% interval."""
    from scipy.special import stdtrit

    return float(stdtrit(blocks - 1, 1 - SIGNIFICANCE / 2))


@dataclass(frozen=True)
class Blocking:
    labels: Ints  # [cutoff] its block, or `count` if it has no truth
    count: int
    by_series: bool
    overlapping: bool  # neighbouring blocks forecast some of the same values
    rough: bool = False  # the blocks are single horizons, or only a few series

    @classmethod
    def of(cls, cutoffs: Cutoffs, seen: np.ndarray) -> Self:
        """Stretches of at least two horizons, across all series, so that a shared shock stays in one block.
        A test that is too short for that falls back on many series, single horizons, or a few series.
        `seen` is [cutoff, step]."""
        age, scored, horizon = ages(cutoffs), seen.any(1), seen.shape[1]
        stretch = age // max(2 * horizon, int(age.max(initial=0)) // STRETCHES)
        short = len(np.unique(stretch[scored])) < FEWEST_BLOCKS
        series = len(np.unique(cutoffs.series[scored]))
        by_series, rough = short and series >= FEWEST_SERIES, short and series < FEWEST_SERIES
        if rough and len(np.unique(age[scored] // horizon)) >= FEWEST_BLOCKS:
            stretch = age // horizon
        elif rough:
            by_series = series >= FEWEST_BLOCKS
        kept, own = np.unique((cutoffs.series if by_series else stretch)[scored], return_inverse=True)
        labels = np.full(len(cutoffs), len(kept))
        labels[scored] = own
        overlapping = not by_series and bool((np.diff(np.unique(age)) < horizon).any())
        return cls(labels, len(kept), by_series, overlapping, rough)

    def totals(self, values: Floats) -> Floats:
        """[block] sums of [cutoff] values."""
        return np.bincount(self.labels, values, self.count + 1)[: self.count].astype(np.float64)

    def standard_error(self, values: Floats) -> float:
        """Of the sum of [cutoff] values."""
        if self.count < 2:
            return np.inf
        totals = self.totals(values - values[self.labels < self.count].mean())
        return float(totals.std(ddof=1) * self.count**0.5)

    def share_error(self, hits: Floats, trials: Floats) -> float:
        """Half of a 95% interval for the ratio of two sums over [cutoff], by a circular block bootstrap."""
        if self.count < FEWEST_BLOCKS:
            return np.nan
        count, run = min(self.count, RESAMPLED_BLOCKS), 1 + self.overlapping
        merged = np.arange(self.count) * count // self.count
        starts = np.random.default_rng(0).integers(count, size=(RESAMPLES, count, 1))[:, ::run]
        drawn = ((starts + np.arange(run)) % count).reshape(RESAMPLES, -1)[:, :count]  # [resample, block]
        above, below = (np.bincount(merged, self.totals(part))[drawn].sum(1) for part in (hits, trials))
        return float((above / below).std() * (count / (count - run)) ** 0.5 * t_quantile(count))
