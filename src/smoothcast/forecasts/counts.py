"""Quantiles of counts."""

import numpy as np

from smoothcast.data.panel import Floats

LARGEST_EXACT = 200  # counts up to which the probabilities are summed


def negative_binomial_quantiles(mean: Floats, variance: Floats, levels: Floats) -> Floats:
    """[..., level] from [...] moments and levels that broadcast to the result. A variance at or below the
    mean gives Poisson's law. Beyond `LARGEST_EXACT`, a gamma law of the same moments stands in."""
    from scipy.special import gammaincinv

    shape = np.broadcast_shapes((*mean.shape, 1), levels.shape)
    mean, levels = np.maximum(mean, 1e-12).ravel(), np.broadcast_to(levels, shape).reshape(-1, shape[-1])
    excess = np.maximum(variance.ravel() / mean - 1, 1e-9)
    size, counts = mean / excess, np.zeros(levels.shape)
    summed = mean < LARGEST_EXACT / 2
    rows, beyond = np.flatnonzero(summed), ~summed[:, None].repeat(shape[-1], 1)
    mass = total = np.exp(-size[rows] * np.log1p(excess[rows]))
    for count in range(LARGEST_EXACT):
        short = total[:, None] < levels[rows]
        counts[rows] += short
        rows, mass, total = (part[short.any(1)] for part in (rows, mass, total))
        if not len(rows):
            break
        mass = mass * (size[rows] + count) / (count + 1) * excess[rows] / (1 + excess[rows])
        total = total + mass
    row, level = np.nonzero(beyond | (counts == LARGEST_EXACT))
    spread = 1 + excess[row]
    far = np.round(gammaincinv(mean[row] / spread, levels[row, level]) * spread)
    counts[row, level] = np.maximum(far, counts[row, level])
    return counts.reshape(shape)
