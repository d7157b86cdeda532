"""Settings of the dynamical models. Their YAML files explain each key."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from smoothcast.diagnostics.task import Task
from smoothcast.runtime.settings import Settings


class MemberSettings(Settings):
    members: int = Field(5, ge=2)
    states: PositiveInt = 16
    history: PositiveInt = 20
    step_share: PositiveFloat = 0.4


class DifferencedSettings(MemberSettings):
    difference: Literal["auto", "none", "step", "season"] = "auto"

    def lag(self, task: Task) -> int:
        """Of the differences that the network models; 0 for the values themselves."""
        found = task.season if task.seasonal_differences else task.differences
        return {"auto": found, "none": 0, "step": 1, "season": task.season}[self.difference]


class OpenSettings(DifferencedSettings):
    correction: bool = True
    overshoot: bool = True
    start_noise: bool = False
    own_values: bool = False
    calendar: bool = True


class BottleneckSettings(MemberSettings):
    code: PositiveInt = 8
    hidden: NonNegativeInt = 0
    pruning: NonNegativeFloat = 0.0
    calendar: bool = True


class ClosedSettings(DifferencedSettings):
    connections: PositiveInt = 50
    input_gain: PositiveFloat = 1.0
    shared_mask: bool = False
    forcing: float = Field(1.0, ge=0, le=1)
    most_observables: PositiveInt = 30
    retro_causal: bool = False
    origin_noise: NonNegativeFloat = 0.0
    origin_steps: NonNegativeInt = 20
    refit_steps: NonNegativeInt = 10
    refit_rate: PositiveFloat = 0.0003
