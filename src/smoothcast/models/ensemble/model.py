"""A weighted mean of fitted models' quantiles. `fitting/ensemble.py` puts one together."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple, Self

import numpy as np
from pydantic import NonNegativeInt, PositiveInt

from smoothcast.data.panel import Cutoffs, Floats, Panel
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import FitInfo, FitRequest, Model, State
from smoothcast.models.registry import Recipe
from smoothcast.runtime.errors import UnsuitableError
from smoothcast.runtime.settings import Settings

ABOUT = "The other models, weighted by their errors so far"


class EnsembleSettings(Settings):
    """`conf/config.yaml` explains each key."""

    seeds: PositiveInt = 1
    repeated: NonNegativeInt = 3
    most_members: PositiveInt = 8


class Member(NamedTuple):
    """One fit. A model's seeds are a member each, and share its weight."""

    recipe: Recipe
    task: Task
    model: Model


def mixed(forecast_of: Callable[[int], Forecast], weights: Floats, guarded: bool = True) -> Forecast:
    """Of members that are asked for one at a time, with [cutoff, member] weights that sum to one.

    A small weight on a wild forecast would still ruin the mean. So where `guarded`, each member is
    first held to within one 95% band of the heaviest one.
    """
    heaviest, used = weights.argmax(1), np.flatnonzero(weights.any(0)).tolist()

    def total(weights: Floats, members: list[int], hold: Callable[[Forecast], Forecast]) -> Forecast:
        mean, quantiles = np.zeros((1, 1)), np.zeros((1, 1, 1))
        for member in members:
            forecast = hold(forecast_of(member))
            mean = mean + weights[:, member, None] * forecast.mean
            quantiles = quantiles + weights[:, member, None, None] * forecast.quantiles
        return Forecast(mean, quantiles)

    if not guarded:
        return total(weights, used, lambda forecast: forecast)
    lead = total(np.eye(weights.shape[1])[heaviest], np.unique(heaviest).tolist(), lambda forecast: forecast)
    room = lead.quantiles[..., -1] - lead.quantiles[..., 0]
    means, quantiles = (
        (lead.mean - room, lead.mean + room),
        (lead.quantiles - room[..., None], lead.quantiles + room[..., None]),
    )
    return total(weights, used, lambda one: Forecast(one.mean.clip(*means), one.quantiles.clip(*quantiles)))


@dataclass(frozen=True)
class Ensemble(Model[EnsembleSettings]):
    settings_type = EnsembleSettings
    warm = True

    members: list[Member]
    ids: tuple[str, ...]
    weights: Floats  # [series + 1, member]; the last row is for a series that it has not seen
    tally: dict[str, np.ndarray] = field(default_factory=dict)  # what the weights rest on; format 1 has none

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
        return self.mix(
            cache(lambda member: self.members[member].model.forecast(panel, cutoffs)), panel, cutoffs
        )

    def mix(self, forecast_of: Callable[[int], Forecast], panel: Panel, cutoffs: Cutoffs) -> Forecast:
        """Of its members' forecasts, which are asked for by position."""
        return mixed(forecast_of, self.weights_of(panel)[cutoffs.series], guarded=bool(self.tally))

    def weights_of(self, panel: Panel) -> Floats:
        """[series, member]"""
        return self.weights[panel.places_in(self.ids)]

    def shares(self, weights: Floats) -> dict[str, float]:
        """[member] weights, summed over each model's seeds."""
        shares: dict[str, float] = {}
        for member, weight in zip(self.members, weights.tolist(), strict=True):
            shares[member.recipe.name] = shares.get(member.recipe.name, 0) + weight
        return shares

    def state(self) -> State:
        members, arrays = [], {"weights": self.weights} | {f"tally.{key}": a for key, a in self.tally.items()}
        for number, (recipe, task, model) in enumerate(self.members):
            state = model.state()
            members.append(
                {
                    "name": recipe.name,
                    "recipe": recipe.entry(),
                    "task": task.model_dump(mode="json"),
                    "state": state.values,
                }
            )
            arrays |= {f"member{number}.{key}": array for key, array in state.arrays.items()}
        return State({"members": members, "ids": self.ids}, arrays)

    @classmethod
    def restore(cls, settings: EnsembleSettings, task: Task, state: State) -> Self:
        def under(prefix: str) -> dict[str, np.ndarray]:
            return {key.removeprefix(prefix): a for key, a in state.arrays.items() if key.startswith(prefix)}

        members, values = [], state.values
        for number, saved in enumerate(values["members"]):
            recipe, its_task = (
                Recipe.stored(saved["name"], saved["recipe"]),
                Task.parse(saved.get("task", task)),
            )
            kind, own = recipe.build(its_task)
            model = kind.restore(own, its_task, State(saved["state"], under(f"member{number}.")))
            members.append(Member(recipe, its_task, model))
        return cls(members, tuple(values["ids"]), state.arrays["weights"], under("tally."))
