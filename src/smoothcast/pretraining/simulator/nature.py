"""What instruments record outdoors. `day` is the steps in a day, which is 1 for daily data."""

import math

import numpy as np
from numpy.random import Generator

from smoothcast.data.panel import Floats
from smoothcast.kernels.jit import kernel
from smoothcast.pretraining.simulator import dynamics, seasons
from smoothcast.pretraining.simulator.draws import between, chance, shocks, smooth, wander


@kernel
def _wave(rng: Generator, steps: int, period: float) -> Floats:
    """Of about unit size: a sine, bent by its second harmonic."""
    values, phase, bend, lag = np.empty(steps), rng.random(), 0.35 * rng.random(), 6.3 * rng.random()
    for t in range(steps):
        angle = 2 * math.pi * (t / period + phase)
        values[t] = 1.4 * (math.sin(angle) + bend * math.sin(2 * angle + lag))
    return values


@kernel
def temperature(rng: Generator, steps: int, day: float, year: float) -> Floats:
    """Of about unit size: fronts that take days to pass, the seasons, and a daily swing that clouds damp.
    Without that swing it is air pressure."""
    values = smooth(rng, steps, day * between(rng, 0.2, 2), rng.integers(2, 4))
    values += 0.7 * rng.random() * wander(rng, steps, day * between(rng, 3, 30))
    if chance(rng, 0.8):
        values += between(rng, 0.3, 4) * _wave(rng, steps, year)
    if day > 3:
        gusts = between(rng, 0.01, 0.3) * smooth(rng, steps, day * between(rng, 0.01, 0.12), 2)
        swing = between(rng, 0.3, 2.5) if chance(rng, 0.75) else between(rng, 0.02, 0.3)
        clear = np.exp(rng.uniform(0.1, 0.6) * smooth(rng, steps, day * between(rng, 0.3, 2), 2))
        values += gusts * dynamics.volatility(rng, steps) + swing * clear * _wave(rng, steps, day)
    return values / 1.6


@kernel
def weather(rng: Generator, steps: int, day: float, year: float) -> Floats:
    """A temperature, or by the same motion a humidity under its ceiling, a wind speed or rain."""
    values, kind = temperature(rng, steps, day, year), rng.random()
    flicker = dynamics.noise(rng, steps) * dynamics.volatility(rng, steps)
    if kind < 0.5:
        height = between(rng, 3, 200) if chance(rng, 0.4) else 2 * rng.standard_normal() + 1
        return values + height + between(rng, 0.002, 0.08 if day > 3 else 0.5) * flicker
    if kind < 0.65:
        values = rng.uniform(0.6, 1.8) * (values + between(rng, 0.01, 0.2) * flicker) + rng.uniform(0, 2)
        return np.minimum(rng.uniform(1, 1.15) / (1 + np.exp(-values)), 1)
    values += between(rng, 0.1, 0.7) * wander(rng, steps, 1 + day * between(rng, 0.02, 0.3))
    values += between(rng, 0.05, 0.5) * flicker
    if kind < 0.92:
        values = np.minimum(rng.uniform(0.3, 1) * values, 5)
        return np.exp(values) if chance(rng, 0.6) else np.maximum(1 + values / 2, 0) ** 2
    return np.maximum(values + 0.5 * flicker - rng.uniform(0, 1.5), 0) ** rng.uniform(1, 2)


@kernel
def sunshine(rng: Generator, steps: int, day: float, year: float) -> Floats:
    """A clear sky's power, which clouds can only lower."""
    values, phase, date = np.empty(steps), rng.random(), rng.random()
    tilt, power, clear = rng.uniform(0.05, 0.5), rng.uniform(0.8, 1.6), rng.uniform(0, 3)
    clouds = rng.uniform(1, 2.5) * smooth(rng, steps, day * between(rng, 0.15, 1.2), rng.integers(1, 3))
    clouds += between(rng, 0.2, 1.2) * wander(rng, steps, day * between(rng, 0.01, 0.1))
    for t in range(steps):
        height = math.sin(2 * math.pi * (t / day + phase)) + tilt * math.sin(2 * math.pi * (t / year + date))
        values[t] = max(height, 0) ** power * (0.08 + 0.92 / (1 + math.exp(-clouds[t] - clear)))
    return np.minimum(values, rng.uniform(0.7, 2))


@kernel
def flow(rng: Generator, steps: int, day: float, year: float) -> Floats:
    """A river: storms, more in one season, fill a quick store and a slow one, and both drain."""
    wet = np.exp(
        rng.uniform(0, 1.3) * seasons.repeated(rng, seasons.profile(rng, 52, 0.05), steps, year, 0.1)
    )
    wet *= np.exp(rng.uniform(0.1, 0.8) * wander(rng, steps, day * between(rng, 10, 200)))
    pace = day**0.6
    rate, rise, quick = (
        between(rng, 0.05, 0.5) / pace,
        pace * between(rng, 0.5, 3),
        pace * between(rng, 2, 12),
    )
    slow, share, tail = quick * between(rng, 4, 20), rng.uniform(0.15, 0.6), rng.uniform(0.5, 1.3)
    values, runoff, surface, ground = np.empty(steps), 0.0, 0.0, rate * wet[0]
    for t in range(steps):
        rain = wet[t] * math.exp(tail * rng.standard_normal()) if rng.random() < rate else 0.0
        runoff += (rain - runoff) / (1 + rise)
        surface, ground = surface + (runoff - surface) / quick, ground + (runoff - ground) / slow
        values[t] = (1 - share) * surface + share * ground
    return (values + rate * between(rng, 0.02, 0.5)) * np.exp(between(rng, 0.003, 0.08) * shocks(rng, steps))


@kernel
def outdoors(rng: Generator, steps: int, day: float, year: float) -> Floats:
    kind = rng.random()
    if kind < 0.15 and day > 3:
        return sunshine(rng, steps, day, year)
    if kind < (0.2 if day > 3 else 0.35):
        return flow(rng, steps, day, year)
    return weather(rng, steps, day, year)
