"""Combine trained models, with more seeds of the best networks.

Each of its backtest's forecasts is weighted by the errors known at its cutoff, so its scores are honest.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress

from smoothcast.data.panel import Floats
from smoothcast.evaluation.weights import Tally
from smoothcast.fitting.experience import MemberFit
from smoothcast.fitting.forecaster import Forecaster
from smoothcast.fitting.outcome import FitId, InMemory, Outcome, Trained
from smoothcast.fitting.problem import Problem
from smoothcast.fitting.settings import ENSEMBLE, FitSettings
from smoothcast.fitting.weighing import Weighing, by_member, prior_of
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import FitInfo
from smoothcast.models.ensemble.model import Ensemble, EnsembleSettings, Member, mixed
from smoothcast.runtime.errors import UnsuitableError

TrainSeeds = Callable[[list[FitId]], Sequence[Trained]]  # gives those that finished


def combine(
    problem: Problem, settings: FitSettings, models: Sequence[Trained], train_seeds: TrainSeeds
) -> InMemory:
    if not models:
        raise UnsuitableError("An ensemble needs models that finished.")
    panel, holdouts, task = problem.data.panel, problem.holdouts, problem.task
    metric, most = settings.champion.metric, settings.ensemble.most_members
    weighing = Weighing.of(panel, holdouts.evidence, holdouts.times, task.season, metric, most)
    recipes = [settings.recipe(fit.id.name) for fit in models]
    tally = Tally.empty(prior_of(recipes, int(problem.data.openings[1].sum())), len(panel))
    more = train_seeds(_repeats(replace(weighing, truth=holdouts.settled), tally, models, settings.ensemble))

    started = time.perf_counter()
    fits = [fit for first in models for fit in (*models, *more) if fit.id.name == first.id.name]
    weights, tally = _followed(weighing, tally, fits)
    backtest = Forecast.empty(task.horizon)
    if len(weights):  # weights that sum to 1 but for rounding must not move a constant series
        bounds = problem.context(settings, task).bounds(panel, holdouts.evidence.cutoffs)
        backtest = bounds.apply(mixed(lambda member: fits[member].backtest, weights))

    final = by_member(weighing.weights(tally), [fit.id.name for fit in fits])
    kept = final.sum(0) > 0
    shipped = list(compress(fits, kept))
    members = [Member(one.recipe, one.context.task, one.model) for one in (fit.forecaster for fit in shipped)]
    tally = tally.only(weighing.weights(tally).sum(0) > 0)
    model = Ensemble(members, panel.ids, final[:, kept], vars(tally))
    forecaster = Forecaster(settings.recipe(ENSEMBLE), problem.context(settings, task), model)
    outcome = Outcome.of(
        forecaster.recipe,
        info=_info(model, shipped),
        steps=min(fit.outcome.steps for fit in shipped),
        fit_seconds=time.perf_counter() - started + sum(fit.outcome.fit_seconds or 0 for fit in shipped),
        forecast_seconds=sum(fit.outcome.forecast_seconds or 0 for fit in shipped),
    )
    return InMemory(FitId(ENSEMBLE), outcome, forecaster, backtest)


def _repeats(
    early: Weighing, tally: Tally, models: Sequence[Trained], settings: EnsembleSettings
) -> list[FitId]:
    """More seeds of the networks that have the most weight when the test opens."""
    if settings.seeds == 1:
        return []
    shares = early.weights(_followed(early, tally, models)[1])[:-1].mean(0)
    networks = [m for m, fit in enumerate(models) if shares[m] and _depends_on_seed(fit.outcome)]
    best = sorted(networks, key=lambda m: -shares[m])[: settings.repeated]
    return [FitId(models[m].id.name, repeat) for m in sorted(best) for repeat in range(1, settings.seeds)]


def _depends_on_seed(outcome: Outcome) -> bool:
    """A fine-tuned model that kept no training step is the pretrained one."""
    kind = outcome.recipe["kind"]
    return kind == "network" or (kind == "finetuned" and bool(outcome.info.chosen.get("steps")))


def _followed(weighing: Weighing, tally: Tally, fits: Sequence[Trained]) -> tuple[Floats, Tally]:
    return weighing.follow(tally, [fit.id.name for fit in fits], lambda member: fits[member].backtest)


def _info(model: Ensemble, fits: list[Trained]) -> FitInfo:
    shares = model.shares(model.weights[:-1].mean(0))
    shares = dict(sorted(shares.items(), key=lambda pair: -pair[1]))
    listed = ", ".join(f"{name} {share:.0%}" for name, share in shares.items())
    return FitInfo(
        chosen={"weights": shares, "fits": [MemberFit(*fit.id, fit.outcome.info.chosen) for fit in fits]},
        notes=[f"Its final weights are {listed}."],
        parameters=sum(fit.outcome.info.parameters for fit in fits),
    )
