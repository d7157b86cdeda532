"""Which covariates show no relation to the target, so that a flexible model would only learn their noise."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from smoothcast.data.panel import Floats
from smoothcast.diagnostics.series import is_flat, standardize

FEWEST_ROWS = 12
LEVEL = 0.01  # of the tests together: the share of useless covariates that pass
COPY = 0.97  # the rank correlation, in values and in changes, from which a covariate is nearly the target


def idle_covariates(
    sample: Sequence[tuple[Floats, Floats]], seasons: Sequence[int], lags: Sequence[int]
) -> tuple[int, ...]:
    """From each series' target and its [step, covariate] values. What the target's own past leaves
    unexplained is correlated with each covariate, its square and its own innovations, at each lag, both
    over all series and series by series. A covariate that has not varied is not judged."""
    from scipy.special import chdtrc

    width, scores = sample[0][1].shape[1] if sample else 0, list[Floats]()
    for y, x in sample if width else ():
        if np.isfinite(y).sum() >= FEWEST_ROWS and not is_flat(y):
            news = _innovations(y, seasons)
            scores.append(np.array([_scores(news, standardize(column), seasons, lags) for column in x.T]))
    if not scores:
        return ()
    z = np.array(scores)  # [series, covariate, test]
    counts = np.isfinite(z).sum(0).clip(min=1)
    chances = np.minimum(chdtrc(1, np.nansum(z, 0) ** 2 / counts), chdtrc(counts, np.nansum(z**2, 0)))
    # Bonferroni's correction, with as much of the level for lag 0 as for all the other lags.
    tests = np.r_[np.tile(np.where(np.array(lags) == 0, 1, len(lags)), 3), 1] * 7 * min(len(scores), 2)
    idle = np.isfinite(z).any((0, 2)) & ((chances * tests).min(1) > LEVEL)
    return tuple(np.flatnonzero(idle).tolist())


def copies_of_target(sample: Sequence[tuple[Floats, Floats]]) -> list[int]:
    """The covariates that are nearly the target in most series. A flag never is."""
    votes = []
    for y, x in sample:
        if x.shape[1] and np.isfinite(y).sum() >= FEWEST_ROWS:
            table = pd.DataFrame(np.column_stack([y, x]))
            alike = np.minimum(*(own.corr("spearman")[0].abs().to_numpy() for own in (table, table.diff())))
            votes.append(((alike >= COPY) & (table.nunique().to_numpy() > 2))[1:])
    return np.flatnonzero(np.mean(votes, 0) >= 0.5).tolist() if votes else []


def net_of(y: Floats, x: Floats) -> Floats:
    """y less the linear effect of [step, covariate] values, as their changes show it, if the rows allow."""
    x = np.nan_to_num([standardize(column) for column in x.T]).T
    changes = np.diff(np.column_stack([y, x]), axis=0)
    changes = changes[np.isfinite(changes[:, 0])]
    if len(changes) < 10 * x.shape[1]:
        return y
    return standardize(y - x @ np.linalg.lstsq(changes[:, 1:], changes[:, 0], rcond=1e-6)[0])


def _scores(news: Floats, x: Floats, seasons: Sequence[int], lags: Sequence[int]) -> Floats:
    """Standard normal if there is no relation: for each form and lag, and last for the size of the news."""
    if is_flat(x):
        return np.full(3 * len(lags) + 1, np.nan)
    forms = np.nan_to_num([x, standardize(x**2), _innovations(x, seasons)])
    margin = max(map(abs, lags))
    padded = np.pad(forms, [(0, 0), (margin, margin)])
    scores = np.array([np.correlate(form, news) for form in padded])[:, margin - np.array(lags)]
    scores /= np.sqrt((forms**2).sum(1, keepdims=True).clip(min=1e-12))
    sizes = np.nan_to_num(standardize(np.where(news == 0, np.nan, np.abs(news))))
    return np.r_[scores.ravel(), forms[0] @ sizes / np.sqrt(forms[0] @ forms[0])]


def _innovations(y: Floats, seasons: Sequence[int]) -> Floats:
    """The residuals of a short seasonal autoregression, with unit variance, and zero where y is missing."""
    lags = sorted({1, 2, 3, *(s + more for s in seasons if 3 * s < len(y) for more in (0, 1))})
    filled = np.nan_to_num(y)
    table = np.column_stack([np.ones(len(y)), *(np.r_[np.zeros(lag), filled][: len(y)] for lag in lags)])
    seen = np.isfinite(y)
    residuals = (filled - table @ np.linalg.lstsq(table[seen], y[seen])[0]) * seen
    return residuals / max(residuals[seen].std(), 1e-12)
