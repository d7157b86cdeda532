"""Regression on future covariates, with errors that follow an ARIMA process."""

import numpy as np

from smoothcast.data.panel import Floats, Ints
from smoothcast.models.baselines.arma import arima_forecast, difference
from smoothcast.models.baselines.innovations import with_exact_means
from smoothcast.models.contract import S
from smoothcast.models.local.model import Arrays, GaussianForecast, PerSeriesModel, Series

ROWS_PER_COEFFICIENT = 4


class LinearModel(PerSeriesModel[S]):
    """Forecasts from the arrays of `arima_forecast`, and `regression` from `fit_regression`."""

    baseline = True

    def forecast_series(self, fit: Arrays, series: Series, known: Ints) -> GaussianForecast:
        horizon, effect = self.task.horizon, covariate_effect(fit["regression"], series.future)
        y = series.y - effect[: len(series.y)]
        mean, sd = arima_forecast(fit, y, known, horizon)
        if "exact" in fit and fit["exact"][0]:
            mean = with_exact_means(mean, fit, y, known)
        return GaussianForecast(mean + effect[known[:, None] + np.arange(horizon)], sd)

    def parameter_count(self, fit: Arrays) -> int:
        return int(fit["parameters"][0]) + int(np.count_nonzero(fit["regression"][1]))


def covariate_effect(regression: Floats, x: Floats) -> Floats:
    """[row] from [row, covariate]. A missing covariate keeps its last value, or else its training mean."""
    effect = np.zeros(len(x))
    for i in np.flatnonzero(regression[1]):
        column = x[:, i].astype(np.float64) - regression[0, i]
        latest = np.maximum.accumulate(np.where(np.isnan(column), 0, np.arange(len(x))))
        effect += regression[1, i] * np.nan_to_num(column[latest])
    return effect


def fit_regression(y: Floats, x: Floats, lags: list[int], season: int) -> Floats:
    """[(centre, coefficient), covariate] by feasible generalised least squares, after differencing at
    `lags`. The coefficients are zero where the rows are too few."""
    regression, x = np.zeros((2, x.shape[1])), x.astype(np.float64)
    used = np.flatnonzero(np.fmax.reduce(x, initial=-np.inf) > np.fmin.reduce(x, initial=np.inf))
    if not len(used):
        return regression
    centre, scale = np.nanmean(x[:, used], axis=0), np.nanstd(x[:, used], axis=0)
    table = difference(np.column_stack([y - np.nanmean(y), (x[:, used] - centre) / scale]), lags)
    slopes = _slopes(table)
    memory = sorted({1, 2, season, season + 1})
    if slopes is not None and len(table) > 2 * memory[-1]:
        shifted = np.stack([table[memory[-1] - lag : len(table) - lag] for lag in [0, *memory]], axis=-1)
        for _ in range(3):  # Cochrane-Orcutt: whiten with the errors' autoregression, and fit again
            phi = _slopes(shifted[:, 0] - slopes @ shifted[:, 1:])
            better = None if phi is None else _slopes(shifted[..., 0] - shifted[..., 1:] @ phi)
            slopes = slopes if better is None else better
    if slopes is not None:
        regression[:, used] = centre, slopes / scale
    return regression


def _slopes(table: Floats) -> Floats | None:
    """Least squares of the first column on the others and an intercept, over the complete rows."""
    table = table[~np.isnan(table).any(axis=1)]
    if len(table) < ROWS_PER_COEFFICIENT * table.shape[1]:
        return None
    table = table - table.mean(axis=0)
    return np.linalg.lstsq(table[:, 1:], table[:, 0], rcond=1e-6)[0]
