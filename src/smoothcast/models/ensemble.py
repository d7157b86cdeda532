"""A weighted mean of models' quantiles."""

from collections.abc import Callable

import numpy as np
from pydantic import NonNegativeFloat, NonNegativeInt, PositiveInt

from smoothcast.data.panel import Floats
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import Model
from smoothcast.runtime.settings import Settings

ABOUT = "The other models, weighted by their errors so far"


class EnsembleSettings(Settings):
    """`conf/config.yaml` explains each key."""

    seeds: PositiveInt = 1
    repeated: NonNegativeInt = 3
    most_members: PositiveInt = 8
    costly: tuple[str, ...] = ()
    least_gain: NonNegativeFloat | None = 0.01


def mixed(forecast_of: Callable[[int], Forecast], weights: Floats, guarded: bool = True) -> Forecast:
    """Of members that are asked for one at a time, with [cutoff, member] weights that sum to one.

    A small weight on a wild forecast would still ruin the mean. So where `guarded`, each member is
    first held to within one 95% band of the heaviest one.
    """
    heaviest, used = weights.argmax(1), np.flatnonzero(weights.any(0)).tolist()

    def total(weights: Floats, members: list[int], hold: Callable[[Forecast], Forecast]) -> Forecast:
        mean, quantiles = np.zeros((1, 1)), np.zeros((1, 1, 1))
        for member in members:
            forecast = hold(forecast_of(member))
            mean = mean + weights[:, member, None] * forecast.mean
            quantiles = quantiles + weights[:, member, None, None] * forecast.quantiles
        return Forecast(mean, quantiles)

    if not guarded:
        return total(weights, used, lambda forecast: forecast)
    lead = total(np.eye(weights.shape[1])[heaviest], np.unique(heaviest).tolist(), lambda forecast: forecast)
    room = lead.quantiles[..., -1] - lead.quantiles[..., 0]
    means, quantiles = (
        (lead.mean - room, lead.mean + room),
        (lead.quantiles - room[..., None], lead.quantiles + room[..., None]),
    )
    return total(weights, used, lambda one: Forecast(one.mean.clip(*means), one.quantiles.clip(*quantiles)))


class Ensemble(Model[EnsembleSettings]):
    """Only its traits. It is never fitted itself, since a forecaster holds its members and their weights."""

    settings_type = EnsembleSettings
    warm = True
