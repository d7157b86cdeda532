"""Forecasts as tables."""

import numpy as np
import pandas as pd

from smoothcast.data.panel import Cutoffs, Panel
from smoothcast.forecasts.forecast import QUANTILE_COLUMNS, Forecast


def step_frame(panel: Panel, timestamps: pd.Index, cutoffs: Cutoffs, horizon: int) -> pd.DataFrame:
    """A row per cutoff and step: `unique_id, cutoff, ds, step, y`."""
    rows = panel.target_rows(cutoffs, horizon)
    return pd.DataFrame(
        {
            "unique_id": pd.Index(panel.ids, dtype="str")[cutoffs.series.repeat(horizon)],
            "cutoff": timestamps[(rows[:, 0] - 1).repeat(horizon)],
            "ds": timestamps[rows.ravel()],
            "step": np.tile(np.arange(1, horizon + 1), len(cutoffs)),
            "y": panel.y[rows.ravel()],
        }
    )


def with_forecast(steps: pd.DataFrame, forecast: Forecast) -> pd.DataFrame:
    """`steps` followed by `mean` and the quantiles."""
    quantiles = forecast.quantiles.reshape(len(steps), len(QUANTILE_COLUMNS))
    return steps.assign(mean=forecast.mean.ravel(), **dict(zip(QUANTILE_COLUMNS, quantiles.T, strict=True)))
