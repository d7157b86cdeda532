"""A forecast's whole distribution, from its thirteen quantiles."""

from collections.abc import Iterable
from statistics import NormalDist

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.forecasts.forecast import LEVEL_EDGES, LEVELS, NORMAL_QUANTILES
from smoothcast.runtime.errors import InputError

RAREST = 1e-6
SHAPES = (-0.1, 0.4)  # of a tail: from slightly heavier than a normal law's, to one that still has a variance
FARTHEST = 3.5  # normal score


def added_levels(levels: float | Iterable[float] | str | None) -> tuple[float, ...]:
    """Those that a user asks for and a forecast does not have already."""
    given = levels.split(",") if isinstance(levels, str) else [] if levels is None else levels
    found = set()
    for level in given if isinstance(given, Iterable) else [given]:
        try:
            valid = RAREST <= float(level) <= 1 - RAREST
        except (TypeError, ValueError):
            valid = False
        if not valid:
            raise InputError(
                f"--quantiles cannot take {level!r}. Give levels between 0 and 1, such as 0.01,0.99."
            )
        found.add(round(float(level), 6))
    return tuple(sorted(found - set(LEVELS)))


def at_levels(quantiles: Floats, levels: Iterable[float]) -> Floats:
    """[..., level] from [..., 13] quantiles."""
    return at_scores(quantiles, np.array([NormalDist().inv_cdf(level) for level in levels]))


def at_scores(quantiles: Floats, scores: Floats) -> Floats:
    """The values at [..., any] normal scores. They are linear in the score between two quantiles."""
    scores = np.broadcast_to(scores, (*quantiles.shape[:-1], scores.shape[-1]))
    upper = np.searchsorted(NORMAL_QUANTILES, scores).clip(1, len(LEVELS) - 1)
    low, high = (np.take_along_axis(quantiles, index, -1) for index in (upper - 1, upper))
    share = ((scores - NORMAL_QUANTILES[upper - 1]) / np.diff(NORMAL_QUANTILES)[upper - 1]).clip(0, 1)
    tails = _beyond(quantiles[..., -3:], scores) - _beyond(-quantiles[..., 2::-1], -scores)
    return low + share * (high - low) + tails


def _beyond(outer: Floats, scores: Floats) -> Floats:
    """How far a generalised Pareto tail reaches past the last of the 90%, 95% and 97.5% quantiles.
    Its shape is half of what their spacing implies, since they are estimates themselves."""
    from scipy.special import exprel, ndtr

    near, far = np.split(np.diff(outer), 2, axis=-1)
    ratio = np.divide(far, near, out=np.ones_like(far), where=(near > 0) & (far > 0))
    shape, rarer = (np.log2(ratio) / 2).clip(*SHAPES), np.log((LEVELS[0] / ndtr(-scores)).clip(min=1))
    return (near + far) * rarer * exprel(shape * rarer) / (np.log(4) * exprel(-shape * np.log(4)))


def normal_scores(y: Floats, quantiles: Floats, rng: np.random.Generator) -> Floats:
    """[cutoff, step] where each truth fell in its forecast. One that equals some quantiles, as a count may,
    falls anywhere between their neighbours."""
    from scipy.special import ndtri

    below, reached = (quantiles < y[..., None]).sum(-1), (quantiles <= y[..., None]).sum(-1)
    upper = below.clip(1, len(LEVELS) - 1)
    low, high = (np.take_along_axis(quantiles, index[..., None], -1)[..., 0] for index in (upper - 1, upper))
    share = np.divide(y - low, high - low, out=np.sign(y - low), where=high > low)
    scores = NORMAL_QUANTILES[upper - 1] + share * np.diff(NORMAL_QUANTILES)[upper - 1]
    tied = ndtri(rng.uniform(LEVEL_EDGES[below], LEVEL_EDGES[reached]))
    return np.where(reached > below, tied, scores).clip(-FARTHEST, FARTHEST)
