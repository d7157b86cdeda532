"""The exact Kalman filter of a stationary ARMA process with no gaps, by Chandrasekhar's recursions.

They cost a state's length a row, not its square (Mélard, 1984). The state is the next values' forecasts.
"""

import numpy as np

from smoothcast.data.panel import Floats, Ints
from smoothcast.kernels.jit import kernel
from smoothcast.models.baselines.arma import from_partials

SETTLED = 1e-7  # the gain stops changing once its corrections are under this share of the variance


@kernel
def _multiplied(plain: Floats, seasonal: Floats, season: int) -> Floats:
    """The lag polynomial with these two sets of partial autocorrelations."""
    phi, seasonal_phi = from_partials(plain), from_partials(seasonal)
    polynomial = np.zeros(len(phi) + season * len(seasonal_phi) + 1)
    for j in range(len(seasonal_phi) + 1):
        factor = -seasonal_phi[j - 1] if j else 1.0
        polynomial[season * j] += factor
        for i in range(len(phi)):
            polynomial[season * j + i + 1] -= factor * phi[i]
    return polynomial


@kernel
def autocovariances(ar: Floats, ma: Floats, count: int) -> Floats:
    """At lags up to `count`, for errors of variance one."""
    p, q = len(ar) - 1, len(ma) - 1
    steps, pure = np.zeros((p + 1, p + 1)), np.zeros(max(count + q, p) + 1)
    pure[0] = 1.0
    for j in range(p + 1):
        steps[p, j] = ar[j]
    for k in range(p, 0, -1):  # Levinson's recursion backwards gives the AR part's predictor of each order
        partial = steps[k, k]
        growth = 1 / (1 - partial * partial)
        pure[0] *= growth
        for j in range(1, k):
            steps[k - 1, j] = (steps[k, j] - partial * steps[k, k - j]) * growth
    for lag in range(1, len(pure)):
        for j in range(1, min(lag, p) + 1):
            pure[lag] -= steps[min(lag, p), j] * pure[lag - j]
    gamma = np.zeros(count + 1)
    for apart in range(q + 1):
        weight = 0.0
        for j in range(q + 1 - apart):
            weight += ma[j] * ma[j + apart]
        for lag in range(count + 1 if weight else 0):
            gamma[lag] += weight * (pure[lag + apart] + pure[abs(lag - apart)] if apart else pure[lag])
    return gamma


@kernel(fastmath={"reassoc", "contract"})
def _following(ar: Floats, values: Floats, at: int) -> float:
    total = 0.0
    for lag in range(1, len(ar)):
        total -= ar[lag] * values[np.uint64(at - lag)]
    return total


@kernel(fastmath={"contract"})
def innovations(
    ar: Floats, ma: Floats, w: Floats, mean: float, known: Ints, ahead: Floats, out: Floats
) -> float:
    """Write the standardised one-step errors, and give the mean log of their variances.

    `ahead` [cutoff, step] gets the forecasts after each of the ascending counts of rows in `known`.
    """
    size, rows, horizon = max(len(ar) - 1, len(ma)), len(w), ahead.shape[1]
    gamma = autocovariances(ar, ma, size)
    # The state and the gain's correction move one place along their arrays with each row.
    state, correction = np.zeros(rows + size + horizon + 1), np.zeros(rows + size + 1)
    gain, variance, cutoff, logs, product, settled = gamma[1:], gamma[0], 0, 0.0, 1.0, False
    for i in range(size):
        correction[i] = gain[i]
    for t in range(rows + 1):
        while cutoff < len(known) and known[cutoff] == t:
            for step in range(horizon):
                if step >= size:
                    state[t + step] = _following(ar, state, t + step)
                ahead[cutoff, step] = mean + state[t + step]
            cutoff += 1
        if t == rows:
            break
        error, product = w[t] - mean - state[t], product * variance
        if product > 1e100:  # a logarithm per row would double the cost
            logs, product = logs + np.log(product), 1.0
        out[t], share = error / np.sqrt(variance), error / variance
        state[t + size] = _following(ar, state, t + size)
        for i in range(size):
            state[np.uint64(t + 1 + i)] += share * gain[i]
        if not settled:
            ratio, left = correction[t] / variance, 0.0
            correction[t + size] = _following(ar, correction, t + size)
            for i in range(size):
                old, change = gain[i], correction[np.uint64(t + 1 + i)]
                gain[i], correction[np.uint64(t + 1 + i)] = old - ratio * change, change - ratio * old
            for i in range(size if t % 8 == 0 else 0):
                left += abs(correction[t + 1 + i])
            variance, settled = variance * (1 - ratio * ratio), t % 8 == 0 and left < SETTLED * variance
    return (logs + np.log(product)) / max(rows, 1)


@kernel
def exact_residuals(theta: Floats, w: Floats, form: Ints, out: Floats) -> float:
    """Residuals whose least squares maximise the likelihood, with the arguments of `arma_residuals`.
    Gives the factor by which they exceed the standardised errors."""
    p, q, sp, sq, season = form[0], form[1], form[2], form[3], form[4]
    ar = _multiplied(theta[:p], theta[p + q : p + q + sp], season)
    ma = _multiplied(theta[p : p + q], theta[p + q + sp : p + q + sp + sq], season)
    factor = np.exp(innovations(ar, ma, w, theta[-1], form[:0], np.zeros((0, 0)), out) / 2)
    for t in range(len(w)):
        out[t] *= factor
    return factor


def with_exact_means(means: Floats, fit: dict[str, Floats], y: Floats, known: Ints) -> Floats:
    """`arima_forecast`'s [cutoff, step] means, replaced by exact ones wherever the history has no gap."""
    (centre, mean, *_), delta, first = fit["scalars"], fit["delta"], int(np.argmax(~np.isnan(y)))
    given, y, known = len(delta) - 1, y[first:] - centre, known - first
    y = y[: np.argmax(np.r_[np.isnan(y), True])]
    if not len(whole := np.flatnonzero((known > given) & (known <= len(y)))):
        return means
    w, levels = np.convolve(y, delta, "valid"), np.empty((len(whole), given + means.shape[1]))
    ahead = np.empty((len(whole), means.shape[1]))
    innovations(fit["ar"], fit["ma"], w, mean, known[whole] - given, ahead, np.empty(len(w)))
    levels[:, :given] = y[known[whole, None] + np.arange(-given, 0)]
    for step in range(means.shape[1]):
        levels[:, given + step] = ahead[:, step] - (levels[:, step : given + step] * delta[:0:-1]).sum(1)
    means[whole] = levels[:, given:] + centre
    return means
