"""Noise for simulating paths with little Monte Carlo error."""

from statistics import NormalDist

import numpy as np

from smoothcast.data.panel import Floats


def balanced_noise(steps: int, paths: int, rng: np.random.Generator) -> Floats:
    """[step, path] standard normal noise whose steps are nearly uncorrelated, and each hold the
    normal law's evenly spaced quantiles."""
    noise = rng.standard_normal((steps, paths))
    if steps < paths:
        noise = np.linalg.qr((noise - noise.mean(1, keepdims=True)).T)[0].T
    scores = np.array([NormalDist().inv_cdf((rank + 0.5) / paths) for rank in range(paths)])
    return scores[noise.argsort(1).argsort(1)]


def total_variance(paths: Floats) -> tuple[Floats, Floats]:
    """The law of total variance: that of the mean between draws, and the mean of that within a draw.

    `paths` is [2, mirror, ..., draw]. Its two halves are independent given the draw, so their covariance
    is the first part, and half their squared difference the second.
    """
    first, second = (means - means.mean(-1, keepdims=True) for means in paths.mean(1))
    between = (first * second).sum(-1) / (paths.shape[-1] - 1)
    return between.clip(min=0), np.square(paths[0] - paths[1]).mean((0, -1)) / 2
