"""The command line, from reading a CSV to the report, as the data grows."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from benchmarks.speed.timing import Row, command, row


def panel(series: int, rows: int, first: int = 0) -> pa.Table:
    rng = np.random.default_rng(first)
    wave = np.sin(2 * np.pi * (np.arange(rows) + rng.integers(24, size=(series, 1))) / 24)
    y = rng.lognormal(3, 1, (series, 1)) * (5 + wave + 0.3 * rng.standard_normal((series, rows)))
    timestamps = pd.date_range("1900-01-01", periods=rows, freq="h", unit="s").to_numpy()
    columns = {
        "unique_id": (first + np.arange(series)).repeat(rows),
        "ds": np.tile(timestamps, series),
        "y": y.ravel().round(2),
    }
    return pa.table(columns)


def write(path: Path, series: int, rows: int) -> None:
    pyarrow.csv.write_csv(panel(series, rows), path)


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def compare(series: int, rows: int, *more: str) -> np.ndarray:
            write(folder / f"{series}x{rows}.csv", series, rows)
            flags = "--horizon=24", "--models=seasonal_naive,alpha_t", f"--out={series}x{rows}"
            return np.array(command(folder, "compare", f"{series}x{rows}.csv", *flags, *more))

        compare(1, 499, "training.steps=1")  # creates the MLflow store and compiles the kernels
        idle = compare(1, 500, "training.steps=1")
        pairs = {
            "rows (100,000 to 1,000,000)": [(1, 10**5), (1, 10**6)],
            "series (1,000 to 10,000)": [(1000, 1000), (10_000, 1000)],
        }
        for what, sizes in pairs.items():
            small, large = (compare(*size) for size in sizes)
            for cost, ratio in zip(("time", "memory"), (large - idle) / (small - idle), strict=True):
                yield row(f"Ten times the {what}: {cost} above idle", ratio, "x")
        yield row("10,000 series of 1,000 points, read to report: time", large[0] / 60, " min")
        yield row("10,000 series of 1,000 points, read to report: memory", large[1], " GB")
