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
