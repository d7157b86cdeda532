"""A finished comparison as plain records, for the report and for tracking."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from smoothcast.data.sources import Dataset
from smoothcast.data.table import Schema
from smoothcast.diagnostics.diagnosis import Diagnosis
from smoothcast.evaluation.champion import Choice
from smoothcast.evaluation.protocol import Protocol
from smoothcast.evaluation.trials import Trial
from smoothcast.runtime.passwords import without_passwords
from smoothcast.runtime.progress import WARNING, as_sentence

REFERENCE = "reference"  # the leaderboard's row for the user's own forecast


@dataclass(frozen=True)
class DataFacts:
    dataset: Dataset | None  # None for a table that was already in memory
    columns: Schema
    series: int
    first: Any  # timestamp
    last: Any
    split_steps: dict[str, int]  # over all series: train, validation, test
    missing: int
    test_cutoffs: int
    test_values: int  # distinct truths that were scored
    test_blocks: int  # nearly independent parts of the test
    blocks_are_series: bool  # or else stretches of time
    notes: tuple[str, ...]
    calibration_notes: tuple[str, ...] = ()
    gap: int = 0
    measured: tuple[str, ...] = ()  # future covariates that look like readings

    @property
    def name(self) -> str:
        return without_passwords(self.dataset.title) if self.dataset else "table"


@dataclass(frozen=True)
class ModelFacts:
    settings: dict[str, Any]  # with every default spelled out
    chosen: dict[str, Any] = field(default_factory=dict)
    curves: dict[str, list[tuple[int, float]]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    files: dict[str, Path] = field(default_factory=dict)  # artifact name: file or folder
    explanations: pd.DataFrame | None = None  # as `Forecaster.explain` gives them, for a few series
    trials: tuple[Trial, ...] = ()


@dataclass(frozen=True)
class SeriesSample:
    """One series to draw."""

    id: str
    recent: pd.DataFrame  # ds, y: from before the first sampled cutoff to the end
    backtest: pd.DataFrame  # its rows of backtest.parquet, at the sampled cutoffs
    forecast: pd.DataFrame  # its rows of forecast.csv, if any


@dataclass(frozen=True)
class Outlook:
    figure: float  # the sum of the forecast's means if the data `adds`, or else their mean
    adds: bool
    adjusted: float | None  # the same, after a planner's changes
    change: float  # from the earlier period, as a share; NaN if there is none
    back: int  # the steps to that period, or 0 for a year
    first: Any  # timestamp
    last: Any
    steps: int
    decimals: int  # that the data is written with


@dataclass(frozen=True)
class Drawings:
    """The series that the report lists, and the charts of those that it has room for."""

    scores: pd.DataFrame  # as series.csv
    charts: dict[str, dict[str, Any]]
    axes: list[list[Any]]  # the times that charts share


@dataclass(frozen=True)
class Provenance:
    command: str
    config: dict[str, Any]
    hashes: dict[str, str]  # stage: digest of what it wrote
    version: str
    commit: str | None


@dataclass(frozen=True)
class WholePanel:
    """Of which the comparison saw a sample."""

    series: int
    leaderboard: pd.DataFrame | None  # None if nothing was tested

    @property
    def scored(self) -> pd.DataFrame | None:
        """The scores of the models that finished."""
        if (board := self.leaderboard) is None:
            return None
        return board[board["status"] == "ok"].drop(columns=["status", "fit_seconds", "reason"])


@dataclass(frozen=True)
class Results:
    data: DataFacts
    diagnosis: Diagnosis
    choice: Choice
    metric: str  # the leaderboard column that ranks models
    leaderboard: pd.DataFrame  # a row per model
    steps: pd.DataFrame  # a row per model and step
    bands: pd.DataFrame  # model, intervals, curve, x, value
    models: dict[str, ModelFacts]
    samples: list[SeriesSample]
    provenance: Provenance
    protocol: Protocol | None = None
    paper: pd.DataFrame | None = None  # as paper.csv
    correlograms: pd.DataFrame | None = None  # series, model, lag, pacf
    levels: pd.DataFrame | None = None  # with totals, a row of scores per level and method
    totals: list[SeriesSample] = field(default_factory=list)
    left_out: tuple[str, ...] = ()  # by the time limit
    panel: WholePanel | None = None
    refitted: bool = True  # the champion, on all the data
    anomalies: pd.DataFrame = field(default_factory=pd.DataFrame)  # as anomalies.csv
    forecast_notes: tuple[str, ...] = ()
    series: pd.DataFrame = field(default_factory=pd.DataFrame)  # as series.csv
    drawings: Drawings | None = None
    outlook: Outlook | None = None  # if there is a forecast
    reference: dict[str, Any] | None = None  # its scores and the champion's, on the values that both have
    periods: pd.DataFrame | None = None  # as periods.csv
    periods_tested: dict[str, Any] | None = None  # their question, and their coverage in the test
    what_if: pd.DataFrame | None = None  # as what_if.csv

    @property
    def warnings(self) -> list[str]:
        """What a user must know about the data before using the forecast."""
        notes = (*self.data.notes, *self.diagnosis.leak_warnings(), *self.forecast_notes)
        return [as_sentence(note) for note in notes if note.startswith(WARNING)]

    @property
    def horizon(self) -> int:
        return self.diagnosis.task.horizon - self.data.gap

    @cached_property
    def finished(self) -> pd.DataFrame:
        """The leaderboard's rows that have the whole test, indexed by model, the champion first."""
        board = self.leaderboard[self.leaderboard["reason"] == ""]
        board = board[board["model"] != REFERENCE] if self.reference else board
        return board.sort_values("champion", ascending=False, kind="stable").set_index("model")
