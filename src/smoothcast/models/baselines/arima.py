"""Seasonal ARIMA, with Hyndman and Khandakar's stepwise choice of orders."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pydantic import NonNegativeInt, PositiveInt

from smoothcast.data.panel import Floats
from smoothcast.diagnostics.stationarity import kpss_statistic
from smoothcast.models.baselines.arma import difference, differencing, from_partials, lag_polynomial
from smoothcast.models.baselines.innovations import exact_residuals
from smoothcast.models.baselines.least_squares import EXACT, aicc, minimise
from smoothcast.models.baselines.regression import LinearModel, covariate_effect, fit_regression
from smoothcast.models.baselines.stl import fill_from_past, stl
from smoothcast.models.baselines.stretch import observed_count, recent_rows
from smoothcast.models.local.model import Arrays, Series, SeriesRequest
from smoothcast.runtime.settings import Settings

Triple = tuple[NonNegativeInt, NonNegativeInt, NonNegativeInt]
KPSS_CRITICAL = 0.463  # at 5%
STRONG_SEASON = 0.64
LARGEST_PARTIAL = 0.99
MOST_MODELS = 60
EXACT_ROWS, EXACT_SEASON = 400, 12  # the most for which a fit has the exact likelihood


class ArimaSettings(Settings):
    order: Triple | None = None  # (p, d, q)
    seasonal_order: Triple | None = None  # (P, D, Q)
    constant: bool | None = None  # a mean, or after differencing a drift
    season: PositiveInt | None = None  # by default, the one that repeats best
    window: PositiveInt = 2000  # latest training rows to fit on, and at least eight seasons
    covariates: bool = True


class Orders(NamedTuple):
    ar: int
    ma: int
    seasonal_ar: int
    seasonal_ma: int
    constant: int


@dataclass(frozen=True)
class Candidate:
    orders: Orders
    partials: list[Floats]  # of the four polynomials
    mean: float
    variance: float
    criterion: float


class Arima(LinearModel[ArimaSettings]):
    searches = True
    settings_type = ArimaSettings

    @property
    def season(self) -> int:
        return self.settings.season or self.task.repeating_season

    def fit_series(self, series: Series, request: SeriesRequest) -> Arrays | None:
        settings, season = self.settings, self.season
        rows = recent_rows(series.y, max(settings.window, 8 * season))
        centre, x = series.y[rows][-1], series.future[rows, : None if settings.covariates else 0]
        y = series.y[rows] - centre
        if start := request.start:
            lags = start["lags"].tolist()
        else:
            lags = self._differences(y - covariate_effect(fit_regression(y, x, [], season), x))
        regression = fit_regression(y, x, lags, season)
        w = difference(y - covariate_effect(regression, x), lags)
        if observed_count(w) < 5:
            return None
        scale = np.sqrt(np.nanmean(w**2)) or 1.0
        bounds = self._bounds(len(lags), observed_count(w))
        best = _again(w / scale, season, start, bounds[1]) if start else search(w / scale, season, *bounds)
        if best is None:
            return None
        ar, ma, seasonal_ar, seasonal_ma = map(from_partials, best.partials)
        return {
            "delta": differencing(lags),
            "ar": np.convolve(lag_polynomial(ar), lag_polynomial(seasonal_ar, season)),
            "ma": np.convolve(lag_polynomial(ma), lag_polynomial(seasonal_ma, season)),
            "scalars": np.array([centre, scale * best.mean, 0.0, scale * np.sqrt(best.variance)]),
            "regression": regression,
            "exact": np.array([_skipped(w, season, bounds[1]) == EXACT], np.int64),
            "lags": np.array(lags, np.int64),
            "orders": np.array(best.orders),
            "partials": np.concatenate(best.partials),
            "parameters": np.array([sum(best.orders) + 1]),
        }

    def _differences(self, y: Floats) -> list[int]:
        """The lags to difference at: the season if it is strong, then 1 while KPSS rejects a level."""
        order, seasonal_order, season = self.settings.order, self.settings.seasonal_order, self.season
        if season == 1:
            lags = []
        elif seasonal_order:
            lags = [season] * seasonal_order[1]
        else:
            enough = observed_count(difference(y, [season])) >= max(season, 5)
            lags = [season] if enough and seasonal_strength(y, season) > STRONG_SEASON else []
        if order:
            return lags + [1] * order[1]
        while len(lags) < 2 and observed_count(difference(y, [*lags, 1])) >= 5:
            if kpss(difference(y, lags)) < KPSS_CRITICAL:
                break
            lags.append(1)
        return lags

    def _bounds(self, differences: int, rows: int) -> tuple[Orders, Orders]:
        settings, season = self.settings, self.season
        plain, seasonal = min(5, rows // 6, season - 1 if season > 3 else 5), min(2, rows // (2 * season))
        low, high = [0] * 5, [plain, plain, seasonal, seasonal, int(differences < 2)]
        if settings.order:
            low[:2] = high[:2] = settings.order[::2]
        if season == 1:
            high[2:4] = 0, 0
        elif settings.seasonal_order:
            low[2:4] = high[2:4] = settings.seasonal_order[::2]
        if settings.constant is not None or not differences:
            low[4] = high[4] = int(settings.constant is not False)
        return Orders(*low), Orders(*high)


def kpss(y: Floats) -> float:
    """Over the observed values, with the short bandwidth that R's auto.arima uses."""
    errors = y[~np.isnan(y)] - np.nanmean(y)
    return kpss_statistic(errors, int(3 * np.sqrt(len(errors)) / 13)) or 0.0


