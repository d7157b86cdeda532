"""Forecasts of series and of their sums, made to add up by MinT (Wickramasuriya et al., 2019).

A node is a series or a total, the series first. The covariance has each series' forecast variance, and for
a total the sum of those: the rest of its error is shared shocks, which its own forecast and its series' miss
alike. The errors' correlation is shrunk towards none. Without one, it is weighted least squares.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.forecasts.bounds import Bounds
from smoothcast.forecasts.forecast import BANDS, NORMAL_QUANTILES, Forecast

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MOST_NODES = 1000  # for a correlation
TRUST = 0.3  # in a correlation, after its sampling noise: errors of one forecast are far from independent
_PASSES = 10  # that each hold more negative series at zero
_JITTER = 1e-9


def spread_of(forecast: Forecast) -> Floats:
    """[node, step] a standard deviation. The gap from mean to median keeps a rare demand's above zero."""
    low, high = BANDS[90]
    width = (forecast.quantiles[..., high] - forecast.quantiles[..., low]) / (2 * NORMAL_QUANTILES[high])
    return np.hypot(width, forecast.mean - forecast.median)


def shrunk_correlation(errors: Floats, independent: float) -> Floats | None:
    """[node, node] from [sample, node] errors that are worth so many independent ones, by the rule of Schäfer
    and Strimmer (2005)."""
    if errors.shape[1] > MOST_NODES or independent < 3:
        return None
    unit = errors / np.sqrt(np.mean(errors**2, 0) + 1e-12)
    found, apart = unit.T @ unit / len(unit), ~np.eye(unit.shape[1], dtype=bool)
    noise = ((unit**2).T @ unit**2 / len(unit) - found**2) / (independent - 1)
    kept = 1 - min(1, noise[apart].sum() / max((found[apart] ** 2).sum(), 1e-12))
    return np.where(apart, TRUST * kept * found, 1.0)


def coherent_means(
    means: Floats, spreads: Floats, sums: "csr_array", correlation: Floats | None, floored: np.ndarray
) -> Floats:
    """[node, step] from the same, and the [total, series] matrix that adds series up. The `floored` series
    stay at or above zero."""
    count, series = sums.shape[1], []
    for mean, spread in zip(means.T.copy(), spreads.T.copy(), strict=True):
        for _ in range(_PASSES):
            own = _projected(mean, spread, sums, correlation)
            if not (negative := np.flatnonzero(floored & (own < 0) & (spread[:count] > 0))).size:
                break
            mean[negative] = spread[negative] = 0
        series.append(np.where(floored, own.clip(min=0), own))
    return np.vstack([np.transpose(series), sums @ np.transpose(series)])


def _projected(mean: Floats, spread: Floats, sums: "csr_array", correlation: Floats | None) -> Floats:
    """[series] the mean less W C' (C W C')^-1 C mean, where C gives each total's gap from its series."""
    from scipy import sparse
    from scipy.sparse.linalg import cg

    gaps = sparse.hstack([-sums, sparse.eye_array(sums.shape[0])], format="csr")
    sizes = np.sqrt(gaps**2 @ spread**2)
    units = np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > 0)
    scaled = sparse.diags_array(units) @ gaps @ sparse.diags_array(spread)
    wanted = units * (gaps @ mean)
    if correlation is None:
        system = scaled @ scaled.T + _JITTER * sparse.eye_array(len(units))
        moves = scaled.T @ cg(system, wanted, rtol=1e-8, maxiter=1000)[0]
    else:
        shared = scaled @ correlation
        moves = shared.T @ np.linalg.solve(scaled @ shared.T + _JITTER * np.eye(len(units)), wanted)
    return (mean - spread * moves)[: sums.shape[1]]


def moved_to(forecast: Forecast, means: Floats, floored: np.ndarray) -> Forecast:
    """Quantiles shift with their mean. Those of a `floored` node shrink with it, and so stay above zero."""
    falls = floored[:, None] & (means < forecast.mean)
    scale = np.divide(means, forecast.mean, out=np.ones_like(means), where=falls & (forecast.mean > 0))
    shift = np.where(falls, 0, means - forecast.mean)
    return Forecast(means, forecast.quantiles * scale[..., None] + shift[..., None])


def reconciler(
    series: Forecast,
    totals: Forecast,
    sums: "csr_array",
    correlation: Floats | None,
    bounds: Bounds,
    whole: bool,
) -> Callable[[float], tuple[Forecast, Forecast]]:
    """From a strength to the series' and the totals' forecasts. At 0 the series stay and the totals are their
    sums, and at 1 it is MinT. A total's bands are those of its own forecast, which has seen the shocks that
    its series share. `bounds` are the series', and `whole` rounds their quantiles."""
    series, limits = bounds.published(series), bounds.summed(sums)
    both, floored = Forecast.concatenate([series, limits.published(totals)]), bounds.low.min(1) >= 0
    spread = spread_of(series)
    spreads = np.vstack([spread, np.sqrt(sums @ spread**2)])
    count, full = len(floored), coherent_means(both.mean, spreads, sums, correlation, floored)

    def reconciled(strength: float) -> tuple[Forecast, Forecast]:
        means = (1 - strength) * series.mean + strength * full[:count]
        moved = moved_to(both, np.vstack([means, sums @ means]), np.r_[floored, (limits.low >= 0).all(1)])
        own = Forecast(moved.mean[:count], moved.quantiles[:count].round()) if whole else moved[:count]
        return _whole(own, bounds), _whole(moved[count:], limits)

    return reconciled


def _whole(forecast: Forecast, bounds: Bounds) -> Forecast:
    return Forecast(
        forecast.mean, np.where(bounds.whole[:, None, None], forecast.quantiles.round(), forecast.quantiles)
    )
