"""The TAGI-LSTM paper's experiments. Name some as arguments to run only those."""

import sys

import numpy as np
import pandas as pd

from benchmarks.runs import ROOT, beside_published, keep, leaderboard
from smoothcast.data.synthetic import weekly_parts
from smoothcast.explain.tagi import tagi_explanations
from smoothcast.pipeline.run.fits import read_fit
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.inputs import read_prepared

EXPERIMENTS = ["synthetic", "tourism_quarterly", "tourism_monthly", "electricity", "traffic", "m4_hourly"]


def recovery() -> pd.DataFrame:
    """Root mean squared errors against the noise-free truth. A level is known only up to a constant."""
    leaderboard("tagi_synthetic", "experiment=tagi_synthetic")
    run = Run(ROOT / "runs/benchmarks/tagi_synthetic")
    panel, rows = read_prepared(run).panel, []
    lstm, hybrid = (read_fit(run, name).forecaster.model for name in ("tagi_lstm", "tagi_ssm"))
    for index, name in enumerate(panel.ids):
        found = {"Series": name}
        curve = sum(weekly_parts(np.arange(468, 520))[name])
        for model in "seasonal_naive", "tagi_lstm", "tagi_ssm":
            found[f"Forecast, `{model}`"] = _rms(read_fit(run, model).test.mean[index] - curve)
        past = tagi_explanations(lstm, panel, index)[0].lines[0]
        found["Two years before the data"] = _rms(past.y - sum(weekly_parts(past.x)[name]))
        level, _, pattern, _ = (shown.lines[0] for shown in tagi_explanations(hybrid, panel, index))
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
