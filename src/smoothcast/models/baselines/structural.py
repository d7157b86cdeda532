"""The Kalman filter of a local level and a drifting season, with variances that are given, not fitted."""

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from smoothcast.data.panel import Ints
from smoothcast.models.local.model import Arrays, GaussianForecast, PerSeriesModel, Series, SeriesRequest
from smoothcast.runtime.settings import Settings


class StructuralSettings(Settings):
    """Variances, in the data's units squared."""

    noise: PositiveFloat
    level: NonNegativeFloat
    season: NonNegativeFloat


class Structural(PerSeriesModel[StructuralSettings]):
    """On data from that very model, no forecast has a lower expected squared error."""

    baseline = True
    packages = ("statsmodels",)
    settings_type = StructuralSettings

    def fit_series(self, series: Series, request: SeriesRequest) -> Arrays | None:
        variances = [
            self.settings.noise,
            self.settings.level,
            *([self.settings.season] if self.season > 1 else []),
        ]
        return {"variances": np.array(variances)}

    def forecast_series(self, fit: Arrays, series: Series, known: Ints) -> GaussianForecast:
        from statsmodels.tsa.statespace.structural import UnobservedComponents

        system = UnobservedComponents(
            series.y, "local level", seasonal=self.season if self.season > 1 else None
        )
        filtered = system.filter(fit["variances"], return_ssm=True)
        state, spread = (
            filtered.predicted_state.T[known],
            np.moveaxis(filtered.predicted_state_cov, -1, 0)[known],
        )
        read, move, shocked = system["design"][0], system["transition"], system["selection"]
        shocks, carried = shocked @ system["state_cov"] @ shocked.T, self.settings.noise
        mean, variance = np.empty((2, len(known), self.task.horizon))
        for step in range(self.task.horizon):
            mean[:, step], variance[:, step] = state @ read, read @ spread @ read + carried
            read, carried = read @ move, carried + read @ shocks @ read
        return GaussianForecast(mean, np.sqrt(variance))
