"""Tests of a band's misses: their rate (Kupiec) and their independence (Christoffersen).

Even a perfect forecaster's misses are dependent where forecasts overlap or series share shocks. So each test
runs within one series, at one step, on forecasts at least that many steps apart, and Simes' rule joins them.
"""

import numpy as np

from smoothcast.data.panel import Floats, Ints
from smoothcast.evaluation.blocking import ages
from smoothcast.evaluation.scores import Truth

FEWEST_TRIALS = 20  # in a sequence
TESTED_STEPS = 6  # from the first to the last, evenly on a log scale


def miss_tests(truth: Truth, missed: np.ndarray, rate: float) -> tuple[float, float]:
    """Kupiec's and Christoffersen's p-values, for [cutoff, step] misses that should come at `rate`."""
    age = ages(truth.cutoffs)
    stride = max(1, int(np.gcd.reduce(age)))
    rates, clusters = [], []
    for step in np.unique(np.geomspace(1, missed.shape[1], TESTED_STEPS).round().astype(int)):
        apart, seen = -(-step // stride), truth.seen[:, step - 1]
        sequence = (truth.cutoffs.series * apart + age // stride % apart)[seen]
        order = np.argsort(sequence, kind="stable")
        _, sequence, trials = np.unique(sequence[order], return_inverse=True, return_counts=True)
        miss, enough = missed[seen, step - 1][order].astype(np.int64), trials >= FEWEST_TRIALS
        if enough.any():
            rates.append(kupiec(np.bincount(sequence, miss).astype(np.int64), trials, rate)[enough])
            clusters.append(christoffersen(_transitions(sequence, miss)[enough]))
    return (simes(np.concatenate(rates)), simes(np.concatenate(clusters))) if rates else (np.nan, np.nan)


def kupiec(misses: Ints, trials: Ints, rate: float) -> Floats:
    """[sequence] p-values from the binomial law itself: chi-squared rejects too often when misses are few."""
    from scipy.special import bdtr

    return np.minimum(1, 2 * np.minimum(bdtr(misses, trials, rate), bdtr(trials - misses, trials, 1 - rate)))


def christoffersen(counts: Ints) -> Floats:
    """[sequence] p-values of the likelihood ratio for independence, from [sequence, before, after] counts."""
    from scipy.special import chdtrc, xlogy

    expected = counts.sum(2, keepdims=True) * counts.sum(1, keepdims=True) / counts.sum((1, 2), keepdims=True)
    ratio = 2 * (xlogy(counts, counts) - xlogy(counts, expected)).sum((1, 2))
    return chdtrc(1, ratio.clip(min=0))


def simes(p_values: Floats) -> float:
    return float((np.sort(p_values) * len(p_values) / np.arange(1, len(p_values) + 1)).min())


def _transitions(sequence: Ints, miss: Ints) -> Ints:
    cells = (4 * sequence[1:] + 2 * miss[:-1] + miss[1:])[sequence[1:] == sequence[:-1]]
    return np.bincount(cells, minlength=4 * (sequence[-1] + 1)).reshape(-1, 2, 2)
