"""Exponential smoothing in state space form, with the form chosen by AICc."""

from itertools import groupby, product
from typing import Literal

import numpy as np
from pydantic import PositiveInt

from smoothcast.data.panel import Floats, Ints
from smoothcast.models.baselines.arma import trailing_gaps
from smoothcast.models.baselines.least_squares import aicc, minimise, sum_of_squares
from smoothcast.models.baselines.smoothing import backcast, carried_variance, states_at, sweep
from smoothcast.models.baselines.stretch import observed_count, recent_rows
from smoothcast.models.local.model import Arrays, GaussianForecast, PerSeriesModel, Series, SeriesRequest
from smoothcast.runtime.settings import Settings

Trend = Literal["auto", "none", "additive", "damped"]
Kind = Literal["auto", "additive", "multiplicative"]
EDGE = 1e-4  # how near to 0 and 1 a rate may come
WIDEST_RELATIVE = 0.5  # the sd of multiplicative errors
# The likelihood has several maxima, so the search starts from the best two of these rates.
STARTS = np.array(
    [
        [0.02, 0.01, 0.02, 0.95],
        [0.05, 0.01, 0.4, 0.95],
        [0.3, 0.02, 0.1, 0.95],
        [0.7, 0.01, 0.8, 0.95],
        [0.98, 0.001, 0.01, 0.95],
        [0.95, 0.5, 0.1, 0.85],
    ]
)


class EtsSettings(Settings):
    error: Kind = "auto"
    trend: Trend = "auto"
    seasonal: Kind | Literal["none"] = "auto"
    season: PositiveInt | None = None  # by default, the one that repeats best
    window: PositiveInt = 2000  # latest training rows to fit on, and at least eight seasons


