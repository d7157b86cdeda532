"""How well a model's bands held, raw beside calibrated."""

import numpy as np
import pandas as pd

from smoothcast.data.panel import Floats
from smoothcast.evaluation.blocking import ages
from smoothcast.evaluation.misses import miss_tests
from smoothcast.evaluation.scores import REPORTED_BANDS, Truth, band, covered
from smoothcast.forecasts.forecast import BANDS, LEVELS, Forecast

PIT_EDGES = np.r_[0, LEVELS, 1]
ROLLING_POINTS = 100
FEWEST_ROLLED = 10  # moments in a rolling window
SHARE = "variance_share_"  # then the part's name


def width(forecast: Forecast, percent: int) -> Floats:
    low, high = band(forecast, percent)
    return high - low


def interval_score(y: Floats, forecast: Forecast, percent: int) -> Floats:
    """[cutoff, step] the width, plus 2 / alpha times the distance by which the band missed."""
    low, high = band(forecast, percent)
    return high - low + 200 / (100 - percent) * np.abs(y - y.clip(low, high))


def band_scores(truth: Truth, raw: Forecast, calibrated: Forecast) -> dict[str, float]:
    """Leaderboard columns."""
    y, row = truth.y, {"msis": truth.scaled_mean(interval_score(truth.y, calibrated, 95))}
    for percent in REPORTED_BANDS:
        inside = covered(y, calibrated, percent)
        kupiec, christoffersen = miss_tests(truth, inside == 0, 1 - percent / 100)
        row |= {
            f"coverage_{percent}_error": truth.blocking.share_error(inside.sum(1), truth.seen.sum(1)),
            f"width_{percent}": truth.mean(width(calibrated, percent)),
            f"interval_score_{percent}": truth.mean(interval_score(y, calibrated, percent)),
            f"kupiec_{percent}_p": kupiec,
            f"christoffersen_{percent}_p": christoffersen,
            f"raw_coverage_{percent}": truth.mean(covered(y, raw, percent)),
            f"raw_interval_score_{percent}": truth.mean(interval_score(y, raw, percent)),
        }
    return row


def band_step_scores(truth: Truth, raw: Forecast, calibrated: Forecast) -> dict[str, Floats]:
    """Each is [step]."""
    columns = {}
    for percent in REPORTED_BANDS:
        columns[f"width_{percent}"] = truth.by_step(width(calibrated, percent))
        columns[f"raw_coverage_{percent}"] = truth.by_step(covered(truth.y, raw, percent))
        columns[f"raw_width_{percent}"] = truth.by_step(width(raw, percent))
    return columns | {SHARE + name: share for name, share in variance_shares(raw).items()}


def variance_shares(forecast: Forecast) -> dict[str, Floats]:
    """[step] each part's mean share, over the forecasts that have any variance."""
    total = sum(forecast.variances.values(), np.zeros(forecast.mean.shape))
    counts = np.where((total > 0).any(0), (total > 0).sum(0), np.nan)
    total = np.where(total > 0, total, np.inf)
    return {name: (part / total).sum(0) / counts for name, part in forecast.variances.items()}


def pit_histogram(truth: Truth, forecast: Forecast) -> Floats:
    """[bin] the share of truths between neighbouring `PIT_EDGES`.

    A truth that equals some quantiles is spread evenly over their levels, and halfway to the next ones
    (past the outermost, over what the truths beyond it leave free).
    """
    y, bins = truth.y[..., None], len(PIT_EDGES) - 1
    pairs = (forecast.quantiles < y).sum(-1) * bins + (forecast.quantiles <= y).sum(-1)
    counts = np.bincount(pairs[truth.seen], minlength=bins**2).reshape(bins, bins)  # [first bin, last bin]
    shares, middles = np.diag(counts).astype(np.float64), np.r_[0, (LEVELS[1:] + LEVELS[:-1]) / 2, 1]
    middles[[0, -1]] += (shares[[0, -1]] / max(1, counts.sum())).clip(max=LEVELS[0] * 0.999) * [1, -1]
    for first, last in zip(*np.nonzero(np.triu(counts, 1)), strict=True):
        spread = np.diff(PIT_EDGES.clip(middles[first], middles[last]))
        shares += counts[first, last] * spread / spread.sum()
    return shares / (counts.sum() or np.nan)


def rolling_mean(truth: Truth, values: Floats) -> pd.Series:
    """Of [cutoff, step] values, over the latest tenth of the cutoffs, by steps since the first cutoff."""
    age = ages(truth.cutoffs)
    instants, position = np.unique(age.max(initial=0) - age, return_inverse=True)
    window = max(FEWEST_ROLLED, len(instants) // 10)
    if len(instants) <= window:
        return pd.Series([], dtype=float)
    ends = np.unique(np.linspace(window, len(instants), ROLLING_POINTS).round().astype(int))
    sums = (
        np.r_[0, np.bincount(position, part.sum(1)).cumsum()] for part in (values * truth.seen, truth.seen)
    )
    totals, trials = (total[ends] - total[ends - window] for total in sums)
    return pd.Series(totals / np.where(trials > 0, trials, np.nan), instants[ends - 1])


def band_curves(truth: Truth, forecast: Forecast) -> pd.DataFrame:
    """Rows of `curve, x, value`. `x` is a band's percent, a PIT bin's number, or steps into the test."""
    inside = {percent: covered(truth.y, forecast, percent) for percent in BANDS}
    curves = {
        "coverage": {percent: truth.mean(inside[percent]) for percent in BANDS},
        "width": {percent: truth.mean(width(forecast, percent)) for percent in BANDS},
        "pit": dict(enumerate(pit_histogram(truth, forecast))),
        **{f"rolling_{percent}": rolling_mean(truth, inside[percent]) for percent in REPORTED_BANDS},
        "rolling_mae": rolling_mean(truth, np.nan_to_num(np.abs(truth.y - forecast.median))),
    }
    rows = [(name, x, value) for name, curve in curves.items() for x, value in curve.items()]
    return pd.DataFrame(rows, columns=["curve", "x", "value"])
