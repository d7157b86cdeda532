"""Weigh trained models on validation, with more seeds of the best networks.

Its validation forecasts are cross-fitted, so calibration and the choice of champion meet honest errors.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.evaluation.champion import cutoff_losses
from smoothcast.evaluation.scores import Truth
from smoothcast.evaluation.weights import Evidence, cross_fitted, series_weights
from smoothcast.fitting.outcome import FitId, InMemory, Outcome, Trained
from smoothcast.fitting.problem import Problem
from smoothcast.fitting.settings import ENSEMBLE, FitSettings
from smoothcast.forecasts.bounds import Bounds
from smoothcast.models.contract import FitInfo
from smoothcast.models.ensemble.model import Ensemble, Member, mixed
from smoothcast.runtime.errors import UnsuitableError

LEAST_WEIGHT = 0.01  # on average; a model with less is not worth its refit
TrainSeeds = Callable[[list[FitId]], Sequence[Trained]]  # gives those that finished


class MemberFit(NamedTuple):
    """What it takes to fit a member again."""

    name: str
    repeat: int
    chosen: dict[str, Any]


def member_fits(info: FitInfo) -> list[MemberFit]:
    """Of an ensemble, in the order of its members."""
    return [MemberFit(*stored) for stored in info.chosen["fits"]]


def combine(
    problem: Problem, settings: FitSettings, models: Sequence[Trained], train_seeds: TrainSeeds
) -> InMemory:
    panel, holdouts = problem.data.panel, problem.holdouts
    best = _best(models, holdouts.validation)[: settings.ensemble.most_members]
    networks = [fit for fit in best if fit.outcome.recipe["kind"] == "network"][: settings.ensemble.repeated]
    repeats = range(1, settings.ensemble.seeds)
    more = train_seeds([FitId(fit.id.name, k) for fit in models if fit in networks for k in repeats])
    started = time.perf_counter()
    seeds = [[first, *(fit for fit in more if fit.id.name == first.id.name)] for first in best]
    quantiles = [np.mean([fit.validation.quantiles for fit in own], axis=0) for own in seeds]
    evidence = Evidence.of(holdouts.validation, quantiles)
    del quantiles
    shared, own_weights = series_weights(evidence, len(panel))
    kept = np.flatnonzero(own_weights.mean(0) >= min(LEAST_WEIGHT, 1 / len(best)))
    fits = [fit for model in kept for fit in seeds[model]]

    def by_fit(weights: Floats) -> Floats:
        """[row, model] as [row, fit]."""
        shares = np.stack([weights[:, m] / len(seeds[m]) for m in kept for _ in seeds[m]], axis=1)
        shares += np.finfo(float).tiny
        return shares / shares.sum(1, keepdims=True)

    loaded, weights = [fit.forecaster for fit in fits], by_fit(np.r_[own_weights, [shared]])
    model = Ensemble(
        [Member(one.recipe, one.model) for one in loaded], panel.ids, weights, settings.allow_negative
    )
    forecaster = replace(loaded[0], recipe=settings.recipe(ENSEMBLE), model=model)
    validation = mixed((fit.validation for fit in fits), by_fit(cross_fitted(evidence)))
    test = mixed((fit.test for fit in fits), weights[holdouts.test.cutoffs.series])
    validation, test = (  # weights that sum to 1 but for rounding must not move a constant series
        Bounds.of(panel, truth.cutoffs, settings.allow_negative).apply(forecast)
        for truth, forecast in zip(holdouts, (validation, test), strict=True)
    )
    outcome = Outcome.of(
        forecaster.recipe,
        info=_info(model, fits),
        fit_seconds=time.perf_counter() - started + sum(fit.outcome.fit_seconds or 0 for fit in fits),
        forecast_seconds=sum(fit.outcome.forecast_seconds or 0 for fit in fits),
    )
    return InMemory(FitId(ENSEMBLE), outcome, forecaster, validation, test)


def _best(models: Sequence[Trained], truth: Truth) -> list[Trained]:
    """By validation loss, the lowest first."""
    if not models or not truth.seen.any():
        raise UnsuitableError("An ensemble needs validation rows, and models that finished, to weigh.")
    return sorted(models, key=lambda fit: cutoff_losses(truth, fit.validation, "sql").sum())


def _info(model: Ensemble, fits: list[Trained]) -> FitInfo:
    shares = model.shares(model.weights[:-1].mean(0))
    listed = ", ".join(
        f"{name} {shares[name]:.0%}" for name in sorted(shares, key=lambda name: -shares[name])
    )
    return FitInfo(
        chosen={"weights": shares, "fits": [MemberFit(*fit.id, fit.outcome.info.chosen) for fit in fits]},
        notes=[f"{len(fits)} fits, weighted {listed}."],
        parameters=sum(fit.outcome.info.parameters for fit in fits),
    )
