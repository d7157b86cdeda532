"""Run comparisons under runs/benchmarks/, and keep their figures in benchmarks/results/."""

from pathlib import Path

import pandas as pd

from smoothcast.config.composition import compose
from smoothcast.config.schema import Config
from smoothcast.pipeline.graph import compare
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.scores import read_leaderboard
from smoothcast.runtime import progress

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "benchmarks" / "results"
FOLDER = ROOT / "runs" / "benchmarks"


def _run(name: str, config: Config, until: str) -> Run:
    with progress.shown():
        compare(run := Run(FOLDER / name), config, until=until)
    return run


def compared(name: str, *overrides: str, until: str = "backtest") -> Run:
    """A repeated call reuses the models that had finished."""
    return _run(name, compose(overrides), until)


def leaderboard(name: str, *overrides: str) -> pd.DataFrame:
    return read_leaderboard(compared(name, *overrides))


def experiment(folder: str, name: str, *overrides: str) -> Run:
    return compared(folder, f"experiment={name}", *overrides, until="paper")


def without_variants(folder: str, name: str, *overrides: str) -> Run:
    return _run(
        folder, compose([f"experiment={name}", *overrides]).changed({"protocol.variants": {}}), "paper"
    )


def keep(name: str, table: pd.DataFrame) -> None:
    table.to_csv(RESULTS / f"{name}.csv", index=False, float_format="%.5g")
    print(table.to_string(index=False))


def beside_published(experiment: str, columns: dict[str, str]) -> pd.DataFrame:
    """A row per model of an experiment. `columns` gives a heading to each leaderboard column wanted."""
    board, protocol = (
        leaderboard(experiment, f"experiment={experiment}"),
        compose([f"experiment={experiment}"]).protocol,
    )
    published, rows = protocol.published if protocol else {}, []
    for found in board[board["model"] != "naive"].to_dict("records"):
        row = {"Experiment": f"`{experiment}`", "Model": f"`{found['model']}`"}
        for column, heading in columns.items():
            row[heading] = f"{found[column]:.4g}"
            row[f"{heading}, paper"] = published.get(found["model"], {}).get(column)
        rows.append(row | {"Seconds": f"{found['fit_seconds'] + found['forecast_seconds']:.0f}"})
    return pd.DataFrame(rows)
