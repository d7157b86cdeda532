"""Tune and fit a model on the training rows, then forecast from the validation and test cutoffs."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from smoothcast.data.panel import Cutoffs, Panel
from smoothcast.data.splits import RefitSettings
from smoothcast.evaluation.trials import Trial
from smoothcast.fitting.fit import fit_model
from smoothcast.fitting.forecaster import Forecaster
from smoothcast.fitting.outcome import FitId, InMemory, Outcome, attempt
from smoothcast.fitting.problem import Problem
from smoothcast.fitting.settings import FitSettings
from smoothcast.fitting.tune import tune
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import FitInfo, FitRequest
from smoothcast.models.registry import Recipe
from smoothcast.runtime.threads import allowing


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
        return attempt(recipe, lambda: _train(problem, settings, recipe, repeat, threads, checkpoint))


def _train(
    problem: Problem,
    settings: FitSettings,
    recipe: Recipe,
    repeat: int,
    threads: int,
    checkpoint: Path | None,
) -> InMemory:
    context, request = problem.context(settings), problem.request(settings, repeat, threads)
    panel, cutoffs, started = problem.data.panel, problem.holdouts.test.cutoffs, time.perf_counter()
    trials: list[Trial] = []
    if settings.tuning.applies_to(recipe) and not repeat:
        ledger = checkpoint and checkpoint.with_suffix(".trials.json")
        recipe, trials = tune(recipe, context, request, settings, ledger)
    forecaster, info = fit_model(recipe, context, replace(request, checkpoint=checkpoint))
    fitted = time.perf_counter()
    validation = forecaster.raw(panel, request.validation)
    if settings.refit.every and len(cutoffs):
        test = _with_refits(forecaster, info, request, panel, cutoffs, settings.refit)
    else:
        test = forecaster.raw(panel, cutoffs)
    outcome = Outcome.of(
        recipe,
        info=info,
        trials=trials,
        fit_seconds=fitted - started,
        forecast_seconds=time.perf_counter() - fitted,
    )
    return InMemory(FitId(recipe.name, repeat), outcome, forecaster, validation, test)


def _with_refits(
    first: Forecaster,
    info: FitInfo,
    request: FitRequest,
    panel: Panel,
    cutoffs: Cutoffs,
    settings: RefitSettings,
) -> Forecast:
    """Fit again at each series' first cutoff, and then every so many, on what was known there."""
    rank = np.arange(len(cutoffs)) - np.searchsorted(cutoffs.series, cutoffs.series)
    rounds, lengths, parts = rank // (settings.every or 1), request.panel.lengths.copy(), []
    for number in range(rounds.max() + 1):
        due = cutoffs[rounds == number]
        lengths[due.series[::-1]] = due.known[::-1]
        known = panel.until(lengths)
        known = known.latest(settings.window) if settings.window else known
        parts.append(
            fit_model(first.recipe, first.context, request.again(known, info.chosen))[0].raw(panel, due)
        )
    return Forecast.concatenate(parts)[np.argsort(np.argsort(rounds, kind="stable"))]
