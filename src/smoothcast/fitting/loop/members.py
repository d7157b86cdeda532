"""One fit of one model."""

import sys
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from smoothcast.diagnostics.task import Task
from smoothcast.execution.ranks import on_ranks
from smoothcast.fitting.loop.context import Batch, Context
from smoothcast.fitting.loop.sampling import affordable, cost_of
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import FitInfo, FitRequest, Model, State
from smoothcast.models.registry import ModelSpec
from smoothcast.models.store import Arrays, Content
from smoothcast.runtime import deadlines

IMPORT_SECONDS = 5.0  # of torch and Lightning, which no deadline can interrupt
UPDATE_SHARE = 0.2  # of a backtest's budget, the most that an update spends


@dataclass(frozen=True)
class Member:
    spec: ModelSpec
    task: Task
    model: Model
    info: FitInfo  # of the fit that chose its steps. A model folder keeps only `chosen`.
    repeat: int = 0  # above 0, the same model from another seed

    @classmethod
    def restore(cls, spec: ModelSpec, task: Task, state: State, info: FitInfo, repeat: int) -> Self:
        kind, settings = spec.build(task)
        return cls(spec, task, kind.restore(settings, task, state), info, repeat)

    @classmethod
    def of_stored(cls, content: Content, arrays: Arrays) -> Self:
        spec, task = ModelSpec.parse(content["name"], content["spec"]), Task.parse(content["task"])
        return cls.restore(
            spec, task, State(content["state"], arrays), FitInfo(content["chosen"]), content["repeat"]
        )

    def stored(self) -> tuple[Content, Arrays]:
        state, named = self.model.state(), {"name": self.spec.name, "repeat": self.repeat}
        settings = {
            "spec": self.spec.entry(),
            "task": self.task.model_dump(mode="json"),
            "chosen": self.info.chosen,
        }
        return named | settings | {"state": state.values}, state.arrays

    def forecast(self, batch: Batch) -> Forecast:
        panel, scale, shift = batch.shown
        covered = np.ones(len(batch.cutoffs), bool)
        if batch.rationed:
            budget = min(2 * cost_of(self.model, panel, panel.ends()), UPDATE_SHARE)
            covered = affordable(self.model, panel, batch.cutoffs, budget)
        return self.model.forecast(panel, batch.cutoffs[covered]).among(covered).affine(scale, shift)

    def with_horizon(self, horizon: int) -> Self:
        task = self.task.replace(horizon=horizon)
        return self.restore(self.spec, task, self.model.state(), self.info, self.repeat)

    def __reduce__(self) -> tuple[Any, ...]:
        """It passes between processes as plain data."""
        return self.restore, (self.spec, self.task, self.model.state(), self.info, self.repeat)


def fit_member(spec: ModelSpec, context: Context, request: FitRequest) -> Member:
    """In this process, or in one for each of the trainer's devices."""
    deadlines.check(IMPORT_SECONDS if spec.by_gradients and "pytorch_lightning" not in sys.modules else 0)
    if request.trainer.world == 1 or not spec.by_gradients:
        return fit_here(spec, context, request)
    return on_ranks(partial(fit_here, spec, context, request), request.trainer, request.threads)[0]


def fit_here(spec: ModelSpec, context: Context, request: FitRequest) -> Member:
    """On the screened rows."""
    kind, settings = spec.build(context.task)
    if (panel := context.screened(request.panel, request.panel.lengths).panel) is not request.panel:
        request = replace(request, panel=panel, moments=None)
    return Member(spec, context.task, *kind.fit(settings, context.task, replace(request, label=spec.name)))
