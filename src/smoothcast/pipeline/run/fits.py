"""A model's stage folder: how its fit went, the model, and its forecasts."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from smoothcast.fitting.backtest.outcome import FitId, InMemory, Outcome
from smoothcast.fitting.backtest.problem import Problem
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.forecasts.forecast import Forecast
from smoothcast.pipeline.run.folder import TRACEBACK, Run, fit_stage
from smoothcast.pipeline.run.inputs import read_holdouts, read_prepared, read_tasks
from smoothcast.runtime.files import read_arrays, read_json, write_arrays, write_json
from smoothcast.runtime.progress import WARNING


def read_problem(run: Run) -> Problem:
    return Problem(read_prepared(run), read_tasks(run), read_holdouts(run))


def write_fit(folder: Path, result: InMemory | Outcome) -> None:
    outcome = result if isinstance(result, Outcome) else result.outcome
    write_json(folder / "fit.json", outcome.model_dump())
    if isinstance(result, InMemory):
        result.forecaster.save(folder / "model")
        write_arrays(folder / "backtest.safetensors", result.backtest.arrays())
    elif outcome.status == "failed":
        (folder / TRACEBACK).write_text(outcome.traceback or outcome.reason, encoding="utf-8")


@dataclass(frozen=True)
class StoredFit:
    """The model and its forecasts are read at each use, so that only one model's are in memory."""

    run: Run
    id: FitId

    @property
    def folder(self) -> Path:
        return self.run.stage(fit_stage(*self.id))

    @cached_property
    def outcome(self) -> Outcome:
        return Outcome.parse(read_json(self.folder / "fit.json"))

    @property
    def forecaster(self) -> Forecaster:
        return Forecaster.load(self.folder / "model")

    @property
    def backtest(self) -> Forecast:
        return Forecast.from_arrays(read_arrays(self.folder / "backtest.safetensors"))

    def status_line(self, ran: bool) -> str:
        if self.outcome.status != "ok":
            label = f"{WARNING}model " if self.outcome.status == "failed" else ""
            return f"{label}{self.id}: {self.outcome.status}. {self.outcome.reason}"
        return f"{self.id}: fitted in {self.outcome.fit_seconds:.1f} s" if ran else f"{self.id}: reused"


def read_fit(run: Run, name: str, repeat: int = 0) -> StoredFit:
    return StoredFit(run, FitId(name, repeat))


def finished(run: Run, fits: Iterable[str | FitId]) -> list[StoredFit]:
    """Those of some models, or of their repeats, that ended well."""
    stored = (read_fit(run, fit) if isinstance(fit, str) else StoredFit(run, fit) for fit in fits)
    return [fit for fit in stored if fit.outcome.status == "ok"]
