"""Levenberg-Marquardt within bounds, for the residuals of ARMA and of exponential smoothing."""

import numpy as np

from smoothcast.data.panel import Floats, Ints
from smoothcast.kernels.jit import kernel
from smoothcast.models.baselines.arma import arma_residuals
from smoothcast.models.baselines.innovations import exact_residuals
from smoothcast.models.baselines.smoothing import smoothing_residuals

EXACT = -1  # in place of the rows that an ARMA form skips, it asks for the exact likelihood
ITERATIONS = 40
TOLERANCE = 0.02  # a step that gains less than this in -2 log likelihood is the last
NUDGE = 1e-6  # of finite differences; all parameters are of order one


def aicc(squares: Floats | float, rows: int, parameters: Ints | int) -> Floats:
    """The corrected Akaike criterion of a Gaussian fit to data of order one, up to a constant."""
    return rows * np.log(np.maximum(squares / rows, 1e-24)) + 2 * parameters * rows / (rows - parameters - 1)


@kernel(fastmath={"reassoc", "contract"})
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def sum_of_squares(theta: Floats, y: Floats, form: Ints, guess: Floats, out: Floats) -> float:
    # A branch rather than a function argument, which numba cannot cache on disk.
    if len(guess):
        smoothing_residuals(theta, y, form, guess, out)
    elif form[5] == EXACT:
        exact_residuals(theta, y, form, out)
    else:
        arma_residuals(theta, y, form, out)
    return dot(out, out)


@kernel
def _damped_step(curvature: Floats, gradient: Floats, damping: float) -> Floats:
    """Solve the damped normal equations by elimination. They are positive definite: no pivots."""
    matrix, step, size = curvature.copy(), gradient.copy(), len(gradient)
    for i in range(size):
        matrix[i, i] += damping * curvature[i, i] + 1e-30
    for i in range(size):
        for row in range(size):
            if row != i:
                ratio = matrix[row, i] / matrix[i, i]
                step[row] -= ratio * step[i]
                for column in range(size):
                    matrix[row, column] -= ratio * matrix[i, column]
    for i in range(size):
        step[i] /= -matrix[i, i]
    return step


@kernel
def minimise(theta: Floats, lower: Floats, upper: Floats, y: Floats, form: Ints, guess: Floats) -> float:
    """Move `theta` to a least sum of squares, and return that. An empty `guess` of a state means ARMA."""
    size, rows = len(theta), len(y)
    residuals, moved, jacobian = np.zeros(rows), np.zeros(rows), np.zeros((size, rows))
    gradient, curvature, trial = np.zeros(size), np.zeros((size, size)), theta.copy()
    best, damping = sum_of_squares(theta, y, form, guess, residuals), 1e-2
    if not best < np.inf:
        return np.inf
    for _ in range(ITERATIONS):
        for i in range(size):
            free, value = lower[i] < upper[i], theta[i]
            if free:
                theta[i] = value + NUDGE
                sum_of_squares(theta, y, form, guess, moved)
                theta[i] = value
                for t in range(rows):
                    jacobian[i, t] = (moved[t] - residuals[t]) * (1 / NUDGE)
                gradient[i] = dot(jacobian[i], residuals)
            if free and (value <= lower[i] if gradient[i] > 0 else value >= upper[i]):  # held by a bound
                gradient[i] = 0.0
                for t in range(rows):
                    jacobian[i, t] = 0.0
            for j in range(i + 1):
                curvature[i, j] = curvature[j, i] = dot(jacobian[i], jacobian[j])
        squares = np.inf
        while not squares < best:
            if damping > 1e4:
                return best
            step = _damped_step(curvature, gradient, damping)
            for i in range(size):
                trial[i] = min(max(theta[i] + step[i], lower[i]), upper[i])
            squares = sum_of_squares(trial, y, form, guess, moved)
            damping = damping / 4 if squares < best else damping * 8
        gain, best = rows * (best - squares) / best, squares
        residuals, moved = moved, residuals
        for i in range(size):
            theta[i] = trial[i]
        if gain < TOLERANCE:
            break
    return best