def seasonal_strength(y: Floats, season: int) -> float:
    """The share of the detrended variance that the season explains."""
    seasonal, trend = stl(fill_from_past(y, np.array([season])), season)
    detrended = np.nanvar(y - trend)
    return float(1 - np.nanvar(y - trend - seasonal) / detrended) if detrended > 0 else 0.0


def search(w: Floats, season: int, low: Orders, high: Orders) -> Candidate | None:
    """Move to the first neighbouring orders with a lower AICc, until there are none."""
    skip = _skipped(w, season, high)
    rows, tried = observed_count(w[max(skip, 0) :]), set[Orders]()
    best: Candidate | None = None

    def improves(wanted: tuple[int, ...], start: Candidate | None) -> bool:
        nonlocal best
        orders = Orders(*(min(max(n, least), most) for n, least, most in zip(wanted, low, high, strict=True)))
        if orders in tried or len(tried) >= MOST_MODELS or rows < sum(orders) + 3:
            return False
        tried.add(orders)
        candidate = _estimate(w, orders, season, skip, start)
        if candidate.criterion >= (best.criterion if best else np.inf):
            return False
        best = candidate
        return True

    for orders in (0, 0, 0, 0, 1), (1, 0, 1, 0, 1), (0, 1, 0, 1, 1), (2, 2, 1, 1, 1):
        improves(orders, None)
    while best and any(improves(orders, best) for orders in _neighbours(best.orders)):
        pass
    return best


def _skipped(w: Floats, season: int, high: Orders) -> int:
    """Conditional fits are all scored on the same rows. An exact one, for few cycles, skips none."""
    is_short = len(w) <= EXACT_ROWS and season <= EXACT_SEASON
    return EXACT if is_short and not np.isnan(w).any() else high.ar


def _again(w: Floats, season: int, fit: Arrays, high: Orders) -> Candidate | None:
    """An earlier fit's orders, estimated from where it ended."""
    orders = Orders(*fit["orders"].tolist())
    if observed_count(w[high.ar :]) < sum(orders) + 3:
        return None
    partials = np.split(fit["partials"], np.cumsum(orders[:3]))
    start = Candidate(orders, partials, float(np.nanmean(w)), 0, 0)
    return _estimate(w, orders, season, _skipped(w, season, high), start)


def _neighbours(orders: Orders) -> Iterator[tuple[int, ...]]:
    p, q, sp, sq, constant = orders
    moves = (-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1)
    yield from ((p, q, sp + a, sq + b, constant) for a, b in moves)
    yield from ((p + a, q + b, sp, sq, constant) for a, b in moves)
    yield p, q, sp, sq, 1 - constant


def _estimate(w: Floats, orders: Orders, season: int, skip: int, start: Candidate | None) -> Candidate:
    edges = np.cumsum([0, *orders[:4]])
    theta, bound = np.zeros(edges[-1] + 1), np.full(edges[-1] + 1, LARGEST_PARTIAL)
    partials = [theta[edges[i] : edges[i + 1]] for i in range(4)]  # views, which follow theta
    for new, old in zip(partials, start.partials if start else [], strict=False):
        new[: len(old)] = old[: len(new)]
    if not start:  # equal AR and MA terms cancel, and leave the search no direction
        partials[0][:1], partials[2][:1] = 0.1, 0.1
    mean = start.mean if start and start.orders.constant else np.nanmean(w) if orders.constant else 0.0
    theta[-1], bound[-1] = (mean, np.inf) if orders.constant else (0.0, 0.0)
    form = np.array([*orders[:4], season, skip])
    squares = minimise(theta, -bound, bound, w, form, np.empty(0))
    rows, count = observed_count(w[max(skip, 0) :]), sum(orders)
    criterion = float(aicc(squares, rows, count + 1))
    if skip == EXACT:
        squares /= exact_residuals(theta, w, form, np.empty(len(w))) ** 2
    return Candidate(orders, partials, theta[-1], squares / (rows - count), criterion)
