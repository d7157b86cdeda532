"""What repeats: seasonal profiles, working weeks and holidays."""

import math

import numpy as np
from numpy.random import Generator

from smoothcast.data.panel import Floats
from smoothcast.kernels.jit import kernel
from smoothcast.pretraining.simulator.draws import arrivals, between, chance, wander


@kernel
def _ring(rng: Generator, phases: int, width: float) -> Floats:
    """Noise around a circle, smoothed over about `width` phases, with mean 0 and size 1."""
    values, share = rng.standard_normal(phases), 1 / (1 + width)
    for _ in range(2):
        level = 0.0
        for phase in range(phases):
            level += share * (values[phase] - level)
        for phase in range(phases):
            level += share * (values[phase] - level)
            values[phase] = level
        values = values[::-1].copy()
    return _standard(values)


@kernel
def _standard(values: Floats) -> Floats:
    return (values - values.mean()) / (values.std() + 1e-9)


@kernel
def profile(rng: Generator, phases: int, rough: float) -> Floats:
    """One cycle of unit size: a wave or any shape, with peaks or plateaus, and jagged by `rough`."""
    values = _ring(rng, phases, phases * between(rng, 0.02, 0.15))
    if chance(rng, 0.5):
        values += between(rng, 0.5, 5) * np.sin(2 * np.pi * (np.arange(phases) / phases + rng.random()))
    values, kind = _standard(values), rng.random()
    if kind < 0.2:
        values = np.exp(rng.uniform(0.3, 1.2) * values) * (1 if chance(rng, 0.6) else -1)
    elif kind < 0.35:
        values = np.tanh(rng.uniform(1, 3) * (values + 0.5 * rng.standard_normal()))
    values = _standard(values) + rough * rng.standard_normal(phases)
    if phases <= 24 and chance(rng, 0.5 * min(rough, 1.0) + 0.05):  # one busy or closed phase
        values[rng.integers(0, phases)] += between(rng, 2, 7) * (1 if chance(rng, 0.55) else -1)
    return _standard(values)


@kernel
def working_week(rng: Generator, days: int) -> Floats:
    """Days that are much alike, and then a weekend that is lower or higher."""
    values = between(rng, 0.02, 0.4) * rng.standard_normal(days)
    values[-1] -= 1
    values[-2] -= rng.uniform(0.2, 1.1) if chance(rng, 0.8) else -rng.random()
    return _standard(values) * (1 if chance(rng, 0.7) else -1)


@kernel
def repeated(rng: Generator, shape: Floats, steps: int, period: float, change: float) -> Floats:
    """A profile through time. Its size and its shape wander by about `change` a cycle."""
    phases, values, start = len(shape), np.empty(steps), float(rng.integers(0, math.ceil(period)))
    width, kept = phases * between(rng, 0.005, 0.1), math.exp(-1 / between(rng, 3, 60))
    sizes = np.exp(3 * change * rng.random() * wander(rng, int(steps / period) + 4, between(rng, 2, 30)))
    before = change * min(3.0, (1 - kept * kept) ** -0.5) * _ring(rng, phases, width)
    after, cycle = before, -1
    breaks = between(rng, 0.01, 0.1) * chance(rng, 0.15)  # the chance in a cycle of a new timetable
    for t in range(steps):
        turns = (t + start) / period
        if int(turns) > cycle:
            cycle, before, after = int(turns), after, kept * after + change * _ring(rng, phases, width)
            if rng.random() < breaks:
                after += min(0.8, change * between(rng, 3, 30)) * _ring(
                    rng, phases, phases * between(rng, 0.02, 0.15)
                )
        share, place = turns - cycle, (turns - cycle) * phases + 1e-6
        phase, beyond = int(place) % phases, place % 1
        base = shape[phase] + beyond * (shape[(phase + 1) % phases] - shape[phase])
        size = sizes[cycle] + share * (sizes[cycle + 1] - sizes[cycle])
        values[t] = size * base + before[phase] + share * (after[phase] - before[phase])
    return values


@kernel
def holidays(rng: Generator, steps: int, year: float) -> Floats:
    """Yearly events of up to unit size: single days, holiday weeks, a build-up with a lull, a summer break.
    Some keep their date, some their weekday, and some move by weeks, as Easter does."""
    values, day, side = np.zeros(steps), year / 365.25, -1.0 if chance(rng, 0.6) else 1.0
    for number in range(int(between(rng, 1, 13))):
        days = between(rng, 2, 35) if number < 4 and chance(rng, 0.6) else 1.0
        fills = min(1.0, day * (between(rng, 1, 12) if days < 5 else 1.0))  # a feast may lift its whole week
        size = side * between(rng, 0.35, 1.2) * (1 if chance(rng, 0.8) else -1) * (0.7 if days > 12 else 1.0)
        date, moves, weekly = rng.random() * 365.25, 17.0 * chance(rng, 0.2), chance(rng, 0.3)
        ramp, lull, varies = chance(rng, 0.4), 0.6 * rng.random() * chance(rng, 0.3), between(rng, 0.05, 0.4)
        for number_of_year in range(-1, int(steps / year) + 1):
            first = number_of_year * 365.25 + date + moves * rng.uniform(-1, 1)
            first = (first // 7) * 7 + int(date) % 7 if weekly or moves else first // 1
            strength = size * (1 + varies * rng.standard_normal())
            for offset in range(int(days * 1.5) + 1):
                height = (offset + 1) / days if ramp else 1.0
                step = math.floor((first + offset) * day + 1e-6)
                if 0 <= step < steps:
                    values[step] += strength * fills * (height if offset < days else -lull)
    return values


@kernel
def days_and_weeks(rng: Generator, steps: int, day: int, days: int, change: float) -> Floats:
    """A profile of unit size within each day. Days off, which include stray holidays, have another."""
    rough = between(rng, 0.01, 0.5) * min(1.0, 24 / day)
    values = repeated(rng, profile(rng, day, rough), steps, float(day), change)
    count, phase = steps // day + 3, int(np.argmin(values[:day]))  # a day begins at its quietest
    if days < 2 or chance(rng, 0.3):
        return values
    off, week, start = np.zeros(count), working_week(rng, days), rng.integers(0, days)
    week = (week - np.median(week)) / (week[-1] - np.median(week) + 1e-9)
    for number in range(count):
        off[number] = min(max(week[(number + start) % days], -1.0), 1.5)
    off[arrivals(rng, count, 0.025 * chance(rng, 0.6))] = 1.0
    for first in arrivals(rng, count, 0.005):  # a week of holidays
        off[first : first + rng.integers(2, 10)] = rng.uniform(0.5, 1.3)
    other, low = profile(rng, day, rough), values[:day].min()
    damped, reshaped, lowered = rng.uniform(-0.2, 0.8), 0.6 * rng.random(), 0.5 * rng.standard_normal() + 0.2
    if chance(rng, 0.5):  # each day of the week has a shape of its own
        week = _ring(rng, day * days, day * between(rng, 0.03, 0.2))
        values += between(rng, 0.03, 0.3) * repeated(rng, week, steps, float(day * days), 0.05)
    strength, share = between(rng, 0.2, 1.2), 0.0
    for t in range(steps):
        share += min(1.0, 10 / day) * (off[(t - phase + day) // day] - share)
        values[t] += strength * share * (reshaped * other[t % day] - damped * (values[t] - low) - lowered)
    return values
