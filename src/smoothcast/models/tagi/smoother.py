"""The LSTM's smoother: what later observations say about earlier states and outputs."""

from typing import NamedTuple

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.models.tagi import reference
from smoothcast.models.tagi.reference import FLOOR, Weights


class Smoothed(NamedTuple):
    cells: Floats  # [step, layer, (h, c), (mean, variance), unit]
    outputs: Floats  # [step, (mean, variance)]


def smooth_back(posterior: Floats, gain: Floats, later: Floats, later_prior: Floats) -> Floats:
    """One Rauch-Tung-Striebel step on diagonal Gaussians. `gain` is [unit, later unit]."""
    moved = posterior + np.array([gain @ (later[0] - later_prior[0]), gain**2 @ (later[1] - later_prior[1])])
    moved[1] = np.where(moved[1] > 0, moved[1], FLOOR)
    return moved


def smooth(weights: Weights, cells: Floats, window: Floats, y: Floats, x: Floats, noise: float) -> Smoothed:
    """Filter `y` from a first state with the weights held, then smooth h, c and the output, each on its own.

    `noise` is the variance of the observations, or 0 to take it from the network.
    """
    priors, posteriors, outputs = [], [], []
    for value, covariates in zip(y, x, strict=True):
        layers, out = reference.forward(weights, np.hstack([[covariates, 0 * covariates], window]), cells)
        (z, vz), d, e = out[:, 0], np.zeros(2), np.zeros(2)
        if not np.isnan(value):
            variance = vz + (noise or np.exp(out[0, 1] + out[1, 1] / 2))
            d[0], e[0] = (value - z) / variance, -1 / variance
        _, cells = reference.update(weights, layers, d, e, learn=False)
        outputs.append([[z, vz], [z + vz * d[0], vz + vz**2 * e[0]]])
        window = np.c_[window[:, 1:], outputs[-1][1]]
        priors.append(layers)
        posteriors.append(cells)

    filtered = np.array(outputs)[..., None]
    states, z = np.array(posteriors), filtered[:, 1].copy()
    (w, vw), bias_variance = weights.output[:, 0, :-1], weights.output[1, 0, -1]
    for t in range(len(y) - 2, -1, -1):
        for index, (matrix, later) in enumerate(zip(weights.layers, priors[t + 1], strict=True)):
            h, c = posteriors[t][index]
            joint = h[1, :, None] * later.jacobian(matrix)[-h.shape[1] :]  # of h now and h a step later
            gains = joint / (later.h[1] + 1e-12), np.diag(c[1] * later.forget / (later.c[1] + 1e-12))
            for part, (gain, prior) in enumerate(zip(gains, (later.h, later.c), strict=True)):
                states[t, index, part] = smooth_back(
                    states[t, index, part], gain, states[t + 1, index, part], prior
                )
        outputs_joint = bias_variance + vw @ (np.diag(joint) + later.h[0] * h[0]) + w @ joint @ w
        z[t] = smooth_back(z[t], outputs_joint / filtered[t + 1, 0, 1:], z[t + 1], filtered[t + 1, 0])
    return Smoothed(states, z[..., 0])
