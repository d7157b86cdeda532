"""The state space around the LSTM's output: y = level + smoother + error + pattern.

The plain LSTM is the case in which level, trend and smoother are zero with no variance.
"""

import math

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.kernels.jit import inlined

LEVEL, TREND, SMOOTHER, LOGIT, STEP, ERROR, PATTERN = range(7)  # STEP is alpha times the error
STATES = 7
LARGEST_MOVE = 5.0  # of the log noise variance in one update, so that a spike cannot overflow it

TRANSITION = np.diag([1.0, 1, 1, 1, 0, 0, 0])
TRANSITION[LEVEL, TREND] = TRANSITION[SMOOTHER, STEP] = 1


@inlined
def predict(mean: Floats, cov: Floats, z: float, vz: float, noise: float) -> tuple[float, float]:
    """Apply TRANSITION in place, bring in the pattern and the error, and give the moments of y."""
    for target, source in (LEVEL, TREND), (SMOOTHER, STEP):
        mean[target] += mean[source]
        for k in range(STATES):
            cov[target, k] += cov[source, k]
        for k in range(STATES):
            cov[k, target] += cov[k, source]
    for fresh in STEP, ERROR, PATTERN:
        mean[fresh] = 0.0
        for k in range(STATES):
            cov[fresh, k] = cov[k, fresh] = 0.0
    mean[PATTERN], cov[PATTERN, PATTERN], cov[ERROR, ERROR] = z, vz, noise
    slow = cov[LEVEL, LEVEL] + 2 * cov[LEVEL, SMOOTHER] + cov[SMOOTHER, SMOOTHER]
    return mean[LEVEL] + mean[SMOOTHER] + z, max(slow, 0.0) + vz + noise


@inlined
def observe(mean: Floats, cov: Floats, miss: float, variance: float, shared: Floats) -> None:
    """The Kalman update, in place. `shared` is scratch for each state's covariance with y."""
    for k in range(STATES):
        shared[k] = cov[k, LEVEL] + cov[k, SMOOTHER] + cov[k, ERROR] + cov[k, PATTERN]
    for k in range(STATES):
        gain = shared[k] / variance
        mean[k] += gain * miss
        for j in range(k + 1):
            cov[k, j] = cov[j, k] = cov[k, j] - gain * shared[j]
        cov[k, k] = max(cov[k, k], 0.0)


@inlined
def take_step(mean: Floats, cov: Floats) -> None:
    """Fill STEP with the product of the error and alpha, the linearised logistic of LOGIT."""
    alpha, error = 0.5 + 0.5 * math.tanh(mean[LOGIT] / 2), mean[ERROR]
    slope = alpha * (1 - alpha)
    spread, joint = slope * slope * cov[LOGIT, LOGIT], slope * cov[LOGIT, ERROR]
    for k in range(STATES):
        cov[STEP, k] = cov[k, STEP] = error * slope * cov[LOGIT, k] + alpha * cov[ERROR, k]
    mean[STEP] = alpha * error + joint
    cov[STEP, STEP] = (
        (spread + alpha * alpha) * cov[ERROR, ERROR]
        + spread * error * error
        + joint * (joint + 2 * alpha * error)
    )


@inlined
def learned_noise(u: float, vu: float) -> float:
    """The expected variance of the error, from the moments of its logarithm."""
    return math.exp(min(max(u + vu / 2, -20.0), 20.0))


@inlined
def noise_update(noise: float, vu: float, error: float, error_variance: float) -> tuple[float, float]:
    """AGVI: the update (d, e) of the log noise variance, from the posterior of the error."""
    prior = 3 * math.expm1(min(vu, 20.0)) + 2  # the variance of the squared error, over noise squared
    square, spread = error * error / noise, error_variance / noise
    d = (square + spread - 1) / prior
    e = (2 * spread * spread + 4 * square * spread - prior) / (prior * prior)
    return min(d, LARGEST_MOVE / vu), min(e, 1 / vu)


def smoothed(means: Floats, covs: Floats) -> tuple[Floats, Floats]:
    """The Rauch-Tung-Striebel smoother, from a filter's [step, (prior, posterior), ...] moments."""
    mean, cov = means[:, 1].copy(), covs[:, 1].copy()
    gains = covs[:-1, 1] @ TRANSITION.T @ np.linalg.pinv(covs[1:, 0], 1e-13, hermitian=True)
    for t, gain in reversed(list(enumerate(gains))):
        mean[t] += gain @ (mean[t + 1] - means[t + 1, 0])
        cov[t] += gain @ (cov[t + 1] - covs[t + 1, 0]) @ gain.T
    return mean, cov
