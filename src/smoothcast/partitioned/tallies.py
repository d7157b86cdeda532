"""Scores as sums, which partitions can add up."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from smoothcast.evaluation.scores import REPORTED_BANDS, Truth, covered, quantile_loss
from smoothcast.forecasts.forecast import Forecast

Sums = dict[str, float]


def sums_of(truth: Truth, forecast: Forecast) -> Sums:
    y, series = truth.y, truth.cutoffs.series
    counts = np.bincount(series, truth.seen.sum(1), len(truth.scales))
    scaled = (truth.scales > 0) & (counts > 0)
    weights = np.divide(1, truth.scales * counts, out=np.zeros(len(counts)), where=scaled)[series, None]
    error, loss = np.abs(y - forecast.median), quantile_loss(y, forecast)
    parts = {
        "size": np.abs(y),
        "error": error,
        "square": (y - forecast.mean) ** 2,
        "loss": loss,
        "scaled_error": weights * error,
        "scaled_loss": weights * loss,
        **{f"coverage_{percent}": covered(y, forecast, percent) for percent in REPORTED_BANDS},
    }
    sums = {name: float(part[truth.seen].sum()) for name, part in parts.items()}
    return sums | {"values": float(counts.sum()), "series": float(scaled.sum())}


def leaderboard(partitions: Sequence[dict[str, Sums]], sample: pd.DataFrame) -> pd.DataFrame:
    """As `scores` would give on all their series at once. Each partition has its sums by model. The
    `sample`'s leaderboard says how the fits went, and which models did not finish."""
    total = pd.concat(pd.DataFrame.from_dict(each, orient="index") for each in partitions if each)
    total = total.groupby(level=0, sort=False).sum()
    values, series, size = (total[name].where(total[name] > 0) for name in ("values", "series", "size"))
    board = {
        "mae": total["error"] / values,
        "rmse": (total["square"] / values) ** 0.5,
        "mase": total["scaled_error"] / series,
        "nd": total["error"] / size,
        "wql": total["loss"] / size,
        **{f"coverage_{percent}": total[f"coverage_{percent}"] / values for percent in REPORTED_BANDS},
        "sql": total["scaled_loss"] / series,
    }
    fits = sample[sample["model"].isin(total.index) | (sample["status"] != "ok")].set_index("model")
    whole = fits[["champion", "status"]].join(pd.DataFrame(board)).join(fits[["fit_seconds", "reason"]])
    return whole.reset_index().sort_values("sql", kind="stable", ignore_index=True)
