"""The Theta method: exponential smoothing plus half of the linear trend, on a seasonally adjusted series."""

import numpy as np
from pydantic import PositiveInt

from smoothcast.data.panel import Floats, Ints
from smoothcast.diagnostics.series import bridge_gaps, detrend, phase_means
from smoothcast.models.baselines.stretch import observed_count, recent_rows
from smoothcast.models.local.model import Arrays, GaussianForecast, PerSeriesModel, Series, SeriesRequest
from smoothcast.runtime import deadlines
from smoothcast.runtime.settings import Settings

FEWEST_VALUES = 4


class ThetaSettings(Settings):
    season: PositiveInt | None = None  # by default, the one that repeats best
    window: PositiveInt = 2000  # latest rows to use at each cutoff, and at least eight seasons


class Theta(PerSeriesModel[ThetaSettings]):
    """As in Hyndman and Billah (2003). A fit sets the rate, and each cutoff its season and slope."""

    baseline = True
    settings_type = ThetaSettings

    @property
    def season(self) -> int:
        return self.settings.season or self.task.repeating_season

    def fit_series(self, series: Series, request: SeriesRequest) -> Arrays | None:
        from scipy.optimize import minimize_scalar

        if observed_count(series.y) < FEWEST_VALUES:
            return None
        y = self._recent(series.y)
        factor, shift = _seasonal(y, self.season, 0)
        adjusted, seen = bridge_gaps((y - shift) / factor), np.isfinite(y[1:])
        if not (size := np.ptp(adjusted)) or not seen.any():
            return None

        def variance(rate: float) -> float:
            return float(np.mean(((adjusted[1:] - _levels(adjusted, rate)[:-1])[seen] / size) ** 2))

        best = minimize_scalar(variance, bounds=(1e-4, 1), method="bounded", options={"xatol": 1e-4})
        return {"rate": np.array([best.x]), "sd": np.array([size * np.sqrt(best.fun)])}

    def forecast_series(self, fit: Arrays, series: Series, known: Ints) -> GaussianForecast:
        horizon, rate = self.task.horizon, fit["rate"][0]
        mean, sd = np.full((2, len(known), horizon), np.nan)
        for cutoff, stop in enumerate(known):
            deadlines.check()
            if observed_count(series.y[:stop]) >= FEWEST_VALUES:
                y = self._recent(series.y[:stop])
                steps = stop - 1 - np.flatnonzero(np.isfinite(series.y[:stop]))[-1] + np.arange(horizon)
                factor, shift = _seasonal(y, self.season, steps[-1] + 1)
                adjusted, time = bridge_gaps((y - shift[: len(y)]) / factor[: len(y)]), np.arange(len(y))
                slope = (adjusted - adjusted[0]) @ (time - time.mean()) / max(len(y) * time.var(), 1e-9)
                line = _levels(adjusted, rate)[-1] + slope / 2 * (steps + (1 - (1 - rate) ** len(y)) / rate)
                mean[cutoff] = line * factor[len(y) + steps] + shift[len(y) + steps]
                sd[cutoff] = fit["sd"] * np.sqrt(1 + steps * rate**2) * factor[len(y) + steps]
        return GaussianForecast(mean, sd)

    def _recent(self, y: Floats) -> Floats:
        return y[recent_rows(y, max(self.settings.window, 8 * self.season))]


def _levels(y: Floats, rate: float) -> Floats:
    """[step] of simple exponential smoothing, from the first value."""
    from scipy.signal import lfilter

    return y[0] + lfilter([rate], [1, rate - 1], y - y[0])


def _seasonal(y: Floats, season: int, ahead: int) -> tuple[Floats, Floats]:
    """[step + ahead] a classical decomposition's factor, if y is positive, or else its shift."""
    phases = np.arange(len(y) + ahead) % season
    factor, shift = np.ones(len(phases)), np.zeros(len(phases))
    if season == 1 or len(y) < 2 * season:
        return factor, shift
    apart = detrend(y, season)
    if np.nanmin(y) > 0:
        profile = 1 + phase_means(apart / (y - apart), season)[:season]
        return (profile / profile.mean())[phases], shift
    profile = phase_means(apart, season)[:season]
    return factor, (profile - profile.mean())[phases]
