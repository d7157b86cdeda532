"""What the network's head is given for a query: one cutoff, and one step ahead of it."""

import math
from typing import Any, NamedTuple

import numpy as np

from smoothcast.data.panel import Floats, Ints
from smoothcast.kernels.jit import kernel
from smoothcast.models.pretrained.filters import (
    EVIDENCE,
    INPUTS,
    LEVELS,
    MIDDLE,
    SEASONAL,
    SLOPES,
    TIME,
    VALUE,
    filtered,
)
from smoothcast.models.pretrained.history import history_of, squash
from smoothcast.models.pretrained.seasons import (
    CYCLES,
    ESTIMATES,
    LONG,
    SPREAD,
    ZEROS,
    seasonal_estimates,
    workspace,
)

REFERENCES = SEASONAL + SLOPES
FEATURES = INPUTS + EVIDENCE + REFERENCES + 13
HEIGHTS = [19, FEATURES - 8]  # the features that say how far the last value and the target lie from zero
FAMILIAR_HEIGHTS = (-30.0, 300.0)  # in typical errors


class Queries(NamedTuple):
    """Arrays or tensors. Values are measured from the last one, in units of the cutoff's scale."""

    inputs: Any  # [window, step, INPUTS] from each window's start, and zeros after its end
    window: Any  # [query]
    position: Any  # [query] of the cutoff in its window
    features: Any  # [query, FEATURES]
    levels: Any  # [query, LEVELS]
    references: Any  # [query, REFERENCES, LEVELS] what a season or a slope adds to each level by the target
    unit: Any  # [query] a first guess at the error's size
    usual: Any  # [query] the history's mean absolute change
    floor: Any  # [query] where zero lies, for a series that was never negative
    last: Any  # [query] in the data's units, as is
    scale: Any  # [query]


@kernel
def empty_queries(windows: int, steps: int, each: int) -> Queries:
    count = windows * each
    return Queries(
        np.zeros((windows, steps, INPUTS), np.float32),
        np.arange(count) // each,
        np.zeros(count, np.int64),
        np.zeros((count, FEATURES), np.float32),
        np.zeros((count, LEVELS), np.float32),
        np.zeros((count, REFERENCES, LEVELS), np.float32),
        np.ones(count, np.float32),
        np.zeros(count, np.float32),
        np.zeros(count, np.float32),
        np.zeros(count),
        np.zeros(count),
    )


def limit_heights(queries: Queries) -> None:
    """Few simulated series lie further from zero, and the network would take one that does as wild."""
    for values, columns in (queries.inputs, HEIGHTS[:1]), (queries.features, HEIGHTS):
        values[..., columns] = values[..., columns].clip(*np.arcsinh(FAMILIAR_HEIGHTS) / 2 - 1)


@kernel
def longest_step(periods: Floats) -> int:
    """The furthest step that the network is trained on. Beyond it, trends stop and bands widen by rule."""
    return int(min(max(48.0, 3 * periods[0], periods[1]), 720.0))


@kernel
def describe(
    y: Floats,
    index: Floats,
    periods: Floats,
    context: int,
    known: Ints,
    ahead: Ints,
    out: Queries,
    window: int,
) -> None:
    """Fill one window of `out`, whose body reads the last `context` steps of `y`.

    A query knows `known` steps, of which the last is observed and among those. The peer `index` may be empty.
    """
    own, peers, first = history_of(y, periods[0]), history_of(index, periods[0]), max(len(y) - context, 0)
    found, seasons = filtered(own, peers, periods, first), workspace()
    for step in range(len(found.inputs)):
        for k in range(INPUTS):
            out.inputs[window, step, k] = found.inputs[step, k]
    for number in range(len(known)):
        query, now, row = window * len(known) + number, known[number], known[number] - 1 - first
        smoothed, last, unit = found.smoothed[row], y[now - 1], found.scale[row] if found.scale[row] else 1.0
        step = min(ahead[number], longest_step(periods))
        seasonal_estimates(own, peers, found.loading[row], now, now - 1 + ahead[number], periods, seasons)
        references = out.references[query]
        for a in range(LEVELS):
            out.levels[query, a] = (smoothed[VALUE, a] - last) / unit
            for j in range(SEASONAL):
                references[j, a] = (seasons[j // ESTIMATES, j % ESTIMATES] - smoothed[j, a]) / unit
        for k in range(SLOPES):
            slope, lasts = found.slopes[row, k, 0] / unit, 3 * found.slopes[row, k, 1] + 3
            for a in range(LEVELS):  # a smoother lags, so a slope also has that distance to make up
                distance = step + now - 1 - smoothed[TIME, a]
                references[SEASONAL + k, a] = slope * distance / (1 + distance / (2 * lasts))

        x, expected = out.features[query], smoothed[VALUE, MIDDLE] / unit + references[LONG, MIDDLE]
        facts = (
            math.log(step) / 2 - 1,
            2 / step,
            squash(4 * step / now),
            squash(step / max(periods[0], 4.0)),
            math.cos(2 * math.pi * ahead[number] / periods[0]) if periods[0] else 0.0,
            math.asinh(expected) / 2 - 1,
            squash(out.levels[query, 1]),
            math.log1p(seasons[0, CYCLES]),
            math.log1p(seasons[1, CYCLES]),
            squash(seasons[0, SPREAD] / unit),
            squash(seasons[1, SPREAD] / unit),
            2 * seasons[0, ZEROS],
            2 * seasons[1, ZEROS],
        )
        for k in range(INPUTS):
            x[k] = found.inputs[row, k]
        for k in range(EVIDENCE):
            x[INPUTS + k] = found.evidence[row, k]
        for j in range(REFERENCES):
            x[INPUTS + EVIDENCE + j] = squash(references[j, MIDDLE])
        for k in range(len(facts)):
            x[INPUTS + EVIDENCE + REFERENCES + k] = facts[k]
        out.position[query], out.last[query], out.scale[query] = row, last, found.scale[row]
        out.unit[query] = step**0.3 * math.sqrt(ahead[number] / step)
        out.usual[query] = found.usual[row] / unit
        out.floor[query] = -last / unit if found.floored[row] else -1e30
