"""What machines and crowds do: regimes, scheduled jobs, bursts, and stores that fill and are emptied."""

import math

import numpy as np
from numpy.random import Generator

from smoothcast.data.panel import Floats
from smoothcast.kernels.jit import kernel
from smoothcast.pretraining.simulator import dynamics, seasons
from smoothcast.pretraining.simulator.draws import arrivals, between, chance, wander

JOB_PERIODS = (2, 3, 4, 5, 6, 6, 10, 12, 12, 15, 24, 30, 36, 60, 72)


@kernel
def regimes(rng: Generator, steps: int) -> tuple[Floats, Floats]:
    """A level of unit size and a factor on the noise. A few states return, and some are left sooner."""
    states, stay = rng.integers(2, 5), between(rng, 8, 600)
    levels, noises = rng.standard_normal(states), np.exp(0.8 * rng.random() * rng.standard_normal(states))
    stays, out, state = stay * np.exp(rng.standard_normal(states)), np.empty((2, steps)), 0
    for t in range(steps):
        state = int(rng.integers(0, states)) if rng.random() * stays[state] < 1 else state
        out[0, t], out[1, t] = levels[state] - levels[0], noises[state]
    return out[0], out[1]


@kernel
def jobs(rng: Generator, steps: int, day: int) -> Floats:
    """Loads of unit size that come on a schedule, and are sometimes late or missed."""
    period = JOB_PERIODS[rng.integers(0, len(JOB_PERIODS))] if chance(rng, 0.7) else rng.integers(2, 100)
    period = day if day > 1 and chance(rng, 0.25) else period
    if chance(rng, 0.3):
        return seasons.repeated(rng, seasons.profile(rng, period, 1.0), steps, float(period), 0.02) / 2
    values, length, varies = np.zeros(steps), int(between(rng, 1, 1 + period / 3)), between(rng, 0.02, 0.5)
    late, missed = 0.3 * rng.random() * chance(rng, 0.3), 0.2 * rng.random() * chance(rng, 0.3)
    for start in range(rng.integers(0, period), steps, period):
        start += chance(rng, late)
        values[start : start + length] = (not chance(rng, missed)) * (1 + varies * rng.standard_normal())
    return values


@kernel
def bursts(rng: Generator, steps: int) -> Floats:
    """Jumps of about unit size with a heavy tail, which decay and make the next one likelier."""
    values, rate, tail = np.zeros(steps), between(rng, 0.002, 0.05), rng.uniform(0.3, 1)
    kept, excited = math.exp(-1 / between(rng, 0.5, 20)), rng.uniform(0, 6)
    for t in range(1, steps):
        jumps = rng.random() < rate * (1 + excited * min(values[t - 1], 1.0))
        values[t] = kept * values[t - 1] + (0.7 * math.exp(tail * rng.standard_normal()) if jumps else 0.0)
    return values


@kernel
def sawtooth(rng: Generator, steps: int) -> Floats:
    """Of unit size. It fills at a pace that may wander, and is emptied when it is full or by chance."""
    period, values, level = between(rng, 5, 300), np.empty(steps), rng.random()
    pace = np.exp(between(rng, 0.01, 0.6) * wander(rng, steps, between(rng, 1, 100))) / period
    random = chance(rng, 0.4)
    for t in range(steps):
        level += pace[t]
        if (rng.random() * period < 1) if random else (level > 1):
            level = 0.3 * level * rng.random() if random else level - 1
        values[t] = level
    return values if chance(rng, 0.75) else -values


@kernel
def machine(rng: Generator, steps: int, day: int) -> Floats:
    """A load that idles at a level, with some of the above, read to a coarse step and under a ceiling."""
    size, values, factor = between(rng, 0.005, 0.4), np.ones(steps), dynamics.volatility(rng, steps)
    if chance(rng, 0.45):
        levels, noises = regimes(rng, steps)
        values, factor = np.exp(min(size * between(rng, 2, 40), 1.5) * levels), factor * noises
    if chance(rng, 0.2):
        values += size * between(rng, 3, 30) * dynamics.level_shifts(rng, steps) * chance(rng, 0.5)
    if chance(rng, 0.4):
        values += size * between(rng, 0.2, 3) * wander(rng, steps, between(rng, 10, 1000))
    if day > 1 and chance(rng, 0.3):
        values += size * between(rng, 0.3, 6) * seasons.days_and_weeks(rng, steps, day, 7, 0.05)
    for _ in range(rng.poisson(0.7)):
        values += size * between(rng, 1, 30) * jobs(rng, steps, day)
    if chance(rng, 0.4):
        values += size * between(rng, 3, 100) * bursts(rng, steps)
    if chance(rng, 0.15):
        values += size * between(rng, 4, 100) * sawtooth(rng, steps)
    noise = dynamics.noise(rng, steps)
    values += size * factor * (np.expm1(0.6 * np.minimum(noise, 6)) if chance(rng, 0.4) else noise)
    if chance(rng, 0.3):
        grain = size * between(rng, 0.7, 5)
        values = np.rint(values / grain) * grain + between(rng, 0.001, 0.1) * size * noise * chance(rng, 0.5)
    values = np.maximum(values, 0)
    return np.minimum(values, 1 + size * between(rng, 0.5, 30)) if chance(rng, 0.15) else values


@kernel
def faults(rng: Generator, y: Floats) -> None:
    """Readings that are zero, far too large, or stuck for a while."""
    kind, length = rng.integers(0, 3), between(rng, 1, 20)
    for start in arrivals(rng, len(y), between(rng, 0.001, 0.01)):
        if kind == 0:
            y[start] *= between(rng, 2, 20)
        else:
            y[start : start + 1 + int(length * rng.random() ** 3)] = 0.0 if kind == 1 else y[start]
