"""What a model must do: fit, forecast from a history, and give up its state."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from math import ceil
from pathlib import Path
from typing import Any, ClassVar, Generic, Literal, NamedTuple, Self, TypeVar

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.data.scaling import Moments
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.forecast import Forecast
from smoothcast.runtime.errors import UnsuitableError
from smoothcast.runtime.settings import Settings
from smoothcast.training.settings import Plan, TrainerSettings, TrainingSettings

S = TypeVar("S", bound=Settings)


WARM_GAIN, WARM_SHARES = 1.5, (0.02, 0.2)  # a warm start's share of the steps: per novelty, least and most


@dataclass(frozen=True)
class State:
    """A fitted model as plain data, which the store writes as JSON and safetensors."""

    values: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)


class Start(NamedTuple):
    """An earlier fit of the same model, to go on from."""

    state: State
    novelty: float  # the share of the rows that it has not learned from


@dataclass(frozen=True)
class FitRequest:
    """All that a fit may use. Later rows are already gone from `panel`."""

    panel: Panel
    train: Ints  # [series] steps to learn from; the rest of the history is for validation
    validation: Cutoffs  # for early stopping; empty in a refit
    seed: int = 0
    threads: int = 1
    training: TrainingSettings = field(default_factory=TrainingSettings)
    trainer: TrainerSettings = field(default_factory=TrainerSettings)
    chosen: dict[str, Any] = field(default_factory=dict)  # in a refit, the first fit's `FitInfo.chosen`
    checkpoint: Path | None = None  # a file from which an interrupted fit goes on
    moments: Moments | None = None  # if a stage has computed them already
    periods: tuple[float, ...] | None = None  # that may be seasons, whatever the tests found; else the task's
    label: str = "training"  # for the progress bar
    start: Start | None = None  # a model that is not `warm` ignores it

    def without_idle(self, task: Task) -> Self:
        """Covariates with no relation to the target are made constant, so that they teach nothing."""
        if not (task.idle_past or task.idle_future):
            return self
        past, future = self.panel.past.copy(), self.panel.future.copy()
        past[:, list(task.idle_past)] = future[:, list(task.idle_future)] = 0
        return replace(self, panel=replace(self.panel, past=past, future=future), moments=None)

    def scaling(self) -> Moments:
        return self.moments or Moments.of(self.panel, self.train)

    def plan(self, step_share: float = 1.0, learning_rate: float | None = None) -> Plan:
        """What gradient training needs of this request, for a model that takes this share of the budget."""
        steps = max(1, round(step_share * self.training.steps))
        training = self.training.replace(
            steps=steps, learning_rate=learning_rate or self.training.learning_rate
        )
        plan = Plan(training, self.trainer, self.seed, self.label, self.checkpoint, **self.chosen)
        if not self.start:
            return plan
        share = min(WARM_GAIN * self.start.novelty, WARM_SHARES[1])
        steps = ceil(max(share, WARM_SHARES[0]) * (plan.steps or steps))
        # The rate falls with the novelty, so that many small updates do not add up to a long training.
        training = training.replace(learning_rate=training.learning_rate * max(share, 1e-4) ** 0.5, checks=1)
        return plan._replace(
            training=training, steps=steps, schedule=steps, seed=self.seed + int(self.train.sum())
        )


class Sampling(NamedTuple):
    """What a costly model's forecasts would take."""

    groups: list[Ints]  # the cutoffs that it forecasts together, in time order
    costs: Floats  # [group] as shares of a backtest's budget


@dataclass
class FitInfo:
    """What a fit has to tell, as JSON values."""

    chosen: dict[str, Any] = field(default_factory=dict)  # what validation chose, such as the steps
    curves: dict[str, list[tuple[int, float]]] = field(default_factory=dict)  # name: (step, value)
    notes: list[str] = field(default_factory=list)  # sentences for the user
    parameters: int = 0  # how many numbers were fitted


class Model(ABC, Generic[S]):
    """A fitted model. `fit` and `restore` are the two ways to get one."""

    settings_type: ClassVar[type[Settings]] = Settings
    baseline: ClassVar[bool] = False  # a classical method, against which the others are judged
    by_gradients: ClassVar[bool] = False  # trained by Lightning, and so on the trainer's devices
    stops_early: ClassVar[bool] = False  # its first fit wants validation rows
    local: ClassVar[bool] = False  # a series' fit rests on no other series
    warm: ClassVar[bool] = False  # it can go on from `FitRequest.start`, and takes new series
    open_ended: ClassVar[bool] = False  # its state also serves a longer horizon than it was fitted for
    prior_group: ClassVar[Literal["naive", "statistical", "pretrained", "foundation", "learned"]] = (
        "statistical"  # for its weight
    )
    cost: ClassVar[float] = (
        100.0  # its time for what it gives, roughly; under a time limit the cheapest go first
    )
    sampled: ClassVar[bool] = False  # its forecasts are so costly that it implements `sampling`
    packages: ClassVar[tuple[str, ...]] = ()  # that its forecasts need, beyond those that all models do
    trial_share: ClassVar[float] = 0.25  # of training.steps, in a race; with 0 it is never on trial

    @classmethod
    def gains_from_seeds(cls, chosen: dict[str, Any]) -> bool:
        """Whether an ensemble should train it again from other seeds, given what its first fit chose."""
        return False

    @property
    def joint(self) -> bool:
        """Whether a series' forecast depends on the panel's other series."""
        return False

    @classmethod
    @abstractmethod
    def fit(cls, settings: S, task: Task, request: FitRequest) -> tuple[Self, FitInfo]:
        """Learn from the training rows. Raises UnsuitableError if the model does not suit the data."""

    @abstractmethod
    def forecast(self, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        """Forecast `task.horizon` steps from each cutoff, using no target or past covariate after it.

        The panel may hold other series than the fit saw, in another order, and may start at another time.
        """

    def sampling(self, panel: Panel, cutoffs: Cutoffs) -> Sampling | None:
        """None for a model that can afford every cutoff of a backtest."""
        return None

    def paths(self, panel: Panel, cutoffs: Cutoffs, count: int) -> Floats:
        """[cutoff, path, step] simulated futures, from models that have a joint law over the horizon."""
        raise UnsuitableError("This model gives quantiles per step, not paths.")

    @abstractmethod
    def state(self) -> State: ...

    @classmethod
    @abstractmethod
    def restore(cls, settings: S, task: Task, state: State) -> Self: ...
