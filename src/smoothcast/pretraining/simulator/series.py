"""One simulated series: which phenomena it has, how large they are, and what its peers look like."""

import math

import numpy as np
from numpy.random import Generator

from smoothcast.data.panel import Floats
from smoothcast.kernels.jit import kernel
from smoothcast.models.pretrained.peers import standardized
from smoothcast.pretraining.simulator import drivers, dynamics, machines, nature, observation, seasons
from smoothcast.pretraining.simulator.draws import between, chance, shocks, smooth, wander

DAYS = 365.25


@kernel
def seasonal(rng: Generator, steps: int, periods: Floats, year: float, error: float) -> Floats:
    """All that follows the calendar, beside errors of size `error`. A season may be absent."""
    values, period, change = np.zeros(steps), periods[0], between(rng, 0.02, 0.25)
    size = min(error * between(rng, 0.4, 9), rng.uniform(0.3, 0.9))
    if not period:
        return values
    if year > 2 * DAYS:
        if chance(rng, 0.88):
            size = max(size, between(rng, 0.03, 0.8) * chance(rng, 0.8))
            change = min(change, between(rng, 0.3, 3 if chance(rng, 0.7) else 30) * error / size)
            values += size * seasons.days_and_weeks(
                rng, steps, round(period), round(periods[1] / period), change
            )
        if periods[1] and chance(rng, 0.7 if periods[1] > 10 * period else 0.15):
            values += between(rng, 0.03, 0.5) * seasons.repeated(
                rng, seasons.profile(rng, 96, 0.05), steps, periods[1], change
            )
        return values
    if year > 200:
        if chance(rng, 0.8):
            week = round(period)
            shape = (
                seasons.working_week(rng, week)
                if chance(rng, 0.55)
                else seasons.profile(rng, week, between(rng, 0.1, 2))
            )
            values += size * seasons.repeated(rng, shape, steps, period, change / 3)
        size, period = min(error * between(rng, 0.3, 5 if chance(rng, 0.6) else 30), 0.7), year
        change *= between(rng, 0.2, 1)
    if chance(rng, 0.72 if period < 50 else 0.65):
        rough = between(rng, 0.1, 2) if period < 50 else between(rng, 0.01, 0.6)
        shape = seasons.profile(rng, min(round(period), 52), rough)
        values += (size if period < 50 else 0.6 * size) * seasons.repeated(rng, shape, steps, period, change)
    if period == year and chance(rng, 0.7 if year > 50 else 0.25):
        values += min(error * between(rng, 3, 25), rng.uniform(0.6, 1.5)) * seasons.holidays(rng, steps, year)
    return values


@kernel
def level(rng: Generator, steps: int, year: float, walk: float, error: float) -> Floats:
    """The slow part, from a walk with steps of size `walk`."""
    values = dynamics.walk(rng, walk * shocks(rng, steps) * dynamics.volatility(rng, steps), year)
    if chance(rng, 0.85 if year < 20 else 0.65):
        values += dynamics.growth(rng, steps, year)
    if year > 20 and chance(rng, 0.25):
        values += min(error * between(rng, 0.01, 0.5), 1.5 / steps) * dynamics.drift(rng, steps)
    if chance(rng, 0.12):
        values += dynamics.saturation(rng, steps)
    if chance(rng, 0.2):
        values += min(error * between(rng, 1.5, 8), 0.7) * dynamics.level_shifts(rng, steps)
    if chance(rng, 0.1):  # one step that lasts
        values[int(steps * rng.random() ** 0.4) :] += (
            min(error * between(rng, 3, 30), 1) * rng.standard_normal()
        )
    if year > 40 and chance(rng, 0.06):
        values += min(error * between(rng, 2, 15), 0.8) * machines.regimes(rng, steps)[0]
    if chance(rng, 0.2):
        period = min(max(year * between(rng, 2.5, 10), 5.0), between(rng, 30, 200))
        values += min(error * between(rng, 0.7, 5), 0.4) * dynamics.cycle(rng, steps, period)
    if year > 1 and chance(rng, 0.03 if year < 20 else 0.06):
        values += dynamics.collapse(rng, steps, year)
    return values


@kernel
def market(rng: Generator, steps: int) -> Floats:
    """A price: a random walk with spells of volatility, and little else."""
    size = between(rng, 0.002, 0.04)
    moves = shocks(rng, steps) * dynamics.volatility(rng, steps)
    return np.exp(size * np.cumsum(moves - moves.mean() * chance(rng, 0.5) + 0.02 * rng.standard_normal()))


@kernel
def textbook(rng: Generator, steps: int, periods: Floats) -> Floats:
    """A line, waves that never change, and plain noise."""
    noise, time = between(rng, 0.001, 0.1), np.arange(steps)
    values = 1 + time / steps * between(rng, 0.02, 2) * rng.uniform(-0.4, 1) * chance(rng, 0.7)
    for period in periods[0], periods[1], between(rng, 5, 80) * chance(rng, 0.1):
        if period and chance(rng, 0.8):
            wave = np.sin(2 * np.pi * (time / period + rng.random()))
            if period < 30 and chance(rng, 0.4):
                wave = seasons.repeated(rng, seasons.profile(rng, round(period), 0.5), steps, period, 0.0)
            values += between(rng, 0.03, 0.4) * wave * (values if chance(rng, 0.3) else np.ones(steps))
    return values + noise * rng.standard_normal(steps)


