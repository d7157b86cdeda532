"""The pretrained network, trained further on a user's data and covariates."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from smoothcast.data.panel import Cutoffs, Ints, Panel
from smoothcast.data.scaling import Moments
from smoothcast.data.windows import training_rows
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.forecast import MASSES, Forecast
from smoothcast.forecasts.tails import with_tail
from smoothcast.models.contract import FitInfo, FitRequest, State
from smoothcast.models.pretrained.covariates import Covariates
from smoothcast.models.pretrained.model import Pretrained, PretrainedSettings

FEWEST_CUTOFFS = 200  # to train on, over all series
WARM_UP = 8  # steps before a series' first training cutoff
QUERIES = 3  # in a batch, for each window of training.batch_size
UNCHANGED = {"steps": 0, "schedule": 0}


class FinetunedSettings(PretrainedSettings):
    step_share: PositiveFloat = 0.2
    learning_rate: PositiveFloat = 0.002
    least_gain: NonNegativeFloat = 0.005


@dataclass(frozen=True)
class Finetuned(Pretrained):
    cost, trial_share = 20.0, 1.0
    settings_type = FinetunedSettings
    by_gradients = stops_early = True
    local = False

    moments: Moments | None = None  # of the covariates; None where it equals the pretrained model
    sparse: bool = False

    @classmethod
    def gains_from_seeds(cls, chosen: dict[str, Any]) -> bool:
        """One that kept no training step is the pretrained model."""
        return bool(chosen.get("steps"))

    @classmethod
    def fit(cls, settings: PretrainedSettings, task: Task, request: FitRequest) -> tuple[Self, FitInfo]:
        assert isinstance(settings, FinetunedSettings)
        model, info = super().fit(settings, task, request)
        model = replace(model, sparse=task.sparse)
        rows = training_rows(request.panel, request.train, task.horizon, WARM_UP)
        if request.chosen == UNCHANGED or (request.start and not model.moments):
            return model, replace(info, chosen=UNCHANGED)
        if len(rows) >= FEWEST_CUTOFFS:
            return model._tuned(settings, request.without_idle(task), rows, info)
        return model, _untuned(info, f"There are under {FEWEST_CUTOFFS} cutoffs to train on")

    def _tuned(
        self, settings: FinetunedSettings, request: FitRequest, rows: Ints, info: FitInfo
    ) -> tuple[Self, FitInfo]:
        import torch

        from smoothcast.models.modules import one_thread
        from smoothcast.models.pretrained.tuning import (
            TunedHead,
            TuningBatch,
            training_pool,
            validation_batch,
        )
        from smoothcast.training.fit import train

        panel, moments, seed = request.panel, request.scaling(), request.seed
        moments = self.moments.renewed(moments) if self.moments else moments
        covariates = Covariates.of(panel, moments)
        head = TunedHead(self, covariates)
        plan = request.plan(settings.step_share, head.pace * settings.learning_rate)
        drawn = QUERIES * plan.training.batch_size * (plan.steps or plan.training.steps)
        training = panel.until(request.train)
        pool = training_pool(
            self,
            training,
            covariates,
            rows,
            request.training.recency,
            plan.seed,
            drawn if request.start else None,
        )
        if not pool.size:
            return self, _untuned(info, "No series varied early enough to train on")
        validation = []
        if len(request.validation):
            checked = validation_batch(self, panel, covariates, request.validation, seed)
            validation = [(checked, checked.size)] if checked.size else []

        def sample(size: int, rng: np.random.Generator, share: slice) -> TuningBatch:
            return pool.take(torch.tensor(rng.integers(pool.size, size=QUERIES * size)[share]))

        plan = plan._replace(training=plan.training.replace(checks=max(1, plan.training.checks // 3)))
        with one_thread():
            with torch.no_grad():
                before = [float(head.eval().losses(batch)["loss"]) for batch, _ in validation]
            outcome = train(head, sample, len(rows), validation, plan)
        info = replace(info, curves=outcome.curves)
        if before:
            curve = outcome.curves["validation_loss"]
            curve.insert(0, (0, before[0]))
            if min(loss for _, loss in curve) >= (1 - settings.least_gain) * before[0]:
                return self, _untuned(info, "Training did not lower the validation loss by enough")
        model = replace(
            self, weights=self.weights | head.weights(), moments=moments.with_target(np.zeros((0, 2)))
        )
        return model, replace(
            info, chosen=outcome.chosen, parameters=sum(part.numel() for part in head.parameters())
        )

    def forecast(self, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        """Training on quantiles wears down the mean's own output, which rare demand depends on."""
        forecast = super().forecast(panel, cutoffs)
        if not (self.sparse and self.moments):
            return forecast
        return with_tail(replace(forecast, mean=forecast.quantiles.clip(min=0) @ MASSES), panel, cutoffs)

    def covariates(self, panel: Panel) -> Covariates | None:
        return Covariates.of(panel, self.moments) if self.moments else None

    def state(self) -> State:
        state = super().state()
        return replace(state, arrays=state.arrays | (self.moments.arrays() if self.moments else {}))

    @classmethod
    def restore(cls, settings: PretrainedSettings, task: Task, state: State) -> Self:
        model = replace(super().restore(settings, task, state), sparse=task.sparse)
        return replace(model, moments=Moments.from_arrays(state.arrays)) if "mix" in model.weights else model


def _untuned(info: FitInfo, reason: str) -> FitInfo:
    return replace(info, chosen=UNCHANGED, notes=[*info.notes, f"{reason}, so it equals pretrained."])
