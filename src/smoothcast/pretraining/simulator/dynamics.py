"""How a level moves: noise, walks, growth, cycles and breaks. `year` is the steps in a year."""

import math

import numpy as np
from numpy.random import Generator

from smoothcast.data.panel import Floats
from smoothcast.kernels.jit import kernel
from smoothcast.pretraining.simulator.draws import arrivals, between, chance, shocks, smoothed, wander


@kernel
def volatility(rng: Generator, steps: int) -> Floats:
    """A factor on the shocks: constant, or drifting in calm and rough spells."""
    if chance(rng, 0.5):
        return np.ones(steps)
    return np.exp(rng.uniform(0.15, 0.6) * wander(rng, steps, between(rng, 5, 150)))


@kernel
def noise(rng: Generator, steps: int) -> Floats:
    """Of unit size: white, persistent, or with a rebound after each shock."""
    values, kind = shocks(rng, steps), rng.random()
    if kind < 0.4:
        return smoothed(values, between(rng, 0.4, 4))
    if kind < 0.5:
        values[1:] -= rng.uniform(0.1, 0.5) * values[:-1].copy()
    return values


@kernel
def walk(rng: Generator, moves: Floats, year: float) -> Floats:
    """A random walk or near one, whose steps may have momentum."""
    if chance(rng, 0.45):
        moves = 0.8 * smoothed(moves, between(rng, 0.5, 3))
    kept = 1.0 if chance(rng, 0.6) else math.exp(-1 / (between(rng, 0.5, 6) * max(year, 4.0)))
    for t in range(1, len(moves)):
        moves[t] += kept * moves[t - 1]
    return moves


@kernel
def weather(rng: Generator, steps: int, memory: float) -> Floats:
    """Spells above and below the usual level, rough or smooth, of unit size."""
    values = smoothed(shocks(rng, steps), memory)
    if chance(rng, 0.5):
        share = 1 / (1 + memory * between(rng, 0.05, 0.6))
        for t in range(1, steps):
            values[t] = values[t - 1] + share * (values[t] - values[t - 1])
    return values


@kernel
def growth(rng: Generator, steps: int, year: float) -> Floats:
    """Growth is more common than decline, and its rate wanders or breaks."""
    size = between(rng, 0.4, 2.2)
    rate = np.full(steps, size * (0.04 + 0.038 * rng.standard_normal()))
    if chance(rng, 0.7):
        rate += size * between(rng, 0.01, 0.07) * wander(rng, steps, year * between(rng, 0.5, 7))
    if chance(rng, 0.4):  # what is young grows faster
        rate *= 0.3 + 1.5 * np.exp(-np.arange(steps) / (year * between(rng, 3, 25)))
    if chance(rng, 0.35):
        for start in arrivals(rng, steps, 1 / (year * between(rng, 3, 20))):
            rate[start:] += size * (0.02 + 0.055 * rng.standard_normal()) - rate[start] * rng.uniform(0.5, 1)
    return np.cumsum(rate) / year


@kernel
def drift(rng: Generator, steps: int) -> Floats:
    """A smooth swing whose slope is of unit size, as a year looks from within a few weeks."""
    return np.cumsum(wander(rng, steps, between(rng, 15, 1000)))


@kernel
def saturation(rng: Generator, steps: int) -> Floats:
    """Early growth that levels off, and may turn into decline."""
    time = np.arange(steps) / (steps * between(rng, 0.05, 0.8))
    rise = -between(rng, 0.3, 3.5) * np.exp(-time)
    return rise - between(rng, 0.03, 0.4) * time if chance(rng, 0.3) else rise


@kernel
def cycle(rng: Generator, steps: int, period: float) -> Floats:
    """A damped AR(2) oscillation of unit size, such as a business cycle."""
    radius, values = math.exp(-1 / (period * between(rng, 0.3, 4))), rng.standard_normal(steps + 100)
    pull = 2 * radius * math.cos(2 * math.pi / period)
    for t in range(2, len(values)):
        values[t] += pull * values[t - 1] - radius * radius * values[t - 2]
    return values[100:] / values.std()


@kernel
def level_shifts(rng: Generator, steps: int) -> Floats:
    """Of unit size. Some fade."""
    jumps = np.zeros(steps)
    for start in arrivals(rng, steps, between(rng, 0.003, 0.03)):
        jumps[start] = rng.standard_normal()
    kept = 1.0 if chance(rng, 0.6) else math.exp(-1 / between(rng, 3, 40))
    for t in range(1, steps):
        jumps[t] += kept * jumps[t - 1]
    return jumps


@kernel
def outliers(rng: Generator, steps: int) -> Floats:
    """Of unit size, often all to one side."""
    values, side = np.zeros(steps), rng.integers(-1, 2)
    for step in arrivals(rng, steps, between(rng, 0.004, 0.06)):
        values[step] = side + (0.5 if side else 1.0) * rng.standard_normal()
    return values


@kernel
def promotions(rng: Generator, steps: int, length: int) -> Floats:
    """Lifts that last about `length` steps, some with a dip afterwards."""
    values, size, dip = np.zeros(steps), between(rng, 0.25, 2.3), 0.2 * rng.random() * chance(rng, 0.4)
    for start in arrivals(rng, steps, between(rng, 0.03, 0.3) / length):
        stop, lift = start + max(1, round(length * between(rng, 0.6, 2.2))), size * between(rng, 0.4, 1.5)
        values[start:stop] = lift
        values[stop : stop + length] = -dip * lift
    return values


@kernel
def collapse(rng: Generator, steps: int, year: float) -> Floats:
    """A sudden fall, a spell at the bottom, and a recovery that may stop short."""
    time, pace = np.arange(steps) - rng.random() * steps, min(max(year, 4.0), 365.0)
    fall, bottom = max(1.0, pace * between(rng, 0.01, 0.1)), pace * between(rng, 0.03, 0.4)
    lasting = 0.4 * rng.random() * chance(rng, 0.6)
    left = lasting + (1 - lasting) * np.exp(-np.maximum(time - bottom, 0) / (pace * between(rng, 0.08, 1.2)))
    return np.log1p(-rng.uniform(0.2, 0.95) * np.minimum(np.maximum(time / fall, 0), 1) * left)
