"""Train one model or an ensemble in memory, and make it ready to ship."""

from dataclasses import replace
from functools import partial

from smoothcast.data.table import Table
from smoothcast.execution.workers import side_by_side
from smoothcast.fitting.calibrate import Calibrator
from smoothcast.fitting.candidates import candidates
from smoothcast.fitting.ensemble import combine
from smoothcast.fitting.forecaster import Forecaster
from smoothcast.fitting.outcome import FitId, InMemory, Outcome, Trained, attempt
from smoothcast.fitting.problem import Problem
from smoothcast.fitting.refit import as_scored, experience_of, refitted
from smoothcast.fitting.settings import ENSEMBLE, FitSettings
from smoothcast.fitting.train import train
from smoothcast.models.registry import Recipe
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError, RunError
from smoothcast.runtime.threads import cores


def settings_for(problem: Problem, settings: FitSettings, name: str) -> FitSettings:
    """With an ensemble's members named."""
    if name != ENSEMBLE:
        return settings
    return settings.replace(models=candidates(settings, problem.task, problem.data.split.train))


def trained_alone(problem: Problem, settings: FitSettings, name: str) -> InMemory:
    recipe = settings.recipe(name)
    if name == ENSEMBLE:
        trained = attempt(recipe, lambda: _ensemble(problem, settings))
    else:
        trained = train(problem, settings, recipe, threads=cores())
    if isinstance(trained, Outcome):
        raise (InputError if trained.status == "skipped" else RunError)(f"{name}: {trained.reason}")
    return trained


def shipped(problem: Problem, settings: FitSettings, trained: Trained, table: Table) -> Forecaster:
    if settings.champion.refit:
        forecaster = refitted(problem, settings, trained, table)
    else:
        forecaster = as_scored(trained, experience_of(problem, settings))
    return replace(forecaster, calibration=Calibrator(problem, settings)(trained).calibration)


def _ensemble(problem: Problem, settings: FitSettings) -> InMemory:
    def train_all(recipes: dict[str, Recipe], fits: list[FitId]) -> list[InMemory]:
        calls = [partial(train, problem, settings, recipes[name], repeat) for name, repeat in fits]
        processes = settings.processes(sum(not recipes[name].baseline for name, _ in fits))
        results = side_by_side(calls, processes)
        for fit, result in zip(fits, results, strict=True):
            if not isinstance(result, InMemory):
                say = (
                    progress.note
                    if isinstance(result, Outcome) and result.status == "skipped"
                    else progress.warn
                )
                say(f"the ensemble goes without {fit}. {result.reason}")
        return [result for result in results if isinstance(result, InMemory)]

    models = train_all(
        {name: settings.recipe(name) for name in settings.trained}, [*map(FitId, settings.trained)]
    )
    tuned = {fit.id.name: fit.forecaster.recipe for fit in models}
    return combine(problem, settings, models, partial(train_all, tuned))
