"""From a table to one calibrated model, with no run folder and no other model than it needs."""

from dataclasses import replace

from smoothcast.data.table import Table
from smoothcast.execution.workers import keeping_workers
from smoothcast.fitting.backtest.alone import shipped, trained_alone
from smoothcast.fitting.backtest.candidates import with_candidates
from smoothcast.fitting.backtest.problem import Problem
from smoothcast.fitting.backtest.totals import backtest_totals
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.fitting.settings import ENSEMBLE, FitSettings
from smoothcast.runtime import progress


def fit_one(table: Table, settings: FitSettings, name: str) -> Forecaster:
    """The model that a comparison under the same settings would ship, if it were the champion."""
    spec, problem = settings.spec(name), Problem.of(table, settings)
    spec.digest()  # a file that the model cannot read is bad input, not a failed fit
    if name == ENSEMBLE:
        settings = with_candidates(settings, problem.task, problem.data.split.train)
    with keeping_workers():
        trained = trained_alone(problem, settings, name)
        totals = (
            backtest_totals(problem, settings, trained, table).model if table.schema.layout.totals else None
        )
        progress.note(*trained.outcome.info.notes)
        model = replace(shipped(problem, settings, trained, table), totals=totals)
    progress.note(*model.anomalies(table)[1])
    return model
