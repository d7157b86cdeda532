"""One model or an ensemble, backtested and shipped in memory, with no comparison around it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from smoothcast.data.table import Table
from smoothcast.execution.workers import side_by_side
from smoothcast.fitting.backtest.calibrate import Calibrator
from smoothcast.fitting.backtest.ensemble import combine
from smoothcast.fitting.backtest.outcome import FitId, InMemory, Outcome, Trained, attempt
from smoothcast.fitting.backtest.problem import Problem
from smoothcast.fitting.backtest.race import raced
from smoothcast.fitting.backtest.shipping import as_scored, final_record, on_all_rows
from smoothcast.fitting.backtest.train import train
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.fitting.settings import ENSEMBLE, FitSettings
from smoothcast.models.registry import ModelSpec
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError, RunError
from smoothcast.runtime.threads import cores


def trained_alone(problem: Problem, settings: FitSettings, name: str) -> InMemory:
    spec = settings.spec(name)
    if name == ENSEMBLE:
        trained = attempt(spec, lambda: _ensemble(problem, settings))
    else:
        trained = train(problem, settings, spec, threads=cores())
    if isinstance(trained, Outcome):
        raise (InputError if trained.status == "skipped" else RunError)(f"{name}: {trained.reason}")
    return trained


def shipped(problem: Problem, settings: FitSettings, trained: Trained, table: Table) -> Forecaster:
    model = as_scored(trained, final_record(problem, settings))
    model = on_all_rows(problem, settings, model, table) if settings.champion.refit else model
    return replace(model, calibration=Calibrator(problem, settings).final(trained))


def _ensemble(problem: Problem, settings: FitSettings) -> InMemory:
    def train_all(
        specs: dict[str, ModelSpec], fits: list[FitId], rivals: Sequence[Trained] = ()
    ) -> list[InMemory]:
        calls = [partial(raced, problem, settings, specs[name], rivals, repeat) for name, repeat in fits]
        results = side_by_side(calls, settings.processes(sum(not specs[name].baseline for name, _ in fits)))
        for fit, result in zip(fits, results, strict=True):
            if not isinstance(result, InMemory):
                skipped = isinstance(result, Outcome) and result.status == "skipped"
                (progress.note if skipped else progress.warn)(
                    f"the ensemble goes without {fit}. {result.reason}"
                )
        return [result for result in results if isinstance(result, InMemory)]

    specs, models = {name: settings.spec(name) for name in settings.trained}, list[InMemory]()
    for names in settings.waves:
        models += train_all(specs, [*map(FitId, names)], models)
    models.sort(key=lambda fit: settings.trained.index(fit.id.name))
    tuned = {fit.id.name: fit.forecaster.spec for fit in models}
    return combine(problem, settings, models, partial(train_all, tuned))
