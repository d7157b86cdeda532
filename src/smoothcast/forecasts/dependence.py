"""How the errors of one forecast's steps go together: an empirical copula, for simulating paths."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.forecasts.quantiles import normal_scores

MOST_VALUES, FEWEST_KEPT, MOST_KEPT = 50_000, 30, 1000  # bounds on the forecasts whose errors are kept
LATEST = 80  # forecasts that show how wide a period's intervals should be now
WHOLE = 0.8  # the share of a forecast's steps that must have a truth
PRIOR_FORECASTS = 3.0  # independent ones, that the prior counts for
BLUR = 0.1  # the least share of variance that is drawn afresh, so that no two paths are alike


@dataclass(frozen=True)
class Dependence:
    scores: Floats  # [forecast, step] the normal scores of past truths, oldest first; 0 where one is missing
    forecasts: float = 0.0  # how many independent ones have been seen

    @classmethod
    def unknown(cls, horizon: int) -> Self:
        return cls(np.zeros((0, horizon), np.float32))

    def plus(self, y: Floats, quantiles: Floats, order: np.ndarray, worth: float) -> Self:
        """After more forecasts, each `worth` that much of an independent one. `order` sorts them by time."""
        most = int(np.clip(MOST_VALUES // y.shape[1], FEWEST_KEPT, MOST_KEPT))
        seen = np.isfinite(y[order])
        whole = order[seen[:, seen.any(0).argmax() :].mean(1) >= WHOLE]  # the steps of a gap never have one
        kept = whole[np.linspace(0, len(whole) - 1, min(most, len(whole))).round().astype(int)]
        scores = normal_scores(y[kept], quantiles[kept], np.random.default_rng(len(self.scores)))
        scores = np.vstack([self.scores, np.nan_to_num(scores).astype(np.float32)])
        return type(self)(scores[-most:], self.forecasts + worth * len(whole))

    def latest(self, horizon: int) -> tuple[Floats, float]:
        """[step, forecast] the latest scores, if they reach so far, and how many independent ones they
        are."""
        scores = (
            self.scores[-LATEST:, :horizon].T if self.scores.shape[1] >= horizon else np.zeros((horizon, 0))
        )
        return scores, scores.shape[1] * min(1, self.forecasts / max(len(self.scores), 1))

    def draw(self, count: int, horizon: int, rng: np.random.Generator) -> Floats:
        """[step, path] each step's evenly spaced normal scores, in the order of past errors.

        The prior is half a random walk and half noise. Steps that were not backtested go on from the last.
        """
        from scipy.special import ndtri

        noise = rng.standard_normal((3, count, horizon))
        mixed = (noise[0].cumsum(1) / np.arange(1, horizon + 1) ** 0.5 + noise[1]) / 2**0.5
        if len(self.scores):
            past = self.scores[:, :horizon] / np.sqrt(np.mean(self.scores[:, :horizon] ** 2, 0) + 1e-9)
            drawn = past[rng.permutation(max(count, len(past)))[:count] % len(past)] * rng.choice(
                [-1, 1], (count, 1)
            )
            alike = rng.standard_normal((count, len(past))) @ past / len(past) ** 0.5
            learned, known = (1 - BLUR) ** 0.5 * drawn + BLUR**0.5 * alike, past.shape[1]
            kept = (known / np.arange(known + 1, horizon + 1)) ** 0.5
            learned = np.hstack(
                [learned, kept * learned[:, -1:] + (1 - kept**2) ** 0.5 * noise[2, :, known:]]
            )
            share = PRIOR_FORECASTS / (PRIOR_FORECASTS + min(self.forecasts, len(past)))
            mixed = (1 - share) ** 0.5 * learned + share**0.5 * mixed
        return ndtri((mixed.T.argsort(1).argsort(1) + 0.5) / count)
