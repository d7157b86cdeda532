"""The forecaster that ships: the backtest's last, fitted again on all the rows."""

from dataclasses import replace
from pathlib import Path

from smoothcast.data.encoding import Encoding
from smoothcast.data.exclusions import usable
from smoothcast.data.table import Table
from smoothcast.fitting.backtest.outcome import Trained
from smoothcast.fitting.backtest.problem import Problem
from smoothcast.fitting.loop.record import TrainingRecord
from smoothcast.fitting.loop.refits import Policy
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.fitting.settings import FitSettings

LIGHT = 0.15  # an ensemble's weight, under which a network goes on from its last fit in the backtest


def final_record(problem: Problem, settings: FitSettings) -> TrainingRecord:
    """After all the rows. A comparison's models share it."""
    return problem.record(settings).after(problem.data.panel, problem.data.timestamps, problem.task.season)


def as_scored(trained: Trained, record: TrainingRecord) -> Forecaster:
    """It has observed all the rows, but its fit is that of the last origin. An update would refit it."""
    model = trained.forecaster
    return replace(model, record=record.replace(steps=model.record.steps, digest=""))


def on_all_rows(
    problem: Problem, settings: FitSettings, model: Forecaster, table: Table, checkpoint: Path | None = None
) -> Forecaster:
    """From `as_scored`, with the encoding and the diagnosis of all the rows."""
    data, task, earlier = problem.data, problem.tasks.final, problem.data.summary.encoding
    table, panel = usable(table, earlier.from_opening), data.panel
    encoding = Encoding.of(table, table.lengths, earlier.from_opening)
    if settings.diagnostics.effects:
        encoding = encoding.with_calendar(panel, data.timestamps, table.schema)
    afresh, shares = set(model.weights.names), model.weights.shares()
    if encoding != earlier:
        panel = encoding.panel(table, task.horizon)[0]
        task = task.replace(effects=task.effects or bool(encoding.calendar_effects))
    elif not settings.refit.every:
        networks = (
            each for each in model.members if each.spec.kind == "network" and each.task.agrees_with(task)
        )
        afresh -= {each.spec.name for each in networks if shares[each.spec.name] < LIGHT}
    processes = settings.processes(sum(not member.spec.baseline for member in model.members))
    policy = Policy(task, frozenset(afresh), processes=processes, checkpoint=checkpoint)
    model = replace(model, context=model.context.replace(encoding=encoding)).refit(panel, policy)
    return replace(model, record=model.record.after(panel, data.timestamps, problem.task.season))
