"""An ensemble's weights, learned from its members' forecasts as the errors arrive."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from smoothcast.data.panel import Floats, Ints, Panel
from smoothcast.data.scaling import running_change
from smoothcast.evaluation.champion import SCALED, step_losses
from smoothcast.evaluation.scores import Truth
from smoothcast.evaluation.weights import Tally
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.ensemble.model import mixed
from smoothcast.models.registry import Recipe

PRETRAINED = ("pretrained", "finetuned")  # kinds
PRIORS = {"pretrained": 6.0, "statistical": 0.9, "naive": 0.05, "learned": 4.5}  # a family's models share it
HALF_LEARNED = 5000  # steps over all series at which the models that learn from nothing have half of theirs


def prior_of(recipes: Sequence[Recipe], steps: int) -> Floats:
    """[model] weights before any error is known, for data of this many steps."""
    families = [_family(recipe) for recipe in recipes]
    shares = PRIORS | {"learned": PRIORS["learned"] * steps / (steps + HALF_LEARNED)}
    prior = np.array([shares[family] / families.count(family) for family in families])
    return prior / prior.sum()


def _family(recipe: Recipe) -> str:
    if recipe.kind in PRETRAINED:
        return "pretrained"
    if recipe.kind in ("naive", "seasonal_naive"):
        return "naive"
    return "learned" if recipe.family.stops_early or recipe.kind == "boosted" else "statistical"


@dataclass(frozen=True)
class Weighing:
    """Some cutoffs with what followed them, and how to score forecasts from them."""

    truth: Truth
    times: Ints  # [cutoff, 1 + step]
    scales: Floats  # [cutoff, 1] that divide the losses, from what each cutoff knew; NaN where there is none
    metric: str
    most: int  # models that keep a weight

    @classmethod
    def of(cls, panel: Panel, truth: Truth, times: Ints, season: int, metric: str, most: int) -> Self:
        scales = np.ones(len(times))
        if metric in SCALED:  # a series that repeats exactly is scaled by its steps
            seasonal, plain = (running_change(panel, truth.cutoffs, lag) for lag in (season, 1))
            scales = np.where(seasonal > 0, seasonal, np.where(plain > 0, plain, np.nan))
        return cls(truth, times, scales[:, None], metric, most)

    def follow(
        self, tally: Tally, names: Sequence[str], forecast_of: Callable[[int], Forecast]
    ) -> tuple[Floats, Tally]:
        """[cutoff, member] weights and the tally after them. Members of one name are a model's seeds."""
        if not len(self.times):
            return np.zeros((0, len(names))), tally
        losses = []
        for model in dict.fromkeys(names):
            seeds = (np.array(names) == model) / names.count(model)
            forecast = mixed(forecast_of, np.tile(seeds, (len(self.times), 1)), guarded=False)
            losses.append(step_losses(self.truth.y, forecast, self.metric) / self.scales)
        weights, tally = tally.follow(
            self.truth.cutoffs, self.times, np.array(losses), self.most, self._power
        )
        return by_member(weights, names), tally

    def weights(self, tally: Tally) -> Floats:
        """[series + 1, model]"""
        return tally.weights(self.most, self._power)

    @property
    def _power(self) -> float:
        return 0.5 if self.metric == "rmse" else 1.0


def by_member(weights: Floats, names: Sequence[str]) -> Floats:
    """[row, model] weights as [row, member]. A model's seeds share its weight."""
    seeds = Counter(names)
    return weights[:, [list(seeds).index(name) for name in names]] / [seeds[name] for name in names]
