"""A seasonal-trend decomposition at each cutoff, with exponential smoothing of the adjusted series."""

import numpy as np
from pydantic import PositiveInt

from smoothcast.data.panel import Floats, Ints
from smoothcast.models.baselines.ets import EtsSettings, Trend, ets_forecast, fit_ets, form_of
from smoothcast.models.baselines.stl import default_window, seasonal_part
from smoothcast.models.baselines.stretch import recent_rows
from smoothcast.models.local.model import Arrays, GaussianForecast, PerSeriesModel, Series, SeriesRequest
from smoothcast.runtime import deadlines
from smoothcast.runtime.settings import Settings


class MstlSettings(Settings):
    window: PositiveInt | None = None  # rows decomposed at each cutoff; by default from the longest season
    trend: Trend = "auto"  # of the adjusted series


class Mstl(PerSeriesModel[MstlSettings]):
    cost = 10.0
    baseline = searches = True
    settings_type = MstlSettings

    @property
    def window(self) -> int:
        return self.settings.window or default_window(self.task.seasons)

    def fit_series(self, series: Series, request: SeriesRequest) -> Arrays | None:
        y = series.y[recent_rows(series.y, self.window)]
        if self.task.seasons and len(y) < 2 * self.season:
            return None
        adjusted = y - seasonal_part(y, self.task.seasons, 0)
        if request.start:
            return fit_ets(adjusted, 1, form_of(request.start))
        # A slope that helps one step ahead can run away over the horizon, so it has to earn its place there.
        trends: list[Trend] = ["none", "auto"] if self.settings.trend == "auto" else [self.settings.trend]
        fits = [fit_ets(adjusted, 1, EtsSettings(error="additive", trend=trend)) for trend in trends]
        return min(filter(None, fits), key=lambda fit: self._horizon_error(fit, adjusted), default=None)

    def _horizon_error(self, fit: Arrays, y: Floats) -> float:
        """The total absolute error of whole-horizon forecasts from within `y`."""
        horizon, known = self.task.horizon, np.unique(np.linspace(1, len(y) - 1, 200).astype(np.int64))
        truth = np.r_[y, np.full(horizon, np.nan)][known[:, None] + np.arange(horizon)]
        return float(np.nansum(np.abs(truth - ets_forecast(fit, y, len(y), known, horizon)[0])))

    def forecast_series(self, fit: Arrays, series: Series, known: Ints) -> GaussianForecast:
        horizon = self.task.horizon
        mean, sd = np.full((2, len(known), horizon), np.nan)
        for cutoff, stop in enumerate(known):
            deadlines.check()
            y = series.y[max(stop - self.window, 0) : stop]
            if len(y) - np.argmax(~np.isnan(y)) >= 2 * self.season:
                seasonal, rows = seasonal_part(y, self.task.seasons, horizon), len(y)
                adjusted, sd[cutoff] = ets_forecast(fit, y - seasonal[:rows], rows, np.array([rows]), horizon)
                mean[cutoff] = adjusted + seasonal[rows:]
        return GaussianForecast(mean, sd)

    def parameter_count(self, fit: Arrays) -> int:
        return int(fit["parameters"][0])
