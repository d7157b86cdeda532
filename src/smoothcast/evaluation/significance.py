"""Which differences between models are more than noise."""

import numpy as np
import pandas as pd

from smoothcast.data.panel import Floats
from smoothcast.evaluation.blocking import FEWEST_BLOCKS, FEWEST_SERIES, RESAMPLES, SIGNIFICANCE, t_quantile
from smoothcast.evaluation.scores import Truth

COLUMNS = ["loss_gap", "loss_gap_error", "dm_p", "mcs_p", "mean_rank", "mean_rank_error"]
ROUNDING = 1e-9  # of a loss: a smaller difference is none
NORMAL_QUANTILE = 1.96


def differences(truth: Truth, losses: dict[str, Floats], champion: str) -> pd.DataFrame:
    """`COLUMNS` by model, from [cutoff] losses. What the test is too small to tell is NaN."""
    blocking, table = truth.blocking, pd.DataFrame(np.nan, list(losses), COLUMNS)
    totals = np.column_stack([blocking.totals(loss) for loss in losses.values()])  # [block, model]
    if len(losses) < 2 or not np.isfinite(totals).all():
        return table
    own = blocking.totals(losses[champion])
    size = own.sum() or np.nan
    table["loss_gap"] = (totals.sum(0) - own.sum()) / size
    if blocking.count >= FEWEST_BLOCKS:
        tests = np.array([diebold_mariano(other, own, blocking.overlapping) for other in totals.T])
        table["dm_p"], table["loss_gap_error"] = tests[:, 0], tests[:, 1] / size
        table["mcs_p"] = confidence_set(totals, blocking.overlapping)
    series = truth.cutoffs.series
    scored = np.unique(series[(truth.weights > 0) & truth.seen.any(1)])
    if len(scored) >= FEWEST_SERIES:
        by_series = np.column_stack([np.bincount(series, loss)[scored] for loss in losses.values()])
        table["mean_rank"], table["mean_rank_error"] = mean_ranks(by_series.astype(float))
    return table


def diebold_mariano(first: Floats, second: Floats, overlapping: bool) -> tuple[float, float]:
    """From two models' [block] losses: the two-sided p-value with Harvey, Leybourne and Newbold's correction,
    and half of a 95% interval for the difference of their sums. Overlap reaches only the next block."""
    from scipy.special import stdtr

    if _same(first, second):
        return 1.0, 0.0
    gaps, count, reach = first - second, len(first), 1 + overlapping
    centred = gaps - gaps.mean()
    variance = centred @ centred + 2 * overlapping * max(0, centred[1:] @ centred[:-1])
    error = (variance * count / (count + 1 - 2 * reach + reach * (reach - 1) / count)) ** 0.5
    p_value = 2 * stdtr(count - 1, -abs(gaps.sum()) / error) if error else 0
    return float(p_value), float(error * t_quantile(count))


def confidence_set(totals: Floats, overlapping: bool) -> Floats:
    """[model] p-values from [block, model] losses. The 95% model confidence set has those of 0.05 or more."""
    twins = [next(i for i, other in enumerate(totals.T) if _same(own, other)) for own in totals.T]
    distinct, position = np.unique(twins, return_inverse=True)
    losses, count, run = totals[:, distinct], len(totals), 1 + overlapping
    if len(distinct) <= 2:  # one comparison needs no bootstrap
        p_value = diebold_mariano(losses[:, 0], losses[:, -1], overlapping)[0]
        return np.where(losses.sum(0) == losses.sum(0).min(), 1, p_value)[position]
    from arch.bootstrap import MCS

    # The bootstrap takes its variances as known, so the noise is widened to match Student's t.
    widening = (count / (count - run)) ** 0.5 * t_quantile(count // run + 1) / NORMAL_QUANTILE
    losses = losses / np.abs(losses).max()
    losses = losses.mean(0) + widening * (losses - losses.mean(0))
    losses += 1e-12 * np.random.default_rng(0).standard_normal(losses.shape)  # a constant gap has no variance
    test = MCS(losses, SIGNIFICANCE, RESAMPLES, block_size=run, bootstrap="circular", seed=0)
    test.compute()
    return test.pvalues["Pvalue"].sort_index().to_numpy()[position]


def mean_ranks(losses: Floats) -> tuple[Floats, float]:
    """Multiple comparisons with the best, from [series, model] losses: [model] mean ranks, and the half-width
    of their intervals. A model whose interval misses the best one's is worse."""
    from scipy.stats import rankdata, studentized_range

    series, models = losses.shape
    reach = studentized_range.ppf(1 - SIGNIFICANCE, models, np.inf)
    return rankdata(losses, axis=1).mean(0), float(reach * (models * (models + 1) / (12 * series)) ** 0.5 / 2)


def _same(first: Floats, second: Floats) -> bool:
    return np.allclose(first, second, rtol=ROUNDING, atol=0)
