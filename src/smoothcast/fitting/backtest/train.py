"""A model's backtest: fit it at each origin, and forecast from the cutoffs until the next."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from smoothcast.data.panel import Cutoffs
from smoothcast.data.splits import RefitSettings, Split, SplitSettings, validation_cutoffs
from smoothcast.data.timeline import begun
from smoothcast.evaluation.trials import Trial
from smoothcast.fitting.backtest.origins import Origin, origins_of
from smoothcast.fitting.backtest.outcome import FitId, InMemory, Outcome, attempt
from smoothcast.fitting.backtest.problem import Problem
from smoothcast.fitting.backtest.too_short import too_short
from smoothcast.fitting.backtest.tune import tune
from smoothcast.fitting.loop.members import fit_member
from smoothcast.fitting.loop.refits import Policy
from smoothcast.fitting.loop.sampling import affordable, cost_of
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.fitting.settings import FitSettings
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import FitRequest
from smoothcast.models.registry import ModelSpec
from smoothcast.runtime.errors import TooShortError, UnsuitableError
from smoothcast.runtime.gpu_queue import working_time
from smoothcast.runtime.threads import allowing

OUTGROWN = 2.0  # times the steps that a network began on; it then begins again
SPARE = 0.25  # of a costly model's budget, kept so that both the test and the other cutoffs get some


def train(
    problem: Problem,
    settings: FitSettings,
    spec: ModelSpec,
    repeat: int = 0,
    threads: int = 1,
    checkpoint: Path | None = None,
) -> InMemory | Outcome:
    """A repeat takes another seed and is not tuned: give it the spec that the first fit ended with."""
    with allowing(threads):
        return attempt(spec, Backtest(problem, settings, spec, repeat, threads, checkpoint).run)


@dataclass
class Backtest:
    """Holds the latest fit as it moves through the origins."""

    problem: Problem
    settings: FitSettings
    spec: ModelSpec
    repeat: int
    threads: int
    checkpoint: Path | None

    def __post_init__(self) -> None:
        self.latest: Forecaster | None = None
        self.began_on, self.fit_seconds = 0, 0.0
        self.sample: np.ndarray | None = None  # [cutoff] those that it forecasts from

    def run(self) -> InMemory:
        started, problem, settings = working_time(), self.problem, self.settings
        origins, trials = origins_of(problem, settings, self.spec), list[Trial]()
        if settings.tuning.applies_to(self.spec) and not self.repeat:
            ledger = self.checkpoint and self.checkpoint.with_suffix(".trials.json")
            context = problem.context(settings, origins[0].task)
            self.spec, trials = tune(self.spec, context, self._request(origins[0]), settings, ledger)
            self.fit_seconds = working_time() - started
        parts, notes = [], []
        for origin in origins:
            cutoffs = problem.holdouts.whole.cutoffs[origin.rows]
            try:
                before = working_time()
                self.latest = self._fit(origin)
                self.fit_seconds += working_time() - before
                self.sample = self._sample(self.latest) if self.sample is None else self.sample
                own = self.sample[origin.rows]
                others = None if own.all() else self._stand_in(origin, cutoffs[~own])
                parts.append(self._forecasts(self.latest, origin, cutoffs[own]).among(own, others))
            except UnsuitableError as error:
                if origin is origins[-1] and isinstance(error, TooShortError):
                    stops = self.spec.family.stops_early
                    raise UnsuitableError(too_short(error, problem, settings.split, stops)) from None
                if origin is origins[-1]:
                    raise
                parts.append(self._stand_in(origin, cutoffs))
                notes = [f"Seasonal naive stood in for it early in the backtest. {error}"]
        backtest = Forecast.concatenate(parts)[
            np.argsort(np.concatenate([origin.rows for origin in origins]))
        ]
        assert self.latest and self.sample is not None
        info = self.latest.members[0].info
        outcome = Outcome.of(
            self.spec,
            info=replace(info, notes=info.notes + notes + backtest.notes()),
            sampled=not self.sample.all(),
            trials=trials,
            fit_seconds=self.fit_seconds,
            forecast_seconds=working_time() - started - self.fit_seconds,
        )
        return InMemory(FitId(self.spec.name, self.repeat), outcome, self.latest, backtest)

    def _sample(self, fitted: Forecaster) -> np.ndarray:
        """All of the test, if the model can afford that or was asked for by name, and then some others."""
        holdouts, panel, model = self.problem.holdouts, self.problem.data.panel, fitted.model
        cutoffs, named = holdouts.whole.cutoffs, self.settings.was_named(self.spec.name)
        if (cost := 0 if named else cost_of(model, panel, holdouts.test.cutoffs)) > 1 - SPARE:
            sample = affordable(model, panel, cutoffs, 1 - SPARE)
            sample[holdouts.tested] |= affordable(model, panel, holdouts.test.cutoffs, SPARE)
            return sample
        sample = np.isin(np.arange(len(cutoffs)), holdouts.tested)
        sample[~sample] = affordable(model, panel, cutoffs[~sample], 1 - cost)
        return sample

    def _fit(self, origin: Origin) -> Forecaster:
        """A network first learns how long to train, by early stopping. Every later fit is a refit."""
        request, family, latest = self._request(origin), self.spec.family, self.latest
        steps = int(request.train.sum())
        if not latest or (family.stops_early and not origin.asked and steps > OUTGROWN * self.began_on):
            first = self._stopping(request, origin) if family.stops_early else request
            latest, self.began_on = self._first(self.spec, origin, first), steps
            if latest.record.steps == steps or not (family.warm and self.settings.split.origins):
                return latest
        record = latest.record.replace(refit=self.settings.refit if origin.asked else RefitSettings())
        policy = Policy(
            origin.task, frozenset([self.spec.name] if origin.asked else []), threads=self.threads
        )
        return replace(latest, record=record).refit(request.panel, policy)

    def _first(self, spec: ModelSpec, origin: Origin, request: FitRequest) -> Forecaster:
        context = self.problem.context(self.settings, origin.task)
        member = replace(fit_member(spec, context, request), repeat=self.repeat)
        record = self.problem.record(self.settings).replace(steps=int(request.train.sum()))
        return Forecaster.alone(context, member, record)

    def _request(self, origin: Origin) -> FitRequest:
        data, context = self.problem.data, self.problem.context(self.settings, origin.task)
        panel = data.panel.until(origin.known)
        panel = panel.select(begun(origin.known, data.split.train)) if self.spec.family.warm else panel
        return self.problem.record(self.settings).request(context, panel, self.repeat, self.threads)

    def _stopping(self, request: FitRequest, origin: Origin) -> FitRequest:
        """With rows to stop early on: the last ones before the origin, or without origins, validation."""
        data, holdouts, task = self.problem.data, self.problem.holdouts, origin.task
        checkpoint = self.checkpoint and self.checkpoint.with_name(
            f"{self.checkpoint.name}-{request.train.sum()}"
        )
        if not self.settings.split.origins:
            cutoffs = holdouts.whole.cutoffs[holdouts.validation.seen.sum(1) > 0]
            request = replace(request, panel=data.panel.until(data.split.validation), moments=data.moments)
            return replace(request, train=data.split.train, validation=cutoffs, checkpoint=checkpoint)
        # As many as a default validation block would take, and no more than the user's has.
        panel, most = request.panel, int((data.split.validation - data.split.train).max())
        train = Split.of(panel.lengths.clip(min=1), task.horizon, SplitSettings(test=0)).train
        split = Split(train.clip(panel.lengths - most, panel.lengths), panel.lengths)
        cutoffs = validation_cutoffs(panel, split, task.horizon, task.season, holdouts.phase)
        return replace(request, train=split.train, validation=cutoffs, checkpoint=checkpoint)

    def _stand_in(self, origin: Origin, cutoffs: Cutoffs) -> Forecast:
        naive = self._first(self.settings.spec("seasonal_naive"), origin, self._request(origin))
        return replace(self._forecasts(naive, origin, cutoffs), stand_in=np.ones(len(cutoffs), bool))

    def _forecasts(self, fitted: Forecaster, origin: Origin, cutoffs: Cutoffs) -> Forecast:
        """A model that reads other series must not learn of their future through their screening."""
        data, fit_steps = self.problem.data, origin.known
        if fitted.model.joint and data.timeline.dated and len(cutoffs):
            fit_steps = np.minimum(fit_steps, data.timeline.known(int(data.timeline.at(cutoffs).min())))
        return fitted.raw(data.panel, cutoffs, fit_steps)
