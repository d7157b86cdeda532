"""An ensemble's weights: a prior, tilted by the losses known so far. docs/models/ensemble.md has the method.

Evidence is counted in horizons that do not overlap. With little, the weights stay near the prior.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Ints
from smoothcast.forecasts.arrivals import arrivals, independence

# A weight falls as up to this power of the loss, and as half of it after this many horizons.
SHARPNESS, HALF_SHARP = 12.0, 10.0
OWN_SHARPNESS, HALF_OWN = 5.0, 15.0  # the same two, for one series' own losses
BEND = 3.0  # a model that is far behind the best loses its weight faster still, whatever its prior
MEMORY = 30.0  # horizons
LEAST_WEIGHT = 0.01  # on average over the series; a model with less is not worth running


@dataclass(frozen=True)
class RunningLosses:
    """Each model's losses so far in each series, with its prior. The weights are a function of these."""

    prior: Floats  # [model]
    losses: Floats  # [series, model] fading sums
    horizons: Floats  # [series] in those sums

    @classmethod
    def empty(cls, prior: Floats, series: int) -> Self:
        return cls(prior, np.zeros((series, len(prior))), np.zeros(series))

    def only(self, kept: np.ndarray) -> Self:
        """The models that a [model] mask keeps."""
        return replace(self, prior=self.prior[kept], losses=self.losses[:, kept])

    def widened(self, series: int) -> Self:
        """With room for this many series in all."""
        added = 0, series - len(self.horizons)
        return replace(
            self, losses=np.pad(self.losses, [added, (0, 0)]), horizons=np.pad(self.horizons, added)
        )

    def plus(self, series: Ints, losses: Floats, shares: Floats) -> Self:
        """After [model, error] losses in some [error] series, each worth its share of a horizon."""
        count = len(self.horizons)
        added = np.bincount(series, shares, count)
        added_losses = np.column_stack([np.bincount(series, shares * own, count) for own in losses])
        kept = np.exp(-added / MEMORY)
        return replace(
            self, losses=self.losses * kept[:, None] + added_losses, horizons=self.horizons * kept + added
        )

    def weights(self, most: int, power: float = 1.0) -> Floats:
        """[series + 1, model], of which `most` models have any. The last row is for a new series.
        `power` brings the losses to the data's own scale."""
        active = int(np.count_nonzero(self.horizons))
        # Series share their shocks, so they count for less.
        evidence = self.horizons.sum() / max(active, 1) ** 0.5
        shared = _tilted(
            self.prior, self.losses.sum(0), power * SHARPNESS * evidence / (evidence + HALF_SHARP)
        )
        own = (active > 1) * power * OWN_SHARPNESS * self.horizons / (self.horizons + HALF_OWN)
        weights = np.r_[_tilted(shared, self.losses, own[:, None], bend=0), [shared]]
        mean = weights[:-1].mean(0)
        kept = np.argsort(-mean, kind="stable")[:most]
        kept = kept[mean[kept] >= min(LEAST_WEIGHT, mean.max())]
        weights = (weights + np.finfo(float).tiny) * np.isin(np.arange(len(mean)), kept)
        return weights / weights.sum(1, keepdims=True)

    def follow(
        self, cutoffs: Cutoffs, times: Ints, losses: Floats, most: int, power: float = 1.0
    ) -> tuple[Floats, Self]:
        """[cutoff, model] weights, each from the errors whose time had passed at its cutoff, and the sums
        after them all. `losses` is [model, cutoff, step], and NaN without a truth or where a model did not
        cover the cutoff. It is then charged the others' weighted mean, so only its own forecasts move it."""
        horizon, sums, weights = losses.shape[2], self, np.empty((len(cutoffs), len(self.prior)))
        seen = np.isfinite(losses).any(2)
        shares = _evidence(cutoffs, horizon, np.asarray(seen.all(0) | ~seen.any(0))) / horizon
        for (where, steps), batch in arrivals(times, np.isfinite(np.fmax.reduce(losses))):
            if np.isnan(own := losses[:, where, steps]).any():
                present = (weights[where].T + np.finfo(float).eps) * np.isfinite(own)
                own = np.where(np.isnan(own), np.nansum(present * own, 0) / present.sum(0), own)
            sums = sums.plus(cutoffs.series[where], own, shares[where])
            weights[batch] = sums.weights(most, power)[cutoffs.series[batch]]
        return weights, sums


def _evidence(cutoffs: Cutoffs, horizon: int, full: np.ndarray) -> Floats:
    """[cutoff] the horizons that each is worth. Where cutoffs overlap, those that are `full`, since every
    model covers them, take over the worth of their neighbours."""
    usual = independence(cutoffs, horizon)[-1]
    if full.all() or not full.any():
        return np.full(len(cutoffs), usual)
    own = np.clip(independence(cutoffs[full], horizon)[-1], usual, usual / full.mean())
    return np.where(full, own, max(usual - own * full.mean(), 0) / (1 - full.mean()))


def _tilted(weights: Floats, losses: Floats, power: float | Floats, bend: float = BEND) -> Floats:
    """Near the least loss, `weights / losses ** power`. They sum to one over the last axis."""
    logs = np.log(losses + np.finfo(float).tiny)
    behind = logs - logs.min(-1, keepdims=True)
    tilted = (weights + 1e-200) * np.exp(-power * behind * (1 + bend * behind))
    return tilted / tilted.sum(-1, keepdims=True)
