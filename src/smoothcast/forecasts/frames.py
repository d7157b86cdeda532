"""Forecasts as tables."""

import numpy as np
import pandas as pd

from smoothcast.data.panel import Cutoffs, Floats, Panel
from smoothcast.forecasts.bounds import Bounds
from smoothcast.forecasts.counts import negative_binomial_quantiles
from smoothcast.forecasts.forecast import LEVELS, Forecast
from smoothcast.forecasts.quantiles import at_levels

_TAKEN = ("model", "intervals", "cutoff", "step", "mean", "path", "exhibit", "line", "value", "reading", "x")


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


def with_labels(rows: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    """With each series' labels after `unique_id`. One that is called as an output's column gains `_id`."""
    if labels.shape[1] == 1:
        return rows
    own = labels.set_index("unique_id").reindex(rows["unique_id"]).set_axis(rows.index)
    own = own.rename(columns=lambda name: f"{name}_id" if name in (*_TAKEN, *rows) else name)
    after = list(rows).index("unique_id") + 1
    return pd.concat([rows.iloc[:, :after], own, rows.iloc[:, after:]], axis=1)


def more_quantiles(
    forecast: Forecast, levels: tuple[float, ...], bounds: Bounds, rare: bool
) -> dict[float, Floats]:
    """[cutoff, step] at each level. The upper tail of `rare` counts is at least Poisson's, since all their
    thirteen quantiles may be zero."""
    if not levels:
        return {}
    values = at_levels(forecast.quantiles, levels)
    if rare:
        least = negative_binomial_quantiles(forecast.mean, forecast.mean, np.array(levels))
        values = np.maximum(values.round(), np.where(np.array(levels) > LEVELS[-1], least, -np.inf))
    return dict(zip(levels, np.moveaxis(bounds.possible(values), -1, 0), strict=True))


def with_forecast(
    steps: pd.DataFrame, forecast: Forecast, more: dict[float, Floats] | None = None
) -> pd.DataFrame:
    """`steps` followed by `mean` and the quantiles, in order."""
    return pd.concat([steps, pd.DataFrame(forecast_columns(forecast, more), steps.index)], axis=1)


def forecast_columns(forecast: Forecast, more: dict[float, Floats] | None = None) -> dict[str, Floats]:
    quantiles = dict(zip(LEVELS.tolist(), np.moveaxis(forecast.quantiles, -1, 0), strict=True)) | (more or {})
    columns = {f"q{level:f}".rstrip("0"): quantiles[level].ravel() for level in sorted(quantiles)}
    return {"mean": forecast.mean.ravel(), **columns}