class Ets(PerSeriesModel[EtsSettings]):
    cost = 5.0
    baseline = searches = True
    settings_type = EtsSettings

    @property
    def season(self) -> int:
        return self.settings.season or self.task.repeating_season

    def fit_series(self, series: Series, request: SeriesRequest) -> Arrays | None:
        y = series.y[recent_rows(series.y, max(self.settings.window, 8 * self.season))]
        fit = fit_ets(y, self.season, form_of(request.start)) if request.start else None
        if not fit or _is_wild(fit):
            fit = fit_ets(y, self.season, self.settings)
        if fit and _is_wild(fit) and self.settings.error == "auto":
            seasonal = (
                "none"
                if fit["form"][3] == 1
                else "additive"
                if self.settings.seasonal == "auto"
                else self.settings.seasonal
            )
            fit = fit_ets(y, self.season, self.settings.replace(error="additive", seasonal=seasonal))
        return fit and {**fit, "span": np.array([max(len(y), 4 * self.season, 50)])}

    def forecast_series(self, fit: Arrays, series: Series, known: Ints) -> GaussianForecast:
        # The filter restarts every `span` rows, so that its initial state is never stale. That state comes
        # from the first `span` rows after a restart; a cutoff with too few of those makes its own.
        y, span, horizon = series.y, int(fit["span"][0]), self.task.horizon
        starts = np.maximum(known // span - 1, 0) * span
        seen = np.r_[0, np.cumsum(~np.isnan(y))]
        shared = (known >= span) & (2 * (seen[np.minimum(starts + span, known)] - seen[starts]) >= span)
        stops = np.where(shared, starts + span, known)
        mean, sd = np.empty((2, len(known), horizon))
        for (start, stop), group in groupby(range(len(known)), lambda i: (starts[i], stops[i])):
            rows = list(group)
            stretch = y[start : known[rows[-1]]]
            mean[rows], sd[rows] = ets_forecast(fit, stretch, stop - start, known[rows] - start, horizon)
        return GaussianForecast(mean, sd)

    def parameter_count(self, fit: Arrays) -> int:
        return int(fit["parameters"][0])


def _is_wild(fit: Arrays) -> bool:
    """Large relative errors compound into a variance so vast that a normal law says nothing."""
    return bool(fit["form"][0] and fit["variance"][0] > WIDEST_RELATIVE**2)


def form_of(fit: Arrays) -> EtsSettings:
    """Settings that allow only the form of a fit."""
    relative, factors, sloped, period = fit["form"]
    return EtsSettings(
        error="multiplicative" if relative else "additive",
        trend="none" if not sloped else "damped" if fit["rates"][3] < 1 else "additive",
        seasonal="none" if period == 1 else "multiplicative" if factors else "additive",
    )


def fit_ets(y: Floats, season: int, settings: EtsSettings) -> Arrays | None:
    """The best of the forms that the settings and the data allow, or None if there is none."""
    rows, spread = observed_count(y), np.nanstd(y)
    scale = spread or 1.0
    # On a huge offset the multiplicative forms equal the additive ones, and only lose precision.
    positive = np.nanmin(y) > 0 and spread > 1e-5 * np.nanmean(y)
    kinds = ["additive", "multiplicative"] if positive else ["additive"]
    errors = [settings.error] if settings.error in kinds else kinds
    trends = ["none", "additive", "damped"] if settings.trend == "auto" else [settings.trend]
    seasonals = ["none", *kinds] if settings.seasonal == "auto" else [settings.seasonal]
    seasonals = [kind if kind == "none" or positive else "additive" for kind in seasonals]
    best, lowest = None, np.inf
    for seasonal, error in product(seasonals if 1 < season <= rows // 2 else ["none"], errors):
        relative, factors = error == "multiplicative", seasonal == "multiplicative"
        if factors and not relative and len(errors) > 1:  # its forecast variance is infinite
            continue
        period, form = 1 if seasonal == "none" else season, np.array([relative, factors], np.int64)
        z = (y if relative or factors else y - np.nanmean(y)) / scale
        guesses = _guesses(z, period, factors)
        for trend in trends:
            sloped, damped = trend != "none", trend == "damped"
            count = 2 + 2 * sloped + damped + (period if period > 1 else 0)
            if rows < count + 3:
                continue
            squares, rates = _estimate(z, form, guesses[int(sloped)], sloped, damped)
            if (criterion := float(aicc(squares, rows, count + 1))) < lowest:
                lowest, best = criterion, (rates, z, guesses[int(sloped)], relative, factors, sloped, count)
    if best is None:
        return None
    rates, z, guess, relative, factors, sloped, count = best
    fitted = np.empty(len(z))
    sweep(z, np.array([0, len(z), 1]), rates, factors, backcast(z, rates, factors, guess, fitted), fitted)
    residuals = (z - fitted) / fitted if relative else (z - fitted) * (scale if spread else 0.0)
    return {
        "rates": rates,
        "form": np.array([relative, factors, sloped, len(guess) - 2], np.int64),
        "variance": np.array([np.nansum(residuals**2) / (rows - count)]),
        "parameters": np.array([count + 1]),
    }


def _estimate(y: Floats, form: Ints, guess: Floats, sloped: bool, damped: bool) -> tuple[float, Floats]:
    """One form's least sum of squares, and its rates."""
    free, scratch = np.array([1, sloped, len(guess) > 3, 0]), np.empty(len(y))
    lower, upper = EDGE * free, (1 - EDGE) * free
    lower[3], upper[3] = (0.8, 0.98) if damped else (1, 1)
    starts = np.clip(STARTS, lower, upper)
    starts = starts[np.argsort([sum_of_squares(rates, y, form, guess, scratch) for rates in starts])[:2]]
    squares = [minimise(rates, lower, upper, y, form, guess) for rates in starts]
    return min(squares), starts[np.argmin(squares)]


def ets_forecast(fit: Arrays, y: Floats, warm: int, known: Ints, horizon: int) -> tuple[Floats, Floats]:
    """[cutoff, step] means and standard deviations, with the initial state from the first `warm` rows."""
    (relative, factors, sloped, period), rates = fit["form"].tolist(), fit["rates"]
    if observed_count(y[:warm]) < max(period, 2) or warm < 2 * period:
        return np.full((len(known), horizon), np.nan), np.full((len(known), horizon), np.nan)
    first = int(np.argmax(~np.isnan(y)))
    centre = 0.0 if factors else y[first]
    y, known, warm = y[first:] - centre, known - first, warm - first
    head = y[: warm - trailing_gaps(y[:warm], np.array([warm]))[0]]
    guess = _guesses(head, period, bool(factors))[sloped]
    state = backcast(head, rates, bool(factors), guess, np.empty(len(head)))
    states, steps = states_at(y, known, rates, bool(factors), state), np.arange(horizon)
    gaps = trailing_gaps(y, known)[:, None]
    lags = np.arange(1, horizon + gaps.max() + 1)
    alpha, damping, variance = rates[0], np.cumsum(rates[3] ** lags), fit["variance"][0]
    trend = states[:, :1] + states[:, 1:2] * damping[:horizon]
    seasonal = np.take_along_axis(states, 2 + (known[:, None] + steps) % period, axis=1)
    mean = trend * seasonal if factors else trend + seasonal + centre
    # [lag] the squared effect of an error on a later forecast
    effects = alpha * (1 + rates[1] * damping) + (1 - alpha) * rates[2] * (lags % period == 0)
    weights = np.r_[0, effects**2]
    total = np.cumsum(weights)
    if not relative:
        return mean, np.sqrt(variance * (1 + total[gaps + steps]))
    size = trend if factors else mean
    carried = carried_variance(size, weights, variance)
    carried += variance * size[:, :1] ** 2 * (total[gaps + steps] - total[steps])
    return mean, np.sqrt(variance * size**2 + (1 + variance) * carried) * (np.abs(seasonal) if factors else 1)


def _guesses(y: Floats, period: int, factors: bool) -> Floats:
    """[(flat, sloped), state] one step past the end, from a classical decomposition and a straight line."""
    times = np.flatnonzero(~np.isnan(y))
    seasonal = _classical_season(y, period, factors) if period > 1 else np.zeros(1)
    adjusted = y[times] / seasonal[times % period] if factors else y[times] - seasonal[times % period]
    level, offsets = adjusted.mean(), times - times.mean()
    slope = (offsets * (adjusted - level)).sum() / max((offsets**2).sum(), 0.5)
    guesses = np.empty((2, period + 2))
    guesses[:, :2], guesses[:, 2:] = [[level, 0], [level + slope * (len(y) - times.mean()), slope]], seasonal
    return guesses


def _classical_season(y: Floats, period: int, factors: bool) -> Floats:
    """[phase] the mean ratio to, or difference from, a centred moving average."""
    neutral, half, seen = float(factors), period // 2, ~np.isnan(y)
    if len(y) <= 2 * half:
        return np.full(period, neutral)
    sums = np.cumsum(np.pad([np.where(seen, y, 0), seen], [(0, 0), (1, 0)]), axis=1)
    sums = sums[:, period:] - sums[:, :-period]
    sums = sums if period % 2 else sums[:, 1:] + sums[:, :-1]
    trend, times = sums[0] / np.maximum(sums[1], 1), np.arange(half, len(y) - half)
    usable = (y[times] > 0) & (trend > 0) if factors else seen[times]
    trend, times = trend[usable], times[usable]
    detrended = y[times] / trend - 1 if factors else y[times] - trend
    counts = np.bincount(times % period, minlength=period)
    seasonal = neutral + np.bincount(times % period, detrended, period) / np.maximum(counts, 1)
    return seasonal / seasonal.mean() if factors else seasonal - seasonal.mean()
