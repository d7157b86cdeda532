"""A model's backtest: fit it at each origin, and forecast from the cutoffs until the next."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from smoothcast.data.panel import Cutoffs
from smoothcast.data.splits import Split, SplitSettings, validation_cutoffs
from smoothcast.data.timeline import begun
from smoothcast.evaluation.trials import Trial
from smoothcast.fitting.fit import fit_model
from smoothcast.fitting.forecaster import Forecaster
from smoothcast.fitting.origins import Origin, origins_of
from smoothcast.fitting.outcome import FitId, InMemory, Outcome, attempt
from smoothcast.fitting.problem import Problem
from smoothcast.fitting.settings import FitSettings
from smoothcast.fitting.shortness import shortness
from smoothcast.fitting.tune import tune
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import FitInfo, FitRequest, Start
from smoothcast.models.registry import Recipe
from smoothcast.runtime.errors import TooShortError, UnsuitableError
from smoothcast.runtime.threads import allowing
from smoothcast.runtime.turns import working_time

OUTGROWN = 2.0  # times the steps that a network began on; it then begins again


def train(
    problem: Problem,
    settings: FitSettings,
    recipe: Recipe,
    repeat: int = 0,
    threads: int = 1,
    checkpoint: Path | None = None,
) -> InMemory | Outcome:
    """A repeat takes another seed and is not tuned: give it the recipe that the first fit ended with."""
    with allowing(threads):
        return attempt(recipe, Backtest(problem, settings, recipe, repeat, threads, checkpoint).run)


@dataclass
class Backtest:
    """Holds the latest fit as it moves through the origins."""

    problem: Problem
    settings: FitSettings
    recipe: Recipe
    repeat: int
    threads: int
    checkpoint: Path | None

    def __post_init__(self) -> None:
        self.latest: Forecaster | None = None
        self.info, self.began_on, self.learned, self.fit_seconds = FitInfo(), 0, 0, 0.0

    def run(self) -> InMemory:
        started, problem, settings = working_time(), self.problem, self.settings
        origins, trials = origins_of(problem, settings, self.recipe), list[Trial]()
        if settings.tuning.applies_to(self.recipe) and not self.repeat:
            ledger = self.checkpoint and self.checkpoint.with_suffix(".trials.json")
            context = problem.context(settings, origins[0].task)
            self.recipe, trials = tune(self.recipe, context, self._request(origins[0]), settings, ledger)
            self.fit_seconds = working_time() - started
        parts, notes = [], []
        for origin in origins:
            cutoffs = problem.holdouts.evidence.cutoffs[origin.rows]
            try:
                parts.append(self._forecasts(self._fit(origin), origin, cutoffs))
            except UnsuitableError as error:
                if origin is origins[-1] and isinstance(error, TooShortError):
                    stops = self.recipe.family.stops_early
                    raise UnsuitableError(shortness(error, problem, settings.split, stops)) from None
                if origin is origins[-1]:
                    raise
                parts.append(self._stand_in(origin, cutoffs))
                notes = [f"Seasonal naive stood in for it early in the backtest. {error}"]
        backtest = Forecast.concatenate(parts)[
            np.argsort(np.concatenate([origin.rows for origin in origins]))
        ]
        outcome = Outcome.of(
            self.recipe,
            info=replace(self.info, notes=self.info.notes + notes + backtest.notes()),
            trials=trials,
            steps=self.learned,
            fit_seconds=self.fit_seconds,
            forecast_seconds=working_time() - started - self.fit_seconds,
        )
        assert self.latest
        return InMemory(FitId(self.recipe.name, self.repeat), outcome, self.latest, backtest)

    def _fit(self, origin: Origin) -> Forecaster:
        """A network keeps the task that it began with, since that decides its shape."""
        request, family, latest = self._request(origin), self.recipe.family, self.latest
        steps, chosen = int(request.train.sum()), self.info.chosen
        if latest and origin.asked:
            window = self.settings.refit.window
            return self._learn(
                origin, request.again(request.panel.latest(window) if window else request.panel, chosen)
            )
        if family.stops_early and (not latest or steps > OUTGROWN * self.began_on):
            stopped = self._stopping(request, origin)
            latest, self.began_on = self._learn(origin, stopped), steps
            if not (family.warm and self.settings.split.origins) or self.learned == steps:
                return latest
            chosen = self.info.chosen
        if latest and family.warm and family.stops_early:
            origin = origin._replace(task=latest.context.task)
        elif not (latest and family.warm and latest.context.task.agrees_with(origin.task)):
            return self._learn(origin, request.again(request.panel, chosen))
        start = Start(latest.model.state(), 1 - self.learned / steps)
        return self._learn(origin, request.again(request.panel, chosen, start))

    def _learn(self, origin: Origin, request: FitRequest) -> Forecaster:
        """What early stopping chose and showed outlasts the refits that use it."""
        started, context = working_time(), self.problem.context(self.settings, origin.task)
        self.latest, info = fit_model(self.recipe, context, request)
        self.info = self.info if request.chosen else info
        self.learned = int(request.train.sum())
        self.fit_seconds += working_time() - started
        return self.latest

    def _request(self, origin: Origin) -> FitRequest:
        data = self.problem.data
        panel = data.panel.until(origin.known)
        panel = panel.select(begun(origin.known, data.split.train)) if self.recipe.family.warm else panel
        return self.problem.request(self.settings, panel, origin.task, self.repeat, self.threads)

    def _stopping(self, request: FitRequest, origin: Origin) -> FitRequest:
        """With rows to stop early on: the last ones before the origin, or without origins, validation."""
        data, holdouts, task = self.problem.data, self.problem.holdouts, origin.task
        checkpoint = self.checkpoint and self.checkpoint.with_name(
            f"{self.checkpoint.name}-{request.train.sum()}"
        )
        if not self.settings.split.origins:
            cutoffs = holdouts.evidence.cutoffs[holdouts.validation.seen.sum(1) > 0]
            request = replace(request, panel=data.panel.until(data.split.validation), moments=data.moments)
            return replace(request, train=data.split.train, validation=cutoffs, checkpoint=checkpoint)
        # As many as a default validation block would take, and no more than the user's has.
        panel, most = request.panel, int((data.split.validation - data.split.train).max())
        train = Split.of(panel.lengths.clip(min=1), task.horizon, SplitSettings(test=0)).train
        split = Split(train.clip(panel.lengths - most, panel.lengths), panel.lengths)
        cutoffs = validation_cutoffs(panel, split, task.horizon, task.season, holdouts.phase)
        return replace(request, train=split.train, validation=cutoffs, checkpoint=checkpoint)

    def _stand_in(self, origin: Origin, cutoffs: Cutoffs) -> Forecast:
        recipe = self.settings.recipe("seasonal_naive")
        context = self.problem.context(self.settings, origin.task)
        return self._forecasts(fit_model(recipe, context, self._request(origin))[0], origin, cutoffs)

    def _forecasts(self, fitted: Forecaster, origin: Origin, cutoffs: Cutoffs) -> Forecast:
        """A model that reads other series must not learn of their future through their screening."""
        data, settled = self.problem.data, origin.known
        if fitted.model.joint and data.timeline.dated and len(cutoffs):
            settled = np.minimum(settled, data.timeline.known(int(data.timeline.at(cutoffs).min())))
        return fitted.raw(data.panel, cutoffs, settled)
