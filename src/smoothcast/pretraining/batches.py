"""Batches of simulated series, on every kind of calendar."""

import numpy as np
from numpy.random import Generator

from smoothcast.data.panel import Floats
from smoothcast.models.pretrained.forward import Architecture
from smoothcast.models.pretrained.network import Examples, tensors
from smoothcast.models.pretrained.queries import longest_step
from smoothcast.models.pretrained.windows import LEAST_REACH, REACHED_CYCLES, SeriesInputs, Window, queries_of
from smoothcast.pretraining.simulator.draws import between
from smoothcast.pretraining.simulator.series import simulate

WINDOW_SHARES = (0.225, 0.55, 1.0, 1.0)  # of the context: short and middling histories, and two lots of long
STEPS_A_CUTOFF = 3
ANY = -1  # a period that is drawn
# Two periods, steps in a year, the longest history, a usual horizon, and its share of each lot of windows.
CALENDARS = np.array(
    [
        (0, 0, 1, 60, 8, 26, 3, 0, 0),  # years
        (4, 0, 4, 200, 10, 28, 17, 2, 0),  # quarters
        (12, 0, 12, 450, 22, 27, 40, 22, 0),  # months
        (52.1775, 0, 52.1775, 800, 24, 8, 26, 28, 0),  # weeks
        (7, 365.25, 365.25, 2900, 50, 5, 6, 38, 10),  # days
        (5, 260.89, 260.89, 2000, 30, 1, 1, 4, 0),  # working days
        (24, 168, 8766, 1500, 60, 1, 2, 0, 50),  # hours
        (ANY, 7, ANY, 9000, 150, 1, 1, 0, 30),  # minutes, with a day and a week
        (60, 1440, 500_000, 9000, 120, 0, 0, 0, 4),  # minutes, with an hour and a day
        (ANY, 0, ANY, 1500, 24, 2, 2, 4, 2),  # any other season
        (0, 0, ANY, 1500, 36, 1, 2, 2, 4),  # undated
    ]
)


def calendar(rng: Generator, row: Floats) -> tuple[Floats, float]:
    """Its periods, and its steps in a year."""
    periods, year = row[:2].copy(), row[2] if row[2] != ANY else between(rng, 2, 30_000)
    if periods[0] == ANY and periods[1]:
        periods[0] = (48, 48, 96, 96, 144, 288, 288, rng.integers(2, 40))[rng.integers(8)]
        periods[1], year = (
            periods[0] * (7 if rng.random() < 0.93 else rng.integers(2, 9)),
            365.25 * periods[0],
        )
        year = max(year, 1000.0)
    elif periods[0] == ANY:
        periods[0] = round(between(rng, 2, 120))
        year = periods[0] if rng.random() < 0.6 else 1000.0
    return periods, year


def simulated_window(rng: Generator, row: Floats, steps: int, each: int, long: bool) -> tuple[Window, Floats]:
    """With `each` queries in its last `steps`, and [query] what followed."""
    periods, year = calendar(rng, row)
    most, kind = min(row[3], max(LEAST_REACH, REACHED_CYCLES * periods[1])), rng.random()
    length = int(min(steps, most))
    if long and kind < 0.9:
        length = max(
            length,
            int(most * rng.uniform(0.3, 1) if periods[1] and kind < 0.45 else between(rng, steps, most)),
        )
    horizon = longest_step(periods) if rng.random() < 0.12 else min(int(row[4]), longest_step(periods))
    y, index, future = simulate(rng, length + horizon, periods, year)
    seen = np.flatnonzero(~np.isnan(y[:length]))
    length = seen[-1] + 1
    seen = seen[seen >= length - steps]
    late = rng.random(-(-each // STEPS_A_CUTOFF)) ** (0.4 if length > steps else 0.7)
    known = np.sort(seen[(late * len(seen)).astype(int)] + 1).repeat(STEPS_A_CUTOFF)[:each]
    ahead = 1 + (horizon * rng.random(each) ** 1.5).astype(int)
    return Window(SeriesInputs(y[:length], index[:length], periods, future), known, ahead), y[
        known - 1 + ahead
    ]


def simulated_batch(rng: Generator, series: int, each: int, architecture: Architecture) -> list[Examples]:
    """`series` in each lot of windows, each with `each` pairs of a cutoff and a step."""
    parts = []
    for column, share in enumerate(WINDOW_SHARES, 5):
        rows = rng.choice(len(CALENDARS), series, p=CALENDARS[:, column] / CALENDARS[:, column].sum())
        steps = max(2, round(share * architecture.context))
        drawn = [simulated_window(rng, CALENDARS[row], steps, each, share == 1) for row in rows]
        queries, view = queries_of([window for window, _ in drawn], architecture)
        with np.errstate(all="ignore"):
            values = (np.concatenate([truth for _, truth in drawn]) - queries.last) / queries.scale
        seen = np.isfinite(values) & (queries.usual > 0)
        y = np.where(seen, values, 0).clip(-1e4, 1e4).astype(np.float32)
        parts.append(tensors(Examples(queries, view, y, seen.astype(np.float32))))
    return parts
