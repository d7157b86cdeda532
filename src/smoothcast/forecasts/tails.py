"""The part of a mean that lies beyond the outer quantile."""

from dataclasses import replace

import numpy as np

from smoothcast.data.panel import Cutoffs, Panel
from smoothcast.forecasts.forecast import Forecast

RECENT_STEPS = 200


def with_tail(forecast: Forecast, panel: Panel, cutoffs: Cutoffs) -> Forecast:
    """For a mean that was read from the quantiles, which miss a demand rarer than one in forty.
    It gains the recent history's mean excess over the highest quantile."""
    mean, top = forecast.mean.copy(), forecast.quantiles[..., -1].clip(min=0)
    for row, (series, known) in enumerate(zip(cutoffs.series, cutoffs.known, strict=True)):
        recent = panel.history(series)[max(known - RECENT_STEPS, 0) : known]
        high = recent[recent > top[row].min()]
        mean[row] += (high - top[row, :, None]).clip(min=0).sum(1) / max(np.isfinite(recent).sum(), 1)
    return replace(forecast, mean=mean)
