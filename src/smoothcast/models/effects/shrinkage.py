"""Coefficients that a panel shares, plus each series' departure from them, by empirical Bayes.

Each group of regressors has one prior variance for the shared part and one for the departures. MacKay's
updates find them, and drive those of a group without evidence to zero.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from smoothcast.data.panel import Floats, Ints

ROUNDS = 8
TINY = 1e-12


class Evidence(NamedTuple):
    """Each series' normal equations, in units of its noise."""

    gram: Floats  # [series, regressor, regressor]
    moments: Floats  # [series, regressor]


@dataclass(frozen=True)
class Prior:
    groups: Ints  # [regressor]
    doubts: Floats  # [regressor] coefficients at zero that its group is taken to have beside its own
    mean: Floats  # [regressor] the shared coefficients
    shared: Floats  # [regressor] their prior variance
    own: Floats  # [regressor] the variance of a series' departure

    @classmethod
    def vague(cls, groups: Ints, doubts: Floats, series: int) -> Self:
        ones = np.ones(len(groups))
        return cls(groups, doubts, 0 * ones, 0.3 * ones, (0.03 if series > 1 else TINY) * ones)

    def only(self, used: np.ndarray) -> Self:
        """Of the regressors that a mask keeps."""
        return type(self)(*(part[used] for part in vars(self).values()))

    def learned(self, evidence: Evidence, inflation: tuple[Floats, Floats]) -> Self:
        """`inflation` [regressor] is how far dependent errors overstate the shared and the own evidence."""
        prior, (gram, moments) = self, evidence
        for _ in range(ROUNDS):
            covariance = prior._covariance(gram)
            passed = gram @ covariance
            doubt = np.linalg.inv((gram - passed @ gram).sum(0) + np.diag(1 / prior.shared))
            mean = doubt @ (moments - _times(passed, moments)).sum(0)
            departures = _times(covariance, moments - gram @ mean)
            settled = 1 - np.diag(doubt) / prior.shared, np.einsum("sjj->j", passed)
            squares = mean**2 / inflation[0], (departures**2).sum(0) / inflation[1]
            doubted = self.doubts, self.doubts * np.sqrt(len(gram))
            shared, own = (
                prior._pooled(square) / (prior._pooled(count.clip(min=0)) + extra) + TINY
                for square, count, extra in zip(squares, settled, doubted, strict=True)
            )
            prior = replace(prior, mean=mean, shared=shared, own=own if len(gram) > 1 else prior.own)
        return prior

    def coefficients(self, evidence: Evidence) -> Floats:
        """[series, regressor] posterior means."""
        gram, moments = evidence
        return self.mean + _times(self._covariance(gram), moments - gram @ self.mean)

    def _covariance(self, gram: Floats) -> Floats:
        return np.linalg.inv(gram + np.diag(1 / self.own))

    def _pooled(self, values: Floats) -> Floats:
        return np.bincount(self.groups, values).astype(float)[self.groups]


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]
