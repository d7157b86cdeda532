"""The default comparison beside statsforecast and neuralforecast, on three competitions.

Each method gets a file of the training rows, and its forecast is scored against rows that it never saw.
`python -m benchmarks.field [METHOD ...]` runs what is missing from runs/benchmarks/field/.
A method that has no run there keeps its row.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.runs import FOLDER, RESULTS, ROOT, keep
from smoothcast.config.composition import compose
from smoothcast.pipeline.graph import compare
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.inputs import read_parsed

FIELD = FOLDER / "field"
PEERS = ("AutoETS", "AutoTheta", "MSTL", "LSTM", "NHITS")
SEEDS = ("seed=0", "seed=1", "seed=2")


class Competition(NamedTuple):
    name: str
    horizon: int
    freq: str
    seasons: tuple[int, ...]  # told to the peers alone

    @property
    def train(self) -> Path:
        return FIELD / self.name / "train.csv"

    def split(self) -> pd.DataFrame:
        """Write the training rows, and give the test rows with MASE's scale. The dates are arbitrary."""
        run, config = Run(FIELD / self.name / "source"), compose([f"dataset={self.name}"])
        compare(run, config, until="parse")
        frame = read_parsed(run).frame[["unique_id", "y"]]
        series = frame.groupby("unique_id")
        frame["ds"] = pd.date_range("1980", periods=series.size().max(), freq=self.freq)[series.cumcount()]
        tested = series.cumcount(ascending=False) < self.horizon
        train = frame[~tested]
        if not self.train.exists():
            train[["unique_id", "ds", "y"]].to_csv(self.train, index=False)
        changes = train.groupby("unique_id")["y"].diff(self.seasons[0]).abs()
        return frame[tested].join(changes.groupby(train["unique_id"]).mean().rename("scale"), on="unique_id")


COMPETITIONS = (
    Competition("tourism_quarterly", 8, "QS", (4,)),
    Competition("tourism_monthly", 24, "MS", (12,)),
    Competition("m4_hourly", 48, "h", (24, 168)),
)


def forecast(data: Competition, method: str, out: Path) -> None:
    """Leave `forecast.csv` and `seconds.json` in `out`."""
    out.mkdir(exist_ok=True)
    if method in PEERS:
        command = [
            ROOT / ".venv-peers/bin/python",
            ROOT / "benchmarks/peers/forecasts.py",
            method,
            data.train,
        ]
        command += [out / "forecast.csv", data.horizon, data.freq, ",".join(map(str, data.seasons))]
    else:
        command = [sys.executable, "-m", "smoothcast", "compare", data.train, "--horizon", data.horizon]
        command += ["--out", out, method]
    started, before = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run([*map(str, command)], cwd=out, check=True)
    seconds = {"CPU seconds": sum(os.times()[2:4]) - before, "Seconds": time.perf_counter() - started}
    (out / "seconds.json").write_text(json.dumps(seconds))


def scores(test: pd.DataFrame, out: Path) -> dict[str, float]:
    rows = test.merge(pd.read_csv(out / "forecast.csv", parse_dates=["ds"]), validate="1:1")
    assert len(rows) == len(test), f"{out} misses some forecasts"
    y, low, high, error = rows["y"], rows["q0.025"], rows["q0.975"], (rows["y"] - rows["q0.5"]).abs()
    interval = high - low + 40 * (np.maximum(low - y, 0) + np.maximum(y - high, 0))
    return {
        "MASE": (error / rows["scale"]).mean(),
        "ND": error.sum() / y.abs().sum(),
        "MSIS": (interval / rows["scale"]).mean(),
        "95% coverage": y.between(low, high).mean(),
        **json.loads((out / "seconds.json").read_text()),
    }


def row(data: Competition, method: str, runs: pd.DataFrame) -> dict[str, str]:
    formats = {"MASE": ".3f", "ND": ".4f", "MSIS": ".2f", "95% coverage": ".1%", "CPU seconds": ".0f"}
    figures = {name: format(runs[name].mean(), form) for name, form in formats.items()}
    if len(runs) > 1:
        figures["MASE"] += f" ± {runs['MASE'].std():.3f}"
    return {"Data": f"`{data.name}`", "Method": method, "Runs": str(len(runs)), **figures}


def headline(data: Competition, table: pd.DataFrame) -> pd.DataFrame:
    found, scores = {"Data": f"`{data.name}`"}, table.set_index("Method")
    for score in "MASE", "ND":
        peers = scores[score].drop("smoothcast")
        best = peers.astype(float).idxmin()
        found |= {score: scores.loc["smoothcast", score], f"Best peer's {score}": f"{peers[best]} ({best})"}
    return pd.DataFrame([found])


if __name__ == "__main__":
    for data in COMPETITIONS:
        test, found = data.split(), {}
        for method in (*SEEDS, *PEERS):
            out = FIELD / data.name / method
            if method in (sys.argv[1:] or [method]) and not (out / "seconds.json").exists():
                forecast(data, method, out)
            if (out / "seconds.json").exists():
                found.setdefault(method if method in PEERS else "smoothcast", []).append(scores(test, out))
        table = pd.DataFrame(row(data, method, pd.DataFrame(runs)) for method, runs in found.items())
        earlier = pd.read_csv(RESULTS / f"field_{data.name}.csv", dtype=str)
        table = (
            pd.concat([earlier, table]).groupby("Method", sort=False, as_index=False).last()[list(earlier)]
        )
        keep(f"field_{data.name}", table)
        keep(f"peers_{data.name}", headline(data, table))
