"""From the head's outputs to a forecast, for numpy and torch alike."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from smoothcast.forecasts.forecast import LEVELS as QUANTILE_LEVELS
from smoothcast.forecasts.forecast import MASSES, MEDIAN, NORMAL_QUANTILES
from smoothcast.models.pretrained.filters import LEVELS, SLOPES
from smoothcast.models.pretrained.queries import Queries
from smoothcast.models.pretrained.seasons import LONG, PEAK, SMOOTH

GAPS = len(QUANTILE_LEVELS) - 1
SPREAD, OFFSET, SKEW = range(3)
_EDGES = np.cumsum([3, GAPS, LEVELS, 2, 2 * PEAK, 2, SLOPES]).tolist()
OUTPUTS = _EDGES[-1]
FREE = 0.25  # of an output as a free weight, so that a step of training does not throw the forecast far
_SIGNS = 1.0 * (np.arange(GAPS)[:, None] < np.arange(GAPS + 1)) - (np.arange(GAPS)[:, None] < MEDIAN)
LADDER = (_SIGNS * np.diff(NORMAL_QUANTILES)[:, None] / math.log(2)).astype(np.float32)  # [gap, level]


class Operations(NamedTuple):
    """What the two libraries spell differently."""

    exp: Callable[[Any], Any]
    softplus: Callable[[Any], Any]
    concatenate: Callable[[list[Any], int], Any]
    constant: Callable[[np.ndarray], Any]


class Law(NamedTuple):
    """In the units of the queries. It may reach below their floor."""

    quantiles: Any  # [query, level]
    trust: Any  # [query, season] the weight of all its estimates together
    skew: Any  # [query] the mean's distance from that of the quantiles, in `size`


def _softmax(logits: Any, ops: Operations) -> Any:
    shares = ops.exp(logits.clip(-20, 20))
    return shares / shares.sum(-1)[..., None]


def law_of(outputs: Any, queries: Queries, ops: Operations) -> Law:
    """The median is a mix of smoothed levels, a trusted share of a mix of each season's estimates, weighted
    slopes and an offset. Trust levels off at 1, so a season that repeats exactly is copied exactly."""
    gaps, levels, trust, rivals, peaks, slopes = (outputs[:, start:stop] for start, stop in pairwise(_EDGES))
    shares, trust = _softmax(levels, ops), 1 / (1 + ops.exp(-trust.clip(-20, 20)))
    seasons = trust[:, :, None] * _softmax(rivals.reshape(-1, 2, PEAK), ops)
    # Last week's Monday is a rival to the usual day, and its references are measured from the LONG one.
    replaced = seasons[:, 1, :SMOOTH].sum(1)[:, None]
    usual = ops.constant(np.eye(PEAK, dtype=np.float32)[LONG])
    first = (1 - replaced) * seasons[:, 0] + replaced * usual
    weights = ops.concatenate(
        [first, FREE * peaks[:, :1], seasons[:, 1], FREE * peaks[:, 1:], FREE * slopes], 1
    )
    median = (shares * (queries.levels + (weights[:, :, None] * queries.references).sum(1))).sum(1)
    spread = ops.exp(outputs[:, SPREAD].clip(-8, 8))
    median = median + outputs[:, OFFSET] * spread * queries.unit.clip(max=8)
    distances = ops.softplus(gaps) @ ops.constant(LADDER)
    trusted = ops.concatenate([first, seasons[:, 1]], 1).reshape(-1, 2, PEAK).sum(2)
    return Law(median[:, None] + (spread * queries.unit)[:, None] * distances, trusted, outputs[:, SKEW])


def with_effects(queries: Queries, weights: Any, references: Any) -> Queries:
    """Each level moved by [query, reference] weights of further [query, reference, LEVELS] references."""
    return queries._replace(levels=queries.levels + FREE * (weights[:, :, None] * references).sum(1))


def size_of(floored: Any, queries: Queries) -> Any:
    """[query] the mean's unit, from quantiles that keep to the floor. Sparse demand's may all be zero."""
    return (floored[:, -1] - floored[:, 0]) / 4 + queries.usual + 0.01


def mean_of(floored: Any, skew: Any, queries: Queries, ops: Operations) -> Any:
    return floored @ ops.constant(MASSES.astype(np.float32)) + 0.2 * skew * size_of(floored, queries)
