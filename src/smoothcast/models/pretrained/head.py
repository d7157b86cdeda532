"""From the head's outputs to a forecast, for numpy and torch alike."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from smoothcast.forecasts.forecast import LEVELS as QUANTILE_LEVELS
from smoothcast.forecasts.forecast import MASSES, MEDIAN, NORMAL_QUANTILES
from smoothcast.models.pretrained.filters import LEVELS, MIDDLE, SLOPES
from smoothcast.models.pretrained.long_view import SHIFTS, LongView
from smoothcast.models.pretrained.queries import Queries
from smoothcast.models.pretrained.rules import ANCHORS, RULES, SAME_PHASE, SEASON_OF
from smoothcast.models.pretrained.seasons import LONG, PEAK, SMOOTH

GAPS = len(QUANTILE_LEVELS) - 1
SPREAD, OFFSET, SKEW = range(3)
_EDGES = np.cumsum([3, GAPS, LEVELS, 2, 2 * PEAK, 2, SLOPES]).tolist()
OUTPUTS = _EDGES[-1]
SHARPNESS, RULED, WIDENED = range(OUTPUTS, OUTPUTS + 3)  # the further outputs of a head with the long view
_LONG_EDGES = np.cumsum([OUTPUTS + 3, RULES, SHIFTS, 3]).tolist()
LONG_OUTPUTS = _LONG_EDGES[-1]
_SEASONAL = np.array(  # [rule, season] whether it repeats that season
    [[season > 0 or anchor == SAME_PHASE, season > 1] for season in SEASON_OF for anchor in range(ANCHORS)],
    np.float32,
)
_DOUBTED = np.array([0, -4, -4], np.float32)  # an untrained head does not copy the values that were taken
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


def _sigmoid(logits: Any, ops: Operations) -> Any:
    return 1 / (1 + ops.exp(-logits.clip(-20, 20)))


def law_of(outputs: Any, queries: Queries, view: LongView | None, ops: Operations) -> Law:
    """The median is a mix of smoothed levels, a trusted share of a mix of each season's estimates, weighted
    slopes and an offset. Trust levels off at 1, so a season that repeats exactly is copied exactly."""
    gaps, levels, trust, rivals, peaks, slopes = (outputs[:, start:stop] for start, stop in pairwise(_EDGES))
    shares, trust = _softmax(levels, ops), _sigmoid(trust, ops)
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
    distances = ops.softplus(gaps) @ ops.constant(LADDER)
    trusted = ops.concatenate([first, seasons[:, 1]], 1).reshape(-1, 2, PEAK).sum(2)
    if view is None:
        median = median + outputs[:, OFFSET] * spread * queries.unit.clip(max=8)
        return Law(median[:, None] + (spread * queries.unit)[:, None] * distances, trusted, outputs[:, SKEW])

    # That median shares its weight with the rules, and their errors at this distance set the width.
    rules, shifts, sources = (outputs[:, start:stop] for start, stop in pairwise(_LONG_EDGES))
    sharpness = 4 * ops.softplus(outputs[:, SHARPNESS])
    ruled, rules = _sigmoid(outputs[:, RULED], ops), _softmax(rules - sharpness[:, None] * view.losses, ops)
    median = median + ruled * ((rules * view.rules).sum(1) - median) + FREE * (shifts * view.shifts).sum(1)
    trusted = trusted + ruled[:, None] * (rules @ ops.constant(_SEASONAL) - trusted)
    spread = spread * queries.unit * ops.exp(_sigmoid(outputs[:, WIDENED], ops) * view.width)
    own = (median + outputs[:, OFFSET] * spread)[:, None] + spread[:, None] * distances
    # A series that takes few values, or the same ones at a phase, is best forecast by their quantiles.
    sources = _softmax(sources + ops.constant(_DOUBTED), ops)
    quantiles = sources[:, :1] * own + (sources[:, 1:, None] * view.taken).sum(1)
    return Law(quantiles, trusted, outputs[:, SKEW])


def with_effects(
    queries: Queries, view: LongView | None, weights: Any, references: Any
) -> tuple[Queries, LongView | None]:
    """All that the head mixes, moved by [query, reference] weights of [query, reference, LEVELS]
    references."""
    shifts = FREE * (weights[:, :, None] * references).sum(1)
    shift = shifts[:, MIDDLE, None]
    view = view and view._replace(rules=view.rules + shift, taken=view.taken + shift[:, None])
    return queries._replace(levels=queries.levels + shifts), view


def size_of(floored: Any, queries: Queries) -> Any:
    """[query] the mean's unit, from quantiles that keep to the floor. Sparse demand's may all be zero."""
    return (floored[:, -1] - floored[:, 0]) / 4 + queries.usual + 0.01


def mean_of(floored: Any, skew: Any, queries: Queries, ops: Operations) -> Any:
    return floored @ ops.constant(MASSES.astype(np.float32)) + 0.2 * skew * size_of(floored, queries)
