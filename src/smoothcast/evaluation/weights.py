"""An ensemble's weights, from its members' validation forecasts. docs/models/ensemble.md has the method.

Evidence is counted in horizons that do not overlap. The less there is, the flatter the weights.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from smoothcast.data.panel import Floats, Ints
from smoothcast.evaluation.blocking import FEWEST_SERIES, ages
from smoothcast.evaluation.scores import Truth
from smoothcast.forecasts.forecast import LEVELS

FITTED_LEVELS = slice(2, 11, 2)  # 0.1, 0.3, ... 0.9
FITTED_VALUES = 60_000  # more are thinned
SHARPNESS = 8.0  # with ample evidence, a weight falls as this power of the member's loss
HALF_SHARP = 1.0  # horizons over all series that give half of that power
HALF_STACKED = 10.0  # horizons in time that give the stacked weights half of the say
OWN_SHARPNESS = 6.0  # the same two, for one series' own losses
HALF_OWN = 4.0
FOLDS = 5


@dataclass(frozen=True)
class Evidence:
    """Validation cutoffs, with everything in units of each series' scale."""

    series: Ints  # [cutoff]
    age: Ints  # [cutoff] steps before the series' last cutoff
    errors: Floats  # [member, cutoff, step, level] truth less quantile; 0 without a truth

    @classmethod
    def of(cls, truth: Truth, quantiles: list[Floats]) -> Self:
        """From each member's [cutoff, step, level] quantiles."""
        errors = np.array([truth.y[..., None] - own[..., FITTED_LEVELS] for own in quantiles])
        return cls(
            truth.cutoffs.series, ages(truth.cutoffs), np.nan_to_num(errors) * truth.weights[:, None, None]
        )

    def __getitem__(self, rows: np.ndarray) -> Self:
        return type(self)(self.series[rows], self.age[rows], self.errors[:, rows])

    @property
    def horizon(self) -> int:
        return self.errors.shape[2]

    def horizons(self) -> Floats:
        """[series] how many horizons its cutoffs cover, overlaps counted once."""
        gaps = np.where(np.diff(self.series, prepend=-1) == 0, -np.diff(self.age, prepend=0), self.horizon)
        return np.bincount(self.series, np.minimum(gaps, self.horizon)) / self.horizon

    def losses(self) -> Floats:
        """[member, cutoff]"""
        return _pinball(self.errors).sum((2, 3))


def shared_weights(evidence: Evidence) -> Floats:
    """[member] between a power of each member's loss and the mixture with the least loss."""
    members, losses = len(evidence.errors), evidence.losses().sum(1)
    if not losses.any():
        return np.full(members, 1 / members)
    horizons = evidence.horizons()
    ranked = _tilted(np.ones(members), losses, SHARPNESS * horizons.sum() / (horizons.sum() + HALF_SHARP))
    say = horizons.max() / (horizons.max() + HALF_STACKED)
    return (1 - say) * ranked + say * stacked(evidence.errors)


def stacked(errors: Floats) -> Floats:
    """[member] weights on the simplex whose mean of the quantiles has the least pinball loss."""
    from scipy.optimize import minimize

    members, levels = len(errors), LEVELS[FITTED_LEVELS]
    errors = errors.reshape(members, -1, len(levels))
    thinned = np.random.default_rng(0).permutation(errors.shape[1])[: FITTED_VALUES // len(levels)]
    errors, even = errors[:, thinned], np.full(members, 1 / members)
    flat = errors.reshape(members, -1) / (_pinball(errors).sum((1, 2)).min() or 1.0)
    levels = np.resize(levels, flat.shape[1])

    def loss(weights: Floats) -> tuple[float, Floats]:
        mixed = np.einsum("m,mv->v", weights, flat)  # a BLAS product would round by its thread count
        gradient = np.einsum("mv,v->m", flat, levels - (mixed < 0))
        return float(weights @ gradient), gradient

    whole = {"type": "eq", "fun": lambda weights: weights.sum() - 1, "jac": np.ones_like}
    found = minimize(loss, even, jac=True, method="SLSQP", bounds=[(0, 1)] * members, constraints=whole).x
    return found.clip(0) / found.clip(0).sum()


def own_weights(shared: Floats, losses: Floats, horizons: Floats) -> Floats:
    """[row, member] the shared weights, tilted by one series' [row, member] losses over [row] horizons."""
    return _tilted(shared, losses, (OWN_SHARPNESS * horizons / (horizons + HALF_OWN))[:, None])


def series_weights(evidence: Evidence, count: int) -> tuple[Floats, Floats]:
    """The shared weights [member], and those of each series [series, member]. One series has no own."""
    shared, horizons = shared_weights(evidence), np.zeros(count)
    if len(np.unique(evidence.series)) > 1:
        horizons[: evidence.series.max() + 1] = evidence.horizons()
    losses = np.array([np.bincount(evidence.series, own, count) for own in evidence.losses()], float)
    return shared, own_weights(shared, losses.T, horizons)


def cross_fitted(evidence: Evidence) -> Floats:
    """[cutoff, member] weights by the same method, from errors that share no truth with the cutoff's."""
    weights, present = np.empty((len(evidence.series), len(evidence.errors))), np.unique(evidence.series)
    by_series = len(present) >= FEWEST_SERIES
    folds = np.searchsorted(present, evidence.series) % FOLDS
    if not by_series:
        folds = evidence.age * FOLDS // (evidence.age.max(initial=0) + 1)
    for fold in np.unique(folds):
        held = folds == fold
        others = ~held if by_series else _apart(evidence.age, evidence.age[held], evidence.horizon)
        weights[held] = shared_weights(evidence[others])
    starts = np.searchsorted(evidence.series, present)
    for rows in np.split(np.arange(len(weights)), starts[1:]) if len(present) > 1 else ():
        own = evidence[rows]
        apart = np.abs(own.age[:, None] - own.age) >= own.horizon  # [cutoff, other cutoff]
        gaps = np.minimum(-np.diff(own.age, prepend=own.age[0] + own.horizon), own.horizon)
        horizons = np.maximum(apart @ gaps / own.horizon, apart.any(1))
        weights[rows] = own_weights(weights[rows], np.einsum("co,mo->cm", apart, own.losses()), horizons)
    return weights


def _apart(age: Ints, held: Ints, horizon: int) -> np.ndarray:
    return (age <= held.min() - horizon) | (age >= held.max() + horizon)


def _pinball(errors: Floats) -> Floats:
    return errors * (LEVELS[FITTED_LEVELS] - (errors < 0))


def _tilted(weights: Floats, losses: Floats, power: float | Floats) -> Floats:
    """`weights / losses ** power`, summing to one over the last axis."""
    losses = losses + 1e-6 * losses.mean(-1, keepdims=True) + np.finfo(float).tiny
    tilted = weights * (losses.min(-1, keepdims=True) / losses) ** power
    return tilted / tilted.sum(-1, keepdims=True)
