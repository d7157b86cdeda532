"""A weighted mean of fitted models' quantiles. `fitting/ensemble.py` puts one together."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from pydantic import NonNegativeInt, PositiveInt

from smoothcast.data.panel import Cutoffs, Floats, Panel
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.bounds import Bounds
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import FitInfo, FitRequest, Model, State
from smoothcast.models.registry import Recipe
from smoothcast.runtime.errors import UnsuitableError
from smoothcast.runtime.settings import Settings

ABOUT = "The other models and more seeds of the best networks, weighted on validation"


class EnsembleSettings(Settings):
    """`conf/config.yaml` explains each key."""

    seeds: PositiveInt = 2
    repeated: NonNegativeInt = 3
    most_members: PositiveInt = 8


class Member(NamedTuple):
    """One fit. A model's seeds are a member each, and share its weight."""

    recipe: Recipe
    model: Model


def mixed(forecasts: Iterable[Forecast], weights: Floats) -> Forecast:
    """With [cutoff, member] weights that sum to one."""
    mean, quantiles = np.zeros((1, 1)), np.zeros((1, 1, 1))
    for forecast, weight in zip(forecasts, weights.T, strict=True):
        mean = mean + weight[:, None] * forecast.mean
        quantiles = quantiles + weight[:, None, None] * forecast.quantiles
    return Forecast(mean, quantiles)


@dataclass(frozen=True)
class Ensemble(Model[EnsembleSettings]):
    settings_type = EnsembleSettings

    members: list[Member]
    ids: tuple[str, ...]
    weights: Floats  # [series + 1, member]; the last row is for a series that validation did not see
    allow_negative: bool

    @classmethod
    def fit(cls, settings: EnsembleSettings, task: Task, request: FitRequest) -> tuple[Self, FitInfo]:
        raise UnsuitableError("An ensemble is made of other models' fits. Name `ensemble` among the models.")

    @property
    def joint(self) -> bool:
        return any(member.model.joint for member in self.members)

    def with_fits(self, models: list[Model]) -> Self:
        pairs = zip(self.members, models, strict=True)
        return replace(self, members=[member._replace(model=model) for member, model in pairs])

    def forecast(self, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        bounds = Bounds.of(panel, cutoffs, self.allow_negative)  # as validation saw each member
        forecasts = (bounds.apply(member.model.forecast(panel, cutoffs)) for member in self.members)
        return mixed(forecasts, self.weights_of(panel)[cutoffs.series])

    def weights_of(self, panel: Panel) -> Floats:
        """[series, member]"""
        places = {name: place for place, name in enumerate(self.ids)}
        return self.weights[[places.get(name, -1) for name in panel.ids]]

    def shares(self, weights: Floats) -> dict[str, float]:
        """[member] weights, summed over each model's seeds."""
        shares: dict[str, float] = {}
        for member, weight in zip(self.members, weights.tolist(), strict=True):
            shares[member.recipe.name] = shares.get(member.recipe.name, 0) + weight
        return shares

    def state(self) -> State:
        members, arrays = [], {"weights": self.weights}
        for number, (recipe, model) in enumerate(self.members):
            state = model.state()
            members.append({"name": recipe.name, "recipe": recipe.entry(), "state": state.values})
            arrays |= {f"member{number}.{key}": array for key, array in state.arrays.items()}
        return State({"members": members, "ids": self.ids, "allow_negative": self.allow_negative}, arrays)

    @classmethod
    def restore(cls, settings: EnsembleSettings, task: Task, state: State) -> Self:
        members, values = [], state.values
        for number, saved in enumerate(values["members"]):
            recipe, prefix = Recipe.parse(saved["name"], saved["recipe"]), f"member{number}."
            arrays = {
                key.removeprefix(prefix): a for key, a in state.arrays.items() if key.startswith(prefix)
            }
            kind, own = recipe.build(task)
            members.append(Member(recipe, kind.restore(own, task, State(saved["state"], arrays))))
        return cls(members, tuple(values["ids"]), state.arrays["weights"], values["allow_negative"])
