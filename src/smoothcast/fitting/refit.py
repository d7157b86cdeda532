"""The model that ships: fitted again on all the rows, for the steps that early stopping chose."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from smoothcast.data.encoding import Encoding
from smoothcast.data.exclusions import usable
from smoothcast.data.table import Table
from smoothcast.diagnostics.task import Task
from smoothcast.execution.workers import Crash, side_by_side
from smoothcast.fitting.experience import Experience, MemberFit
from smoothcast.fitting.fit import fit_model
from smoothcast.fitting.fitted import Context
from smoothcast.fitting.forecaster import Forecaster
from smoothcast.fitting.outcome import Trained
from smoothcast.fitting.problem import Problem
from smoothcast.fitting.settings import ENSEMBLE, FitSettings
from smoothcast.models.contract import FitRequest, Start
from smoothcast.models.ensemble.model import Ensemble, Member
from smoothcast.models.registry import Recipe
from smoothcast.models.store import MANIFEST
from smoothcast.runtime.errors import RunError, UnsuitableError
from smoothcast.runtime.threads import allowing

Attempt = tuple[Context, FitRequest]
LIGHT = 0.15  # an ensemble's weight, under which a network goes on from its last fit in the backtest


def experience_of(problem: Problem, settings: FitSettings) -> Experience:
    """What all of a comparison's models share."""
    return Experience(
        seed=settings.seed,
        training=settings.training,
        metric=settings.champion.metric,
        phase=problem.holdouts.phase,
    ).after(problem.data.panel, problem.data.timestamps, problem.task.season)


def as_scored(trained: Trained, experience: Experience) -> Forecaster:
    """The fit of the last origin, which an update would bring up to date."""
    own = experience.replace(fits=_fits(trained), steps=trained.outcome.steps, digest="")
    return replace(trained.forecaster, experience=own)


def refitted(
    problem: Problem, settings: FitSettings, trained: Trained, table: Table, checkpoint: Path | None = None
) -> Forecaster:
    """An ensemble keeps its weights, and refits its members. `checkpoint` keeps those that have finished."""
    from_opening = problem.data.summary.encoding.from_opening
    table = usable(table, from_opening)
    encoding, task = Encoding.of(table, table.lengths, from_opening), problem.tasks.final
    panel, earlier = problem.data.panel, problem.data.summary.encoding
    if settings.diagnostics.effects:
        encoding = encoding.with_calendar(panel, problem.data.timestamps, table.schema)
    if encoding != earlier:
        panel = encoding.panel(table, task.horizon)[0]
        task = task.replace(effects=task.effects or bool(encoding.calendar_effects))
    first, fits = trained.forecaster, _fits(trained)
    ensemble = first.model if isinstance(first.model, Ensemble) else None
    members = first.members
    context, calls = first.context.replace(encoding=encoding, task=task), []
    for fit, member in zip(fits, members, strict=True):
        request = problem.request(settings, panel, task, fit.repeat).again(panel, fit.chosen)
        folder = checkpoint and checkpoint / f"{fit.name}.{fit.repeat}"
        fallback = context.replace(task=member.task), request
        preferred = context, request
        if ensemble and encoding == first.context.encoding and _goes_on(member, ensemble, task):
            start = Start(member.model.state(), 1 - trained.outcome.steps / panel.lengths.sum())
            preferred = fallback[0], replace(request, start=start)
        calls.append(partial(_refit, member.recipe, preferred, fallback, folder))
    dearest_last = sorted(range(len(fits)), key=lambda index: settings.trained.index(fits[index].name))
    processes = settings.processes(sum(not member.recipe.baseline for member in members))
    results = dict(zip(dearest_last, side_by_side([calls[i] for i in dearest_last], processes), strict=True))
    again = []
    for index, result in sorted(results.items()):
        if isinstance(result, Crash):
            raise RunError(
                f"Could not refit {fits[index].name}. {result.reason} Finished work is kept: run again."
            )
        again.append(result)
    final = again[0]
    if ensemble:
        members = [Member(one.recipe, one.context.task, one.model) for one in again]
        final = Forecaster(first.recipe, context, replace(ensemble, members=members))
    experience = experience_of(problem, settings).after(panel, problem.data.timestamps, problem.task.season)
    return replace(final, experience=experience.replace(fits=fits))


def _goes_on(member: Member, ensemble: Ensemble, task: Task) -> bool:
    """Whether a network has too little weight to be worth training from the start."""
    weight = ensemble.shares(ensemble.weights[:-1].mean(0))[member.recipe.name]
    return member.recipe.kind == "network" and weight < LIGHT and member.task.agrees_with(task)


def _fits(trained: Trained) -> list[MemberFit]:
    chosen = trained.outcome.info.chosen
    return (
        [MemberFit(*one) for one in chosen["fits"]]
        if trained.id.name == ENSEMBLE
        else [MemberFit(*trained.id, chosen)]
    )


def _refit(
    recipe: Recipe, preferred: Attempt, fallback: Attempt, folder: Path | None, threads: int
) -> Forecaster:
    """The fallback is a fit from the start, under the backtest's diagnosis."""

    def fit(context: Context, request: FitRequest) -> Forecaster:
        request = replace(request, threads=threads, checkpoint=folder and folder / "fit")
        return fit_model(recipe, context, request)[0]

    if folder and (folder / MANIFEST).exists():
        return Forecaster.load(folder)
    with allowing(threads):
        try:
            forecaster = fit(*preferred)
        except UnsuitableError:
            forecaster = fit(*fallback)
    if folder:
        forecaster.save(folder)
    return forecaster
