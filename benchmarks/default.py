"""The default comparison's backtest on Danish load a day ahead, and on three markets."""

import shutil
import time

import pandas as pd

from benchmarks.runs import FOLDER, keep
from smoothcast.config.composition import compose
from smoothcast.pipeline.graph import compare
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.scores import read_leaderboard
from smoothcast.runtime import progress


def compared(name: str, *overrides: str) -> tuple[pd.DataFrame, float]:
    """The leaderboard, and the seconds from the file to the report."""
    run, started = Run(FOLDER / f"default_{name}"), time.perf_counter()
    shutil.rmtree(run.root, ignore_errors=True)
    with progress.shown():
        compare(run, compose([f"dataset={name}", "tracking.enabled=false", *overrides]), "benchmark")
    return read_leaderboard(run).set_index("model"), time.perf_counter() - started


def summary(name: str, board: pd.DataFrame, seconds: float) -> dict[str, str]:
    champion, baselines = board.loc[board["champion"].idxmax()], board.loc[board["baseline"], "mae"]
    return {
        "Data": f"`{name}`",
        "Champion": f"`{champion.name}`",
        "MAE": f"{champion['mae']:.4g}",
        "Over no change": f"{champion['mae'] / board.loc['naive', 'mae']:.3f}",
        "Best baseline": f"`{baselines.idxmin()}`, {baselines.min():.4g}",
        **{f"{band}% coverage": f"{champion[f'coverage_{band}']:.1%}" for band in (80, 95)},
        "Seconds": f"{seconds:.0f}",
    }


if __name__ == "__main__":
    runs = {"dk2": ["split.test=6000", "split.stride=24"], "ibm": [], "wti": [], "exchange_rate": []}
    keep("default", pd.DataFrame(summary(name, *compared(name, *own)) for name, own in runs.items()))
