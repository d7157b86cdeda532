"""From a table to one calibrated model, with no run folder and no other model than it needs."""

from dataclasses import replace

from smoothcast.data.table import Table
from smoothcast.execution.workers import keeping_workers
from smoothcast.fitting.forecaster import Forecaster
from smoothcast.fitting.problem import Problem
from smoothcast.fitting.settings import FitSettings
from smoothcast.fitting.shipping import settings_for, shipped, trained_alone
from smoothcast.fitting.totals import totalled
from smoothcast.runtime import progress


def fit_one(table: Table, settings: FitSettings, name: str) -> Forecaster:
    """The model that a comparison under the same settings would ship, if it were the champion."""
    recipe, problem = settings.recipe(name), Problem.of(table, settings)
    recipe.digest()  # a file that the model cannot read is bad input, not a failed fit
    settings = settings_for(problem, settings, name)
    with keeping_workers():
        trained = trained_alone(problem, settings, name)
        sums = totalled(problem, settings, trained, table).sums if table.schema.layout.totals else None
        progress.note(*trained.outcome.info.notes)
        model = replace(shipped(problem, settings, trained, table), sums=sums)
    progress.note(*model.anomalies(table)[1])
    return model
