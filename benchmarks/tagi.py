"""The TAGI-LSTM paper's experiments. Name some as arguments to run only those."""

import sys

import numpy as np
import pandas as pd

from benchmarks.runs import ROOT, beside_published, keep, leaderboard
from smoothcast.data.synthetic import weekly_parts
from smoothcast.models.forecaster import Forecaster
from smoothcast.pipeline.fits import read_forecast
from smoothcast.pipeline.normalize import Prepared
from smoothcast.pipeline.run import Run

EXPERIMENTS = ["synthetic", "tourism_quarterly", "tourism_monthly", "electricity", "traffic", "m4_hourly"]


def recovery() -> pd.DataFrame:
    """Root mean squared errors against the noise-free truth. A level is known only up to a constant."""
    leaderboard("tagi_synthetic", "experiment=tagi_synthetic")
    run = Run(ROOT / "runs/benchmarks/tagi_synthetic")
    panel, rows = Prepared.load(run).panel, []
    lstm, hybrid = (
        Forecaster.load(run.stage(f"train/{name}") / "model").model for name in ("tagi_lstm", "tagi_ssm")
    )
    for index, name in enumerate(panel.ids):
        found = {"Series": name}
        curve = sum(weekly_parts(np.arange(468, 520))[name])
        for model in "seasonal_naive", "tagi_lstm", "tagi_ssm":
            found[f"Forecast, `{model}`"] = _rms(read_forecast(run, model, "test").mean[index] - curve)
        past = lstm.exhibits(panel, index)[0].lines[0]
        found["Two years before the data"] = _rms(past.y - sum(weekly_parts(past.x)[name]))
        level, _, pattern, _ = (exhibit.lines[0] for exhibit in hybrid.exhibits(panel, index))
        for part, truth in zip((level, pattern), weekly_parts(level.x)[name], strict=True):
            found[part.name.title()] = np.std(part.y - truth)
        rows.append(found)
    return pd.DataFrame(rows).round(3)


def _rms(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


if __name__ == "__main__":
    for name in sys.argv[1:] or EXPERIMENTS:
        if name == "synthetic":
            keep("tagi_synthetic", recovery())
        else:
            keep(f"tagi_paper_{name}", beside_published(f"tagi_{name}", {"nd": "p50", "ql_90": "p90"}))
