"""What an update with one horizon of new rows costs, beside the default comparison that made the model."""

import time
from collections.abc import Iterator

import pandas as pd

import smoothcast
from benchmarks.runs import FOLDER
from benchmarks.speed.timing import Row, fastest, row
from smoothcast.config.composition import compose
from smoothcast.pipeline.graph import compare
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.inputs import read_parsed


def table_of(name: str) -> pd.DataFrame:
    run = Run(FOLDER / f"updates_{name}")
    compare(run, compose([f"dataset={name}"]), until="parse")
    return read_parsed(run).frame[["unique_id", "ds", "y"]]


def share(table: pd.DataFrame, horizon: int) -> float:
    earlier = table[table.groupby("unique_id").cumcount(ascending=False) >= horizon]
    started = time.perf_counter()
    champion = smoothcast.compare(earlier, horizon, overrides=["workers=1"]).champion
    seconds = time.perf_counter() - started
    return fastest(lambda: champion.update(table), rounds=2)[0] / seconds


def measure() -> Iterator[Row]:
    tourism = table_of("tourism_quarterly")
    one = tourism[tourism["unique_id"] == tourism["unique_id"].iloc[0]]
    share(one, 4)  # imports and compiles
    cases = {
        f"one series of {len(one)} quarters": (one, 4),
        "`tourism_quarterly`": (tourism, 8),
        "`taylor`": (table_of("taylor"), 48),
    }
    for what, case in cases.items():
        yield row(f"`update` on {what}, share of the comparison's time", 100 * share(*case), "%")
