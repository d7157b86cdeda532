"""One fit of one model."""

import sys
from dataclasses import replace
from functools import partial

from smoothcast.execution.ranks import on_ranks
from smoothcast.fitting.fitted import Context
from smoothcast.fitting.forecaster import Forecaster
from smoothcast.models.contract import FitInfo, FitRequest
from smoothcast.models.registry import Recipe
from smoothcast.runtime import deadlines

IMPORT_SECONDS = 5.0  # of torch and Lightning, which no deadline can interrupt


def fit_model(recipe: Recipe, context: Context, request: FitRequest) -> tuple[Forecaster, FitInfo]:
    """In this process, or in one for each of the trainer's devices."""
    deadlines.check(IMPORT_SECONDS if recipe.by_gradients and "pytorch_lightning" not in sys.modules else 0)
    if request.trainer.world == 1 or not recipe.by_gradients:
        return fit_here(recipe, context, request)
    return on_ranks(partial(fit_here, recipe, context, request), request.trainer, request.threads)[0]


def fit_here(recipe: Recipe, context: Context, request: FitRequest) -> tuple[Forecaster, FitInfo]:
    kind, settings = recipe.build(context.task)
    model, info = kind.fit(settings, context.task, context.for_fit(replace(request, label=recipe.name)))
    return Forecaster(recipe, context, model), info