@kernel
def simulate(rng: Generator, steps: int, periods: Floats, year: float) -> tuple[Floats, Floats, Floats]:
    """A series, its peer index and its [step, covariate] drivers; the last two may be empty. It has two
    `periods`, with 0 for none."""
    day, kind = year / DAYS if year > 2 * DAYS else 1.0 * (year > 200), rng.random()
    day = periods[0] if day > 1 and periods[0] and periods[1] != 1440 else min(day, 1440.0)
    index, future = np.zeros(0), np.zeros((steps, 0))
    if kind < 0.025:
        y = textbook(rng, steps, periods)
    elif kind < (0.22 if day > 1 else 0.12 * day):
        y = nature.outdoors(rng, steps, day, max(year, DAYS * day))
    elif kind < (0.37 if day > 1 else 0.14 * day):
        y = machines.machine(rng, steps, round(day))
    elif kind < 0.7 and day > 1 and periods[0]:
        y, index, future = load(rng, steps, periods, day, year)
    else:
        y, index, future = activity(rng, steps, periods, day, year)
    if not len(index) and kind < 0.37 and chance(rng, 0.4):  # unrelated, or sharing only the seasons
        other = seasonal(rng, steps, periods, year, 0.1) + 0.2 * wander(rng, steps, between(rng, 1, 200))
        index = standardized(other + y / (y.std() + 1e-9) * between(rng, 0.02, 0.5) * chance(rng, 0.5))
    if day and chance(rng, 0.05):
        machines.faults(rng, y)
    if chance(rng, 0.15):
        observation.gaps(rng, y)
    return y, index, future


@kernel
def load(
    rng: Generator, steps: int, periods: Floats, day: float, year: float
) -> tuple[Floats, Floats, Floats]:
    """What many people do together, through the day and the week: power, traffic, calls, or power's price."""
    size, noise = between(rng, 0.08, 1.0), between(rng, 0.01, 0.3)
    week, change = round(periods[1] / day) if day == periods[0] else 7, noise * between(rng, 0.05, 0.5)
    calendar = size * seasons.days_and_weeks(rng, steps, round(day), week, change)
    quick = smooth(rng, steps, day * between(rng, 0.02, 0.4), rng.integers(1, 3))
    quick = size * noise * (quick + between(rng, 0.05, 1) * dynamics.noise(rng, steps))
    quick *= dynamics.volatility(rng, steps)
    if chance(rng, 0.5):  # some hours are noisier than others
        quick *= np.exp(0.5 * rng.uniform(-1, 1) * calendar / size)
    if chance(rng, 0.25):
        quick += (
            size * noise * between(rng, 1, 6) * machines.bursts(rng, steps) * (1 if chance(rng, 0.6) else -1)
        )
    slow = size * between(rng, 0.03, 0.6) * smooth(rng, steps, day * between(rng, 2, 40), rng.integers(1, 3))
    future = np.zeros((steps, 0))
    if chance(rng, 0.7):
        effect, future = drivers.driven(rng, steps, periods[0], day, year)
        quick += min(size * max(between(rng, 0.05, 1), noise / 2), 0.5) * effect
    y = observation.amounts(rng, calendar + quick, slow)
    if chance(rng, 0.12):
        y = observation.counts(rng, y, between(rng, 5, 3000))
    return y, peers(rng, periods, year, size * noise, calendar, slow, quick), future


