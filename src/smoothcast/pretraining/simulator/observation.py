"""From a level in logarithms to what a user records: amounts, counts, totals, zeros and gaps."""

import numpy as np
from numpy.random import Generator

from smoothcast.data.panel import Floats
from smoothcast.kernels.jit import kernel
from smoothcast.pretraining.simulator.draws import arrivals, between, chance, wander


@kernel
def amounts(rng: Generator, logs: Floats, trend: Floats) -> Floats:
    """Effects multiply, add, or lie between. The trend compounds, or else is nearer to a straight line."""
    if chance(rng, 0.5):
        rise = trend - trend[0]
        trend = np.where(rise > 0, np.log1p(np.abs(rise) * rng.uniform(1, 2)), rise)
    level, kind = np.exp(np.minimum(np.maximum(trend - trend[0], -8), 10)), rng.random()
    if kind < 0.6:
        return level * np.exp(np.minimum(logs, 6))
    if kind < 0.8:
        return level * np.maximum(1 + logs / 2, 0) ** 2
    return np.maximum(level + logs * level[len(level) // 3], 0)


@kernel
def counts(rng: Generator, level: Floats, mean: float) -> Floats:
    """Poisson or negative binomial, around a level that starts near `mean`."""
    rates = np.minimum(level * mean / (level[: len(level) // 2 + 1].mean() + 1e-9), 1e9)
    shape, values = between(rng, 0.4, 30) * max(mean, 1.0) ** 0.7, np.empty(len(level))
    plain = chance(rng, 0.3)
    for t in range(len(level)):
        values[t] = rng.poisson(rates[t] if plain else rates[t] * rng.standard_gamma(shape) / shape)
    return values


@kernel
def intermittent(rng: Generator, y: Floats) -> Floats:
    """Many steps without demand, whose share drifts, and orders of uneven size."""
    odds = rng.uniform(-2.5, 1.5) + 1.5 * rng.random() * wander(rng, len(y), between(rng, 5, 100))
    sizes = np.exp(0.7 * rng.random() * rng.standard_normal(len(y)))
    return y * sizes * (rng.random(len(y)) * (1 + np.exp(-odds)) < 1)


@kernel
def waves(rng: Generator, steps: int) -> Floats:
    """The rate of something that spreads and dies down, once or several times."""
    time, rate, span = np.arange(steps), np.full(steps, 1e-4), min(steps, 300)
    for _ in range(1 + rng.poisson(0.8 + steps / 400)):
        rise = span * between(rng, 0.015, 0.15)
        late = (time - rng.uniform(0.1, 1.1) * steps) / rise
        fall = between(rng, 0.08, 1)
        rate += between(rng, 0.1, 1) / (np.exp(np.minimum(-late, 30)) + np.exp(np.minimum(fall * late, 30)))
    return rate


@kernel
def closures(rng: Generator, y: Floats, period: int) -> None:
    """Zeros before a launch, after an end, in stock-outs, and on a day of the week that is always closed."""
    steps = len(y)
    if chance(rng, 0.04):
        y[: int(0.6 * steps * rng.random())] = 0
    if chance(rng, 0.015):
        y[int(steps * rng.random()) :] = 0
    if chance(rng, 0.05):
        length = between(rng, 1, 8)
        for start in arrivals(rng, steps, between(rng, 0.003, 0.03)):
            y[start : start + 1 + int(length * rng.standard_exponential())] = 0
    if 5 <= period <= 7 and chance(rng, 0.08):
        y[rng.integers(0, period) :: period] = 0


@kernel
def recorded(rng: Generator, y: Floats) -> None:
    """Rounded, capped, or held between rare updates, as a price list is."""
    kind = rng.random()
    if kind < 0.08:
        grain = np.abs(np.diff(y)).mean() * between(rng, 0.2, 3) + 1e-12
        y[:] = np.rint(y / grain) * grain
    elif kind < 0.095:
        y[:] = np.minimum(y, y.mean() + y.std() * rng.uniform(0, 1.5))
    elif kind < 0.115:
        rate = between(rng, 0.03, 0.4)
        for t in range(1, len(y)):
            y[t] = y[t] if rng.random() < rate else y[t - 1]


@kernel
def gaps(rng: Generator, y: Floats) -> None:
    """Single missing values or outages. The first value stays."""
    length = between(rng, 1, 30) if chance(rng, 0.5) else 0.0
    for start in arrivals(rng, len(y), between(rng, 0.01, 0.3) / (1 + length)):
        y[max(start, 1) : start + 1 + int(length * rng.standard_exponential())] = np.nan
