"""Linear autoregression by least squares."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import NonNegativeInt, PositiveInt

from smoothcast.data.panel import Floats
from smoothcast.models.baselines.arma import difference, differencing, lag_polynomial, trailing_gaps
from smoothcast.models.baselines.least_squares import aicc
from smoothcast.models.baselines.regression import LinearModel, covariate_effect, fit_regression
from smoothcast.models.baselines.stretch import observed_count, recent_rows
from smoothcast.models.local.model import Arrays, Series, SeriesRequest
from smoothcast.runtime.settings import Settings

FASTEST_GROWTH = 1.001


class AutoregressionSettings(Settings):
    order: NonNegativeInt | None = None  # chosen by AICc by default
    max_order: PositiveInt = 400  # of that choice
    window: PositiveInt = 10_000  # latest training rows to fit on
    covariates: bool = True


class Autoregression(LinearModel[AutoregressionSettings]):
    cost = 2.0
    settings_type = AutoregressionSettings

    def fit_series(self, series: Series, request: SeriesRequest) -> Arrays | None:
        settings, lags = self.settings, [1] * self.task.differences
        rows = recent_rows(series.y, settings.window)
        y, x = series.y[rows], series.future[rows, : None if settings.covariates else 0]
        regression, centre = fit_regression(y, x, lags, self.season), y[-1]
        w = difference(y - centre - covariate_effect(regression, x), lags)
        if observed_count(w) < 5:
            return None
        mean, scale = np.nanmean(w), np.nanstd(w) or 1.0
        w = (w - mean) / scale
        # [row] how many observed values end there
        runs = trailing_gaps(np.where(np.isnan(w), 0.0, np.nan), np.arange(1, len(w) + 1))
        largest = self._largest_order(runs) if settings.order is None else settings.order
        if np.count_nonzero(runs > largest) < largest + 4:
            return None
        table = _lag_table(w, largest)
        order = _best_order(table) if settings.order is None else largest
        table = table if order == largest else _lag_table(w, order)
        gram = _gram(table)
        phi = _tamed(np.linalg.solve(gram[:-1, :-1], gram[:-1, -1])[1:])
        errors = table[:, -1] - table[:, 1:-1] @ phi
        sd = scale * errors.std(ddof=order + 1)
        return {
            "delta": differencing(lags),
            "ar": lag_polynomial(phi),
            "ma": np.ones(1),
            "scalars": np.array([centre, mean, scale * errors.mean(), sd]),
            "regression": regression,
            "parameters": np.array([order + 2]),
        }

    def _largest_order(self, runs: np.ndarray) -> int:
        """The look-back, or just past the longest season for which enough rows have all their lags."""
        orders = np.arange(self.settings.max_order + 1)
        complete = len(runs) - np.searchsorted(np.sort(runs), orders, side="right")
        allowed = int(orders[complete >= np.maximum(2 * orders + 5, complete[0] // 5)].max())
        seasonal = [season + min(season, 24) + 1 for season in self.task.seasons if season <= allowed]
        return min(allowed, max([self.task.lookback, *seasonal]))


def _lag_table(w: Floats, order: int) -> Floats:
    """[row, (1, lag 1 ... lag `order`, value)] over the rows that miss nothing."""
    windows = sliding_window_view(w, order + 1)[:, ::-1]
    table = np.column_stack([np.ones(len(windows)), windows[:, 1:], windows[:, 0]])
    return table[~np.isnan(table).any(axis=1)]


def _gram(table: Floats) -> Floats:
    """With a trace of ridge, which keeps exactly repeating series solvable."""
    return table.T @ table + 1e-11 * len(table) * np.eye(table.shape[1])


def _best_order(table: Floats) -> int:
    """One Cholesky factor holds the residual sums of squares of all the nested orders."""
    explained = np.linalg.cholesky(_gram(table))[-1] ** 2
    squares = np.cumsum(explained[::-1])[::-1][1:]
    return int(np.argmin(aicc(squares, len(table), np.arange(len(squares)) + 2)))


def _tamed(phi: Floats) -> Floats:
    """Draw each root that grows by more than 0.1% a step back to that rate, and leave the others alone."""
    if _is_stationary(phi / FASTEST_GROWTH ** np.arange(1, len(phi) + 1)):
        return phi
    # Multiplying out hundreds of roots loses every digit, so the factors are swapped on a circle, by FFT.
    polynomial = np.r_[1, -phi]
    roots, size = np.roots(polynomial), 2 * len(polynomial)
    lag = np.exp(-2j * np.pi * np.arange(size) / size)[:, None]
    roots = roots[np.abs(roots) > FASTEST_GROWTH]
    swap = (1 - FASTEST_GROWTH * roots / np.abs(roots) * lag) / (1 - roots * lag)
    return -np.fft.ifft(np.fft.fft(polynomial, size) * swap.prod(1)).real[1 : len(polynomial)]


def _is_stationary(phi: Floats) -> bool:
    """Whether all partial autocorrelations are inside (-1, 1), by Levinson's recursion run backwards."""
    while len(phi):
        if abs(phi[-1]) >= 1:
            return False
        phi = (phi[:-1] + phi[-1] * phi[:-1][::-1]) / (1 - phi[-1] ** 2)
    return True
