"""Batches of simulated series, on every kind of calendar."""

import numpy as np
from numpy.random import Generator

from smoothcast.data.panel import Floats, Ints
from smoothcast.kernels.jit import kernel
from smoothcast.models.pretrained.network import Examples, tensors
from smoothcast.models.pretrained.queries import Queries, describe, empty_queries, longest_step
from smoothcast.pretraining.simulator.draws import between, chance
from smoothcast.pretraining.simulator.series import simulate

WINDOW_SHARES = (0.225, 0.55, 1.0)  # of the context: short, middling and long histories
ANY = -1  # a period that is drawn
# Two periods, steps in a year, the longest history, a usual horizon, and its share of each length of window.
CALENDARS = np.array(
    [
        (0, 0, 1, 60, 8, 26, 3, 0),  # years
        (4, 0, 4, 200, 10, 28, 17, 2),  # quarters
        (12, 0, 12, 450, 20, 27, 40, 17),  # months
        (52.1775, 0, 52.1775, 600, 20, 8, 26, 25),  # weeks
        (7, 365.25, 365.25, 1500, 42, 5, 6, 27),  # days
        (5, 260.89, 260.89, 1500, 30, 1, 1, 4),  # working days
        (24, 168, 8766, 1500, 60, 1, 2, 14),  # hours
        (ANY, 7, 50_000, 4000, 150, 1, 1, 5),  # minutes, with a day and a week
        (60, 1440, 500_000, 5000, 120, 0, 0, 1),  # minutes, with an hour and a day
        (ANY, 0, ANY, 600, 24, 2, 2, 3),  # any other season
        (0, 0, ANY, 1500, 24, 1, 2, 2),  # undated
    ]
)


@kernel
def calendar(rng: Generator, row: Floats) -> tuple[Floats, float]:
    """Its periods, and its steps in a year."""
    periods, year = row[:2].copy(), row[2] if row[2] != ANY else between(rng, 2, 3000)
    if periods[0] == ANY and periods[1]:
        periods[0] = (48, 48, 96, 144, 288, rng.integers(2, 40))[rng.integers(0, 6)]
        periods[1] = periods[0] * (7 if chance(rng, 0.85) else rng.integers(2, 9))
    elif periods[0] == ANY:
        periods[0] = round(between(rng, 2, 120))
        year = periods[0] if chance(rng, 0.6) else 1000.0
    return periods, year


@kernel
def _simulated(
    rng: Generator, rows: Ints, steps: int, each: int, long: bool
) -> tuple[Queries, Floats, Floats]:
    queries, truth = empty_queries(len(rows), steps, each), np.empty((len(rows), each))
    known, ahead = np.empty(each, np.int64), np.empty(each, np.int64)
    for window in range(len(rows)):
        row = CALENDARS[rows[window]]
        periods, year = calendar(rng, row)
        length = int(between(rng, steps, row[3])) if long and chance(rng, 0.85) else int(min(steps, row[3]))
        if long and periods[1] and chance(rng, 0.5):
            length = int(max(steps, rng.uniform(0.3, 1) * row[3]))
        horizon = longest_step(periods) if chance(rng, 0.1) else min(int(row[4]), longest_step(periods))
        y, index = simulate(rng, length + horizon, periods, year)
        first = max(length - steps, 0)
        y[first] = y[
            np.flatnonzero(~np.isnan(y[: first + 1]))[-1]
        ]  # so that every cutoff has a value to end at
        for query in range(each):
            known[query] = first + 1 + int((length - first) * rng.random() ** (0.4 if first else 0.7))
            while np.isnan(y[known[query] - 1]):
                known[query] -= 1
            ahead[query] = 1 + int(horizon * rng.random() ** 1.5)
            truth[window, query] = y[known[query] - 1 + ahead[query]]
        describe(y[:length], index[:length], periods, steps, known, ahead, queries, window)
    values = (truth.ravel() - queries.last) / queries.scale
    seen = np.isfinite(values) & (queries.usual > 0)
    return queries, np.where(seen, values, 0).clip(-1e4, 1e4).astype(np.float32), seen.astype(np.float32)


def simulated_batch(rng: Generator, series: int, queries: int, context: int) -> list[Examples]:
    """`series` of each length of window, each with `queries` pairs of a cutoff and a step."""
    parts = []
    for column, share in enumerate(WINDOW_SHARES, 5):
        rows = rng.choice(len(CALENDARS), series, p=CALENDARS[:, column] / CALENDARS[:, column].sum())
        parts.append(
            tensors(Examples(*_simulated(rng, rows, max(2, round(share * context)), queries, share == 1)))
        )
    return parts