@kernel
def activity(
    rng: Generator, steps: int, periods: Floats, day: float, year: float
) -> tuple[Floats, Floats, Floats]:
    """What people do: sales, traffic, load, prices and the economy."""
    # Some series live faster than their calendar, and none as slowly as minutes would suggest.
    pace = min(year, 3000.0) * (between(rng, 0.03, 1) if year > 20 and chance(rng, 0.3) else 1.0)
    walk = between(rng, 0.012, 0.2) / math.sqrt(pace)
    noise = (
        between(rng, 0.003, 0.12)
        if year < 2
        else between(rng, 0.003, 0.3)
        if year < 20
        else between(rng, 0.01, 0.35)
    )
    if chance(rng, 0.2 if year < 20 or year > 2 * DAYS else 0.05):  # an aggregate, or a physical process
        noise, walk = 0.15 * noise, walk * (between(rng, 0.1, 1) if year > 20 else 1.0)
        noise *= between(rng, 0.1, 1) if year > 20 else 1.0
    error = math.hypot(noise, 1.5 * walk)

    calendar, slow = seasonal(rng, steps, periods, year, error), level(rng, steps, pace, walk, error)
    quick = noise * dynamics.noise(rng, steps) * dynamics.volatility(rng, steps)
    spells = np.zeros(steps)
    if chance(rng, 0.85 if year > 2 * DAYS else 0.5 if year > 20 else 0.2):
        memory = between(rng, 1.5, 25) * (max(periods[0], 12.0) / 8 if year > 2 * DAYS else 1.0)
        spells = min(noise * between(rng, 0.4, 8 if year > 2 * DAYS else 2), 0.5) * dynamics.weather(
            rng, steps, memory
        )
    if year > 2 * DAYS and chance(rng, 0.4):  # hot and cold days, which also change the daily swing
        days = dynamics.weather(rng, steps, max(periods[0], 12.0) * between(rng, 0.7, 8))
        spells += min(calendar.std() * between(rng, 0.1, 1), 0.4) * days
        calendar *= 1 + rng.uniform(-0.1, 0.3) * np.tanh(days)
    if periods[0] and chance(rng, 0.25):  # some phases are noisier than others
        shape = seasons.profile(rng, min(round(periods[0]), 96), 0.3)
        quick *= np.exp(0.5 * rng.random() * seasons.repeated(rng, shape, steps, periods[0], 0.01))
    if chance(rng, 0.3):
        quick += min(error * between(rng, 2.5, 8), 1.2) * dynamics.outliers(rng, steps)
    if 10 < year < 2 * DAYS and noise > 0.04 and chance(rng, 0.3 if year > 20 else 0.08):
        quick += dynamics.promotions(rng, steps, rng.integers(2, 12) if year > 200 else 1)

    if day > 1 and chance(rng, 0.3):  # what many people do together changes smoothly
        quick = between(rng, 0.1, 0.6) * quick + noise * smooth(rng, steps, day * between(rng, 0.02, 0.2), 2)
    if day and chance(rng, 0.12):
        quick += min(error * between(rng, 1.5, 8), 0.9) * np.log1p(machines.bursts(rng, steps)) * 2
    future = np.zeros((steps, 0))
    if chance(rng, 0.55 if day > 1 else 0.35 if year > 20 else 0.12):
        effect, future = drivers.driven(rng, steps, periods[0], day, max(year, DAYS * day))
        size = max(error * between(rng, 0.4, 6), calendar.std() * between(rng, 0.05, 1) * (day > 1))
        spells += min(size, 0.6) * effect

    y, kind = observation.amounts(rng, calendar + spells + quick, slow), rng.random()
    if kind < 0.05:
        y, calendar = market(rng, steps), 0 * calendar
    elif kind < 0.08:  # an outbreak, or its running total
        y = observation.counts(
            rng, observation.waves(rng, steps) * np.exp(calendar + spells + quick), between(rng, 0.05, 500)
        )
        y = np.cumsum(y) if chance(rng, 0.7) else y
    elif kind < 0.13:  # a temperature or a balance, with no natural zero
        y = calendar + spells + quick + slow
        y = (y - y[: steps // 2 + 1].mean() + 2 * y.std() * rng.standard_normal()) * (
            1 if chance(rng, 0.7) else -1
        )
    elif kind < 0.17 and year > 2 * DAYS:  # nothing at night
        y = np.maximum(calendar - calendar.std() * rng.uniform(-0.8, 0.3), 0) * np.exp(spells + quick)
    elif kind > (0.76 if year > 10 else 0.95):
        sparse = chance(rng, 0.45)
        if sparse and chance(rng, 0.6):  # a slow item comes into and goes out of use
            y *= np.exp(between(rng, 0.2, 1.2) * wander(rng, steps, between(rng, 8, 120)))
        if sparse and chance(rng, 0.3):  # or is phased out
            y *= np.exp(-np.arange(steps) / (steps * between(rng, 0.3, 3)))
        y = observation.intermittent(rng, y) if sparse and chance(rng, 0.3) else y
        y = observation.counts(rng, y, between(rng, 0.08, 3) if sparse else between(rng, 3, 300))
    observation.recorded(rng, y)
    if year > 3 and kind > 0.13:
        observation.closures(rng, y, round(periods[0]))
    return y, peers(rng, periods, year, error, calendar, slow, spells + quick), future


@kernel
def peers(
    rng: Generator, periods: Floats, year: float, error: float, calendar: Floats, slow: Floats, quick: Floats
) -> Floats:
    """The mean of a panel's other series, which share some, all or none of each part of this one."""
    if chance(rng, 0.4):
        return np.zeros(0)
    steps, averaged = len(slow), between(rng, 0.05, 1)
    related = chance(rng, 0.75 if year < 2 * DAYS else 0.5)
    others = error * averaged * rng.standard_normal(steps) + error * np.cumsum(
        rng.standard_normal(steps)
    ) * between(rng, 0.02, 0.3)
    if not related or chance(rng, 0.5 if year < 200 else 0.9):  # weeks and days seldom have one shape
        unlike = between(rng, 0.05 if year < 200 else 0.2, 1) if related else averaged
        others += unlike * seasonal(rng, steps, periods, year, error)
    if related:
        others += calendar + slow * rng.random() * chance(rng, 0.6) + quick * rng.random() * chance(rng, 0.5)
    return standardized(others)
