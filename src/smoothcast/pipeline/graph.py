"""The stages, declared once. The command line and the flows walk this, and `dvc.yaml` is written from it."""

from contextlib import nullcontext

from smoothcast.config.schema import Config
from smoothcast.data.table import Table
from smoothcast.fitting.backtest.candidates import are_named, with_candidates
from smoothcast.pipeline.budget import Budget
from smoothcast.pipeline.run.folder import PROBLEM, Run
from smoothcast.pipeline.run.inputs import read_prepared, read_tasks
from smoothcast.pipeline.run.watching import watching
from smoothcast.pipeline.walk import Build, Graph, Stage

FITS = (*PROBLEM, "train", "ensemble")
LEARNING = ("seed", "allow_negative", "training", "trainer")
QUESTION = ("over", "statistic", "above")
RACE = ("models", "ensemble.costly", "ensemble.least_gain")

STAGES = (
    Stage("download", settings=("dataset", "adjustments", "what_if")),
    Stage("parse", ("download",), ("dataset",)),
    Stage(
        "normalize",
        ("parse",),
        (
            "horizon",
            "gap",
            "split.stride",
            "split.test",
            "split.validation",
            "split.origins",
            "split.from_opening",
            "diagnostics.effects",
        ),
    ),
    Stage("stationarity", ("normalize",), ("diagnostics", "split.origins"), publishes=("diagnostics.json",)),
    Stage(
        "windows",
        ("normalize", "stationarity"),
        ("split.stride", "split.validation_stride", "split.origins", *QUESTION),
    ),
    Stage(
        "train",
        PROBLEM,
        (
            "model",
            *LEARNING,
            "diagnostics.seasons",
            "tuning",
            "champion.metric",
            "refit",
            "split.origins",
            *RACE,
        ),
        per_model=True,
    ),
    Stage("ensemble", (*PROBLEM, "train"), ("models", "ensemble", "champion.metric", "allow_negative")),
    Stage("champion", FITS, ("models", "champion", "calibration", "allow_negative")),
    Stage(
        "totals",
        ("parse", *FITS, "champion"),
        (
            "models",
            "model",
            "champion",
            *LEARNING,
            "split",
            "diagnostics",
            "tuning",
            "refit",
            "ensemble",
            "calibration",
        ),
        optional=("levels.csv", "totals_backtest.parquet"),
    ),
    Stage(
        "backtest",
        ("parse", *FITS, "champion", "totals"),
        ("models", "champion.metric", "calibration", "allow_negative", "quantiles", *QUESTION),
        publishes=("leaderboard.csv", "backtest.parquet", "series.csv", "metrics.json"),
        optional=("periods_backtest.parquet",),
    ),
    Stage(
        "paper",
        (*FITS, "backtest"),
        ("models", "protocol", "calibration", "allow_negative"),
        optional=("paper.csv",),
    ),
    Stage(
        "forecast",
        ("parse", *FITS, "champion", "totals", "backtest"),
        (
            "models",
            "champion",
            *LEARNING,
            "refit",
            "diagnostics.seasons",
            "diagnostics.effects",
            "quantiles",
            *QUESTION,
        ),
        publishes=("anomalies.csv",),
        optional=("forecast.csv", "totals.csv", "periods.csv", "what_if.csv"),
        places=("models", "run.json"),
    ),
    Stage("explain", (*FITS, "champion"), ("models",)),
    Stage(
        "report",
        (*FITS, "champion", "backtest", "paper", "totals", "forecast", "explain"),
        ("models", "dataset", "tracking", "protocol"),
        publishes=("report.html",),
        always=True,
    ),
)


def shortlisted(run: Run, config: Config) -> Config:
    if are_named(config):
        return config
    named = with_candidates(config, read_tasks(run).test, read_prepared(run).split.train)
    return config.changed({"models": named.selected, "ensemble.costly": named.ensemble.costly})


GRAPH = Graph(STAGES, shortlisted)


def compare(
    run: Run,
    config: Config,
    command: str = "",
    table: Table | None = None,
    until: str | None = None,
    budget: Budget | None = None,
) -> Config:
    """Every stage, or `until` and those that it needs. Gives the configuration with its models named."""
    with GRAPH.claimed(run, config), nullcontext() if until else watching(run, config, command):
        return GRAPH.walk(Build(GRAPH, run, config, command, table, budget=budget or Budget()), until)
