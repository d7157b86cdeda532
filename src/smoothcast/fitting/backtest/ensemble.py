"""Combine trained models, with more seeds of the best networks.

Each of its backtest's forecasts is weighted by the errors known at its cutoff, so its scores are honest.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress

from smoothcast.data.panel import Floats
from smoothcast.fitting.backtest.outcome import FitId, InMemory, Outcome, Trained
from smoothcast.fitting.backtest.problem import Problem
from smoothcast.fitting.loop.forecaster import Observed
from smoothcast.fitting.loop.record import TrainingRecord
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.fitting.loop.weights import Weights, prior_of
from smoothcast.fitting.settings import ENSEMBLE, FitSettings
from smoothcast.models.contract import FitInfo
from smoothcast.runtime.errors import UnsuitableError

TrainSeeds = Callable[[list[FitId]], Sequence[Trained]]  # gives those that finished


def combine(
    problem: Problem, settings: FitSettings, models: Sequence[Trained], train_seeds: TrainSeeds
) -> InMemory:
    if not models:
        raise UnsuitableError("An ensemble needs models that finished.")
    holdouts, own, models = problem.holdouts, settings.ensemble, _distinct(problem, models)
    repeats = []
    if own.seeds > 1:  # of the networks that have the most weight when the test opens
        shares = weighed(problem, settings, models, holdouts.before_test.y).forecaster.weights.shares()
        names = [fit.id.name for fit in models if shares[fit.id.name] and _varies_with_seed(settings, fit)]
        best = sorted(names, key=lambda name: -shares[name])[: own.repeated]
        repeats = [FitId(name, repeat) for name in names if name in best for repeat in range(1, own.seeds)]
    more, started = train_seeds(repeats), time.perf_counter()
    fits = [fit for first in models for fit in (*models, *more) if fit.id.name == first.id.name]
    end = weighed(problem, settings, fits, holdouts.whole.y)
    kept = (weights := end.forecaster.weights).table.sum(0) > 0
    weights, fits = weights.only(kept), list(compress(fits, kept))
    singles = [fit.forecaster for fit in fits]
    members, record = (
        tuple(one.members[0] for one in singles),
        min((one.record for one in singles), key=lambda own: own.steps),
    )
    outcome = Outcome.of(
        end.forecaster.spec,
        info=_info(weights, fits),
        fit_seconds=time.perf_counter() - started + sum(fit.outcome.fit_seconds or 0 for fit in fits),
        forecast_seconds=sum(fit.outcome.forecast_seconds or 0 for fit in fits),
    )
    model = replace(end.forecaster, members=members, weights=weights, record=record)
    return InMemory(FitId(ENSEMBLE), outcome, model, end.raw)


def weighed(
    problem: Problem, settings: FitSettings, fits: Sequence[Trained], y: Floats
) -> Observed[Forecaster]:
    """Through the backtest's [cutoff, step] values `y`. The members have forecast already, and are not
    loaded."""
    batch, names = problem.batch(settings), [fit.id.name for fit in fits]
    prior = prior_of([*map(settings.spec, dict.fromkeys(names))], int(problem.data.openings[1].sum()))
    weights = Weights.start(names, prior, settings.champion.metric, settings.ensemble.most_members)
    start = Forecaster(settings.spec(ENSEMBLE), batch.context, (), weights, TrainingRecord())
    return start.observe(batch, y, problem.holdouts.times, lambda member: fits[member].backtest)


def _distinct(problem: Problem, models: Sequence[Trained]) -> list[Trained]:
    """Of models with the same forecasts before the test only the first, such as `pretrained` where
    fine-tuning changed nothing."""
    early = problem.holdouts.early
    if not early.any():
        return list(models)
    keys = [
        (fit.outcome.baseline and fit.id.name) or hash(fit.backtest.quantiles[early].tobytes())
        for fit in models
    ]
    return [fit for place, fit in enumerate(models) if keys.index(keys[place]) == place]


def _varies_with_seed(settings: FitSettings, fit: Trained) -> bool:
    return settings.spec(fit.id.name).family.gains_from_seeds(fit.outcome.info.chosen)


def _info(weights: Weights, fits: list[Trained]) -> FitInfo:
    shares = dict(sorted(weights.shares().items(), key=lambda pair: -pair[1]))
    listed = ", ".join(f"{name} {share:.0%}" for name, share in shares.items())
    return FitInfo(
        chosen={"weights": shares, "fits": [(*fit.id, fit.outcome.info.chosen) for fit in fits]},
        notes=[f"Its final weights are {listed}."],
        parameters=sum(fit.outcome.info.parameters for fit in fits),
    )
