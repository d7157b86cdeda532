"""The champion's test scores in each series."""

import numpy as np
import pandas as pd

from smoothcast.data.panel import Floats
from smoothcast.evaluation.scores import Truth, covered
from smoothcast.forecasts.forecast import Forecast


def series_scores(ids: tuple[str, ...], truth: Truth, forecast: Forecast, naive: Forecast) -> pd.DataFrame:
    """A row for each series, the largest percentage error first. `volume` counts each test value once."""
    series, y = truth.cutoffs.series, truth.y

    def total(values: Floats) -> Floats:
        return np.bincount(series, np.where(truth.seen, values, 0).sum(1), len(ids)).astype(float)

    def ratio(top: Floats, bottom: Floats) -> Floats:
        return top / np.where(bottom > 0, bottom, np.nan)

    targets = (truth.cutoffs.keys[:, None] + np.arange(y.shape[1]))[truth.seen]
    targets, firsts = np.unique(targets, return_index=True)
    count, size, error = total(np.ones_like(y)), total(np.abs(y)), total(np.abs(y - forecast.median))
    columns = {
        "unique_id": pd.array(ids, "str"),
        "volume": np.where(
            count, np.bincount(targets >> 32, np.abs(y[truth.seen][firsts]), len(ids)), np.nan
        ),
        "mae": ratio(error, count),
        "nd": ratio(error, size),
        "bias": ratio(total(forecast.mean - y), size),
        "coverage_80": ratio(total(covered(y, forecast, 80)), count),
        "skill": 1 - ratio(error, total(np.abs(y - naive.median))),
    }
    return pd.DataFrame(columns).sort_values("nd", ascending=False, kind="stable", ignore_index=True)
