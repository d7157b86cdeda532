"""Covariates, and how a series answers them."""

import numpy as np
from numpy.random import Generator

from smoothcast.data.panel import Floats
from smoothcast.kernels.jit import kernel
from smoothcast.pretraining.simulator import dynamics, nature, seasons
from smoothcast.pretraining.simulator.draws import arrivals, between, chance, smooth, wander


@kernel
def covariate(rng: Generator, steps: int, period: float, day: float, year: float) -> Floats:
    """Of about unit size: an event's flag, a price, the weather, another forecast, or any wandering value."""
    values, kind, length = np.zeros(steps), rng.random(), max(day, 1.0) * between(rng, 1, 8 if day else 2.5)
    if kind < (0.12 if day > 1 else 0.5):
        priced, rate = chance(rng, 0.4), between(rng, 0.02, 0.5) / length
        for start in arrivals(rng, steps, rate):
            values[start : start + int(length * between(rng, 0.8, 2.2)) + 1 - (length < 1.5)] = (
                -rng.uniform(0.5, 3) if priced else 2.0
            )
        return values + dynamics.level_shifts(rng, steps) * priced * 0.4
    if kind < 0.65 and day:
        values = nature.temperature(rng, steps, day, year)
        return values if chance(rng, 0.7) else np.exp(np.minimum(0.7 * values, 2.5))
    values = smooth(rng, steps, max(day, 1.0) * between(rng, 0.3, 10), rng.integers(1, 3))
    if period and chance(rng, 0.6):
        shape = seasons.profile(rng, min(round(period), 96), 0.1)
        values = between(rng, 0.2, 1) * values + seasons.repeated(rng, shape, steps, period, 0.05)
    return values


@kernel
def response(rng: Generator, x: Floats, day: float) -> Floats:
    """Of about unit size: straight, bent, saturating or convex, perhaps late, and of a size that may
    wander."""
    values, kind, knot = x.copy(), rng.random(), 0.6 * rng.standard_normal()
    if chance(rng, 0.35):
        share, memory, level = rng.random(), 1 + max(day, 2.0) * between(rng, 0.05, 0.8), x[0]
        for t in range(len(x)):
            level += (x[t] - level) / memory
            values[t] += share * (level - x[t])
    if kind < 0.25:  # heating and cooling
        values = np.sqrt((values - knot) ** 2 + between(rng, 0.02, 0.5)) + rng.uniform(-1, 1) * values
    elif kind < 0.33:
        values = np.tanh(between(rng, 0.7, 3) * (values - knot))
    elif kind < 0.45:
        values = np.exp(np.minimum(rng.uniform(0.4, 1) * values, 2.5))
    values -= values[: len(x) // 2 + 1].mean()
    if day > 3 and chance(rng, 0.6):
        shape = seasons.profile(rng, round(day), 0.02)
        values *= 1 + rng.uniform(0.1, 0.5) * seasons.repeated(rng, shape, len(x), day, 0.01)
    if chance(rng, 0.6):
        values *= np.exp(between(rng, 0.1, 0.7) * wander(rng, len(x), max(day, 1.0) * between(rng, 1, 60)))
    return values if chance(rng, 0.6) else -values


@kernel
def driven(rng: Generator, steps: int, period: float, day: float, year: float) -> tuple[Floats, Floats]:
    """An effect of about unit size, and [step, covariate] what the forecaster is told. Some covariates do
    nothing, some are known roughly, and some drivers are hidden. `day` is 0 if a step is longer than one."""
    count = 1 + min(rng.poisson(0.7), 3) + (rng.integers(1, 8) if chance(rng, 0.06) else 0)
    effect, shown = np.zeros(steps), np.empty((steps, count if chance(rng, 0.7) else 0))
    for k in range(count):
        x = covariate(rng, steps, period, day, year)
        if chance(rng, 0.6 if k else 0.8):
            effect += (between(rng, 0.15, 1) if k else 1.0) * response(rng, x, day)
        if chance(rng, 0.3) and x[0] != x[1]:
            x += between(rng, 0.05, 0.6) * wander(rng, steps, 1 + day * rng.random())
        if k < shown.shape[1]:
            shown[:, k] = x
    return effect, shown
