"""The recursions of exponential smoothing.

`rates` is (alpha, beta / alpha, gamma / (1 - alpha), phi). A `state` is (level, slope, *seasonal), with the
seasonal term of row t at t % period. Additive and multiplicative errors share one recursion.
"""

import numpy as np

from smoothcast.data.panel import Floats, Ints
from smoothcast.kernels.jit import kernel

LARGEST_RATIO = 3.0  # of an error to its forecast, as far as a seasonal factor learns from it


@kernel
def sweep(y: Floats, rows: Ints, rates: Floats, factors: bool, state: Floats, fitted: Floats) -> None:
    """Update `state` over range(*rows) and write the one-step forecasts. Missing rows teach nothing."""
    alpha, phi, period = rates[0], rates[3], len(state) - 2
    beta, gamma = alpha * rates[1], (1 - alpha) * rates[2]
    level, slope, phase, direction = state[0], state[1], rows[0] % period, rows[2]
    for t in range(rows[0], rows[1], direction):
        slope *= phi
        level += slope
        seasonal = state[2 + phase]
        fitted[t] = forecast = level * seasonal if factors else level + seasonal
        if not np.isnan(y[t]):
            if factors:
                error = y[t] / seasonal - level
                if level > 0 and y[t] > 0:
                    state[2 + phase] = seasonal * (1 + gamma * min(error / level, LARGEST_RATIO))
            else:
                error = (y[t] - seasonal) - level
                if period > 1:
                    state[2 + phase] = seasonal + gamma * (y[t] - forecast)
            level += alpha * error
            slope += beta * error
        phase += direction
        if phase == period or phase < 0:
            phase -= direction * period
    state[0], state[1] = level, slope


@kernel
def backcast(y: Floats, rates: Floats, factors: bool, guess: Floats, scratch: Floats) -> Floats:
    """The state before the first row, found by smoothing backwards from a `guess` at the far end."""
    state = guess.copy()
    state[1] = -state[1]
    sweep(y, np.array([len(y) - 1, -1, -1]), rates, factors, state, scratch)
    state[0] += rates[3] * state[1]
    state[1] = -state[1]
    return state


@kernel
def smoothing_residuals(rates: Floats, y: Floats, form: Ints, guess: Floats, out: Floats) -> None:
    """Residuals whose least squares maximise the likelihood. `form` is (relative errors, factors)."""
    state = backcast(y, rates, form[1] == 1, guess, out)
    sweep(y, np.array([0, len(y), 1]), rates, form[1] == 1, state, out)
    log_sum, product, count = 0.0, 1.0, 0
    for t in range(len(y)):
        if np.isnan(y[t]):
            out[t] = 0.0
        elif form[0] == 0:
            out[t] = y[t] - out[t]
        else:
            product *= out[t] if out[t] > 0 else np.nan
            count += 1
            if not 1e-100 < product < 1e100:  # a logarithm per row would double the cost
                log_sum, product = log_sum + np.log(product), 1.0
            out[t] = y[t] / out[t] - 1
    if count:
        geometric_mean = np.exp((log_sum + np.log(product)) / count)
        for t in range(len(y)):
            out[t] *= geometric_mean


@kernel
def states_at(y: Floats, known: Ints, rates: Floats, factors: bool, state: Floats) -> Floats:
    """[cutoff, state] in one pass from the initial `state`, which is used up."""
    states, fitted, start = np.empty((len(known), len(state))), np.empty(len(y)), 0
    for cutoff in range(len(known)):
        sweep(y, np.array([start, known[cutoff], 1]), rates, factors, state, fitted)
        start = known[cutoff]
        for i in range(len(state)):
            states[cutoff, i] = state[i]
    return states


@kernel
def carried_variance(mean: Floats, weights: Floats, variance: float) -> Floats:
    """[cutoff, step] the variance of each step's one-step forecast, under relative errors of `variance`.
    `weights[j]` is the squared effect of an error j steps earlier."""
    carried = np.zeros(mean.shape)
    for cutoff in range(mean.shape[0]):
        for step in range(mean.shape[1]):
            total = 0.0
            for earlier in range(step):
                total += weights[step - earlier] * (mean[cutoff, earlier] ** 2 + carried[cutoff, earlier])
            carried[cutoff, step] = variance * total
    return carried
