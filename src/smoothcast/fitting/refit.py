"""A model fitted again on more data, for the steps that validation chose."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from smoothcast.execution.workers import Crash, side_by_side
from smoothcast.fitting.ensemble import MemberFit, member_fits
from smoothcast.fitting.fit import fit_model
from smoothcast.fitting.forecaster import Context, Forecaster
from smoothcast.fitting.outcome import Trained
from smoothcast.fitting.problem import Problem, seed_of
from smoothcast.fitting.settings import FitSettings
from smoothcast.models.contract import FitRequest
from smoothcast.models.ensemble.model import Ensemble
from smoothcast.models.registry import Recipe
from smoothcast.models.store import MANIFEST
from smoothcast.runtime.errors import RunError
from smoothcast.runtime.threads import allowing


def refitted(
    problem: Problem,
    settings: FitSettings,
    trained: Trained,
    with_test: bool = True,
    checkpoint: Path | None = None,
) -> Forecaster:
    """An ensemble keeps its weights, and refits its members. `checkpoint` keeps those that have finished."""
    first, info, request = trained.forecaster, trained.outcome.info, problem.request(settings)
    ensemble = first.model if isinstance(first.model, Ensemble) else None
    fits = member_fits(info) if ensemble else [MemberFit(*trained.id, info.chosen)]
    recipes = [member.recipe for member in ensemble.members] if ensemble else [first.recipe]
    panel, calls = problem.data.panel if with_test else request.panel, []
    for fit, recipe in zip(fits, recipes, strict=True):
        own = replace(request.again(panel, fit.chosen), seed=seed_of(settings, fit.repeat))
        calls.append(
            partial(
                _refit, recipe, first.context, own, checkpoint and checkpoint / f"{fit.name}.{fit.repeat}"
            )
        )
    dearest_last = sorted(range(len(fits)), key=lambda index: settings.trained.index(fits[index].name))
    processes = settings.processes(sum(not recipe.baseline for recipe in recipes))
    results = dict(zip(dearest_last, side_by_side([calls[i] for i in dearest_last], processes), strict=True))
    again = []
    for index, result in sorted(results.items()):
        if isinstance(result, Crash):
            raise RunError(
                f"Could not refit {fits[index].name}. {result.reason} Finished work is kept: run again."
            )
        again.append(result)
    return replace(first, model=ensemble.with_fits([one.model for one in again])) if ensemble else again[0]


def _refit(
    recipe: Recipe, context: Context, request: FitRequest, folder: Path | None, threads: int
) -> Forecaster:
    if folder and (folder / MANIFEST).exists():
        return Forecaster.load(folder)
    with allowing(threads):
        request = replace(request, threads=threads, checkpoint=folder and folder / "fit")
        forecaster = fit_model(recipe, context, request)[0]
    if folder:
        forecaster.save(folder)
    return forecaster
