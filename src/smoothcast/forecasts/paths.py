"""Simulated paths, brought into line with calibrated quantiles."""

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.forecasts.forecast import Forecast


def restretched(paths: Floats, wanted: Forecast) -> Floats:
    """[cutoff, path, step] moved from their own quantiles to the `wanted` ones. Ranks, and so the
    dependence between steps, are kept. Beyond the outer levels a value moves with the nearest one."""
    own, moved = Forecast.of_paths(paths), np.empty_like(paths)
    for cutoff, step in np.ndindex(own.mean.shape):
        values, quantiles = paths[cutoff, :, step], own.quantiles[cutoff, step]
        moved[cutoff, :, step] = values + np.interp(
            values, quantiles, wanted.quantiles[cutoff, step] - quantiles
        )
    return moved
