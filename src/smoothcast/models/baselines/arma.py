"""The recursions of ARIMA. A lag polynomial 1 + c1 B + c2 B^2 ... is the array (1, c1, c2, ...)."""

from functools import reduce

import numpy as np

from smoothcast.data.panel import Floats, Ints
from smoothcast.kernels.jit import kernel


@kernel
def from_partials(partials: Floats) -> Floats:
    """The AR coefficients with these partial autocorrelations: stationary if all are inside (-1, 1)."""
    phi = partials.copy()
    for k in range(1, len(phi)):
        for j in range((k + 1) // 2):
            low, high = phi[j], phi[k - 1 - j]
            phi[j], phi[k - 1 - j] = low - phi[k] * high, high - phi[k] * low
    return phi


@kernel
def arma_residuals(theta: Floats, w: Floats, form: Ints, out: Floats) -> None:
    """Conditional residuals, zero where `w` is missing and in the first `skip` rows.

    `form` is (p, q, P, Q, season, skip); `theta` is the four polynomials' partials, then the mean.
    """
    p, q, sp, sq, season, skip = form[0], form[1], form[2], form[3], form[4], form[5]
    ar, ma = from_partials(theta[:p]), from_partials(theta[p : p + q])
    sar, sma = from_partials(theta[p + q : p + q + sp]), from_partials(theta[p + q + sp : p + q + sp + sq])
    pad = max(max(p, q), season * max(sp, sq))
    # The seasonal filter turns values into `inner`, and the plain one turns `inner` into errors.
    values, inner, errors = np.zeros(pad + len(w)), np.zeros(pad + len(w)), np.zeros(pad + len(w))
    for row in range(len(w)):
        t, seasonal, plain = pad + row, 0.0, 0.0
        for j in range(sp):
            seasonal += sar[j] * values[np.uint64(t - season * (j + 1))]
        for j in range(sq):
            seasonal -= sma[j] * inner[np.uint64(t - season * (j + 1))]
        for j in range(p):
            plain += ar[j] * inner[np.uint64(t - 1 - j)]
        for j in range(q - 1, -1, -1):
            plain -= ma[j] * errors[np.uint64(t - 1 - j)]
        value = seasonal + plain if np.isnan(w[row]) else w[row] - theta[-1]
        error = 0.0 if np.isnan(w[row]) else value - seasonal - plain
        values[t], inner[t], errors[t] = value, value - seasonal, error
        out[row] = error if row >= skip else 0.0


@kernel
def _lagged(polynomial: Floats, lags: Ints, values: Floats, t: int) -> float:
    total = 0.0
    for lag in lags:
        if lag > t:
            break
        total += polynomial[lag] * values[t - lag]
    return total


@kernel
def _filter_forward(
    y: Floats, known: Ints, polynomials: tuple, lags: tuple, mean: float, constant: float, out: Floats
) -> None:
    (delta, ar, ma), (delta_lags, ar_lags, ma_lags) = polynomials, lags
    horizon, given, done = out.shape[1], len(delta) - 1, 0
    levels, w, errors = np.zeros(len(y) + horizon), np.zeros(len(y) + horizon), np.zeros(len(y) + horizon)
    for cutoff in range(len(known)):
        # Rows past the cutoff are treated as missing, and the next cutoff writes over them.
        for t in range(done, known[cutoff] + horizon):
            observed = t < known[cutoff] and not np.isnan(y[t])
            if t < given:
                levels[t] = y[t] if observed else levels[t - 1]
                continue
            base = mean - _lagged(delta, delta_lags, levels, t)
            expected = constant - _lagged(ar, ar_lags, w, t) + _lagged(ma, ma_lags, errors, t)
            levels[t] = y[t] if observed else base + expected
            w[t] = y[t] - base if observed else expected
            errors[t] = w[t] - expected
        done = known[cutoff]
        for step in range(horizon):
            out[cutoff, step] = levels[done + step] if done >= max(given, 1) else np.nan


@kernel
def impulse_response(ar: Floats, ma: Floats, count: int) -> Floats:
    """The first `count` coefficients of ma(B) / ar(B)."""
    psi = np.zeros(count)
    for t in range(count):
        total = ma[t] if t < len(ma) else 0.0
        for lag in range(1, min(t + 1, len(ar))):
            total -= ar[lag] * psi[t - lag]
        psi[t] = total
    return psi


def lag_polynomial(phi: Floats, season: int = 1) -> Floats:
    """1 - phi1 B^season - phi2 B^(2 season) ..."""
    polynomial = np.zeros(len(phi) * season + 1)
    polynomial[0], polynomial[season::season] = 1, -phi
    return polynomial


def differencing(lags: list[int]) -> Floats:
    """The product of 1 - B^lag."""
    return reduce(np.convolve, [lag_polynomial(np.ones(1), lag) for lag in lags], np.ones(1))


def difference(values: Floats, lags: list[int]) -> Floats:
    for lag in lags:
        values = values[lag:] - values[:-lag]
    return values


def trailing_gaps(y: Floats, known: Ints) -> Ints:
    """[cutoff] the missing rows between the last observed one and the cutoff."""
    return known - 1 - np.maximum.accumulate(np.where(np.isnan(y), -1, np.arange(len(y))))[known - 1]


def arima_forecast(fit: dict[str, Floats], y: Floats, known: Ints, horizon: int) -> tuple[Floats, Floats]:
    """[cutoff, step] means and standard deviations under
    ar(B) (delta(B) (y - centre) - mean) = constant + ma(B) e, where e has standard deviation sd."""
    centre, mean, constant, sd = fit["scalars"]
    polynomials = fit["delta"], fit["ar"], fit["ma"]
    lags = tuple(np.flatnonzero(polynomial[1:]) + 1 for polynomial in polynomials)
    first, out = np.argmax(~np.isnan(y)), np.empty((len(known), horizon))
    gaps = trailing_gaps(y, known)
    rows = np.where(gaps < known, known - first, 0)
    _filter_forward(y[first:] - centre, rows, polynomials, lags, mean, constant, out)
    psi = impulse_response(np.convolve(fit["delta"], fit["ar"]), fit["ma"], int(horizon + gaps.max()))
    return out + centre, sd * np.sqrt(np.cumsum(psi**2))[gaps[:, None] + np.arange(horizon)]
