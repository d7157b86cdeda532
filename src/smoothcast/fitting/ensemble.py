"""Combine trained models, with more seeds of the best networks.

Each of its backtest's forecasts is weighted by the errors known at its cutoff, so its scores are honest.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from smoothcast.evaluation.weights import Tally
from smoothcast.fitting.experience import MemberFit
from smoothcast.fitting.forecaster import Forecaster
from smoothcast.fitting.outcome import FitId, InMemory, Outcome, Trained
from smoothcast.fitting.problem import Problem
from smoothcast.fitting.settings import ENSEMBLE, FitSettings
from smoothcast.fitting.weighing import Weighing, by_member, prior_of
from smoothcast.forecasts.bounds import Bounds
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import FitInfo
from smoothcast.models.ensemble.model import Ensemble, Member, mixed
from smoothcast.runtime.errors import UnsuitableError

TrainSeeds = Callable[[list[FitId]], Sequence[Trained]]  # gives those that finished


def combine(
    problem: Problem, settings: FitSettings, models: Sequence[Trained], train_seeds: TrainSeeds
) -> InMemory:
    if not models:
        raise UnsuitableError("An ensemble needs models that finished.")
    panel, holdouts, options = problem.data.panel, problem.holdouts, settings.ensemble
    truth, recipes = holdouts.evidence, [settings.recipe(fit.id.name) for fit in models]
    weighing = Weighing.of(
        panel, truth, holdouts.times, problem.task.season, settings.champion.metric, options.most_members
    )
    tally = Tally.empty(prior_of(recipes, int(problem.data.openings[1].sum())), len(panel))
    early = replace(weighing, truth=holdouts.settled)
    shares = early.weights(_followed(early, tally, models)[1])[:-1].mean(0)
    best = [
        models[m].id.name
        for m in np.argsort(-shares, kind="stable")
        if shares[m] and recipes[m].kind == "network"
    ]
    more = train_seeds(
        [
            FitId(fit.id.name, k)
            for fit in models
            if fit.id.name in best[: options.repeated]
            for k in range(1, options.seeds)
        ]
    )
    started = time.perf_counter()
    fits = [fit for first in models for fit in (*models, *more) if fit.id.name == first.id.name]
    weights, tally = _followed(weighing, tally, fits)
    backtest = (
        mixed(lambda member: fits[member].backtest, weights)
        if len(weights)
        else Forecast.empty(problem.task.horizon)
    )

    final = weighing.weights(tally)
    kept = final.sum(0) > 0
    shipped = [fit for fit in fits if kept[[one.id.name for one in models].index(fit.id.name)]]
    loaded, tally = (
        [fit.forecaster for fit in shipped],
        Tally(tally.prior[kept], tally.losses[:, kept], tally.horizons),
    )
    model = Ensemble(
        [Member(one.recipe, one.context.task, one.model) for one in loaded],
        panel.ids,
        by_member(final[:, kept], [fit.id.name for fit in shipped]),
        settings.allow_negative,
        vars(tally),
    )
    forecaster = Forecaster(settings.recipe(ENSEMBLE), problem.context(settings, problem.task), model)
    outcome = Outcome.of(
        forecaster.recipe,
        info=_info(model, shipped),
        steps=min(fit.outcome.steps for fit in shipped),
        fit_seconds=time.perf_counter() - started + sum(fit.outcome.fit_seconds or 0 for fit in shipped),
        forecast_seconds=sum(fit.outcome.forecast_seconds or 0 for fit in shipped),
    )
    # Weights that sum to 1 but for rounding must not move a constant series.
    return InMemory(
        FitId(ENSEMBLE),
        outcome,
        forecaster,
        Bounds.of(panel, truth.cutoffs, settings.allow_negative).apply(backtest),
    )


def _followed(weighing: Weighing, tally: Tally, fits: Sequence[Trained]) -> tuple[np.ndarray, Tally]:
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
