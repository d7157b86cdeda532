"""The random draws that the phenomena share."""

import math

import numpy as np
from numpy.random import Generator

from smoothcast.data.panel import Floats
from smoothcast.kernels.jit import kernel


@kernel
def chance(rng: Generator, probability: float) -> bool:
    return rng.random() < probability


@kernel
def between(rng: Generator, low: float, high: float) -> float:
    """Uniform in the logarithm."""
    return low * (high / low) ** rng.random()


@kernel
def shocks(rng: Generator, steps: int) -> Floats:
    """Of about unit size: normal, or a mixture with heavy tails that may lean to one side."""
    values = rng.standard_normal(steps)
    if chance(rng, 0.6):
        rate, size, lean = between(rng, 0.02, 0.25), rng.uniform(1.5, 3.5), 0.4 * rng.standard_normal()
        for t in range(steps):
            values[t] = 0.85 * (size * (values[t] + lean) if rng.random() < rate else values[t])
    return values


@kernel
def smoothed(values: Floats, memory: float) -> Floats:
    """An AR(1) process with the variance of its shocks, which forgets in `memory` steps. In place."""
    kept = math.exp(-1 / memory)
    fresh = math.sqrt(1 - kept * kept)
    for t in range(1, len(values)):
        values[t] = kept * values[t - 1] + fresh * values[t]
    return values


@kernel
def wander(rng: Generator, steps: int, memory: float) -> Floats:
    return smoothed(rng.standard_normal(steps), memory)


@kernel
def arrivals(rng: Generator, steps: int, rate: float) -> np.ndarray:
    """The steps of events that come at `rate` a step."""
    return (rng.random(rng.poisson(rate * steps)) * steps).astype(np.int64)


@kernel
def smooth(rng: Generator, steps: int, memory: float, order: int) -> Floats:
    """A Gaussian process of unit size: one to three AR(1) filters in a row, which give the Matérn kernels."""
    kept, states, values = math.exp(-1 / memory), np.zeros(3), np.empty(steps)
    square = kept * kept
    variance = (1.0, 1 + square, 1 + 4 * square + square**2)[order - 1] / (1 - square) ** (2 * order - 1)
    for t in range(-int(min(3 * order * memory, 3000)), steps):
        value = rng.standard_normal()
        for stage in range(order):
            value = states[stage] = kept * states[stage] + value
        values[max(t, 0)] = value
    return values / math.sqrt(variance)
