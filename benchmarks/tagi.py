"""The TAGI-LSTM paper's experiments. Name some as arguments to run only those."""

import io
import os
import sys
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import pandas as pd
from scipy.io import loadmat

from benchmarks.runs import ROOT, beside_published, compared, keep, leaderboard
from smoothcast.data.synthetic import weekly_parts
from smoothcast.explain.tagi import tagi_explanations
from smoothcast.pipeline.run.fits import read_fit
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.inputs import read_holdouts, read_prepared

EXPERIMENTS = ["synthetic", "tourism_quarterly", "tourism_monthly", "electricity", "traffic", "m4_hourly"]
AUTHORS = "https://raw.githubusercontent.com/CivML-PolyMtl/TAGI-LSTM/e4476091282a68445de5625c8183945bec65e366/result"
SAVED = {
    "tourism_quarterly": "tourism/tourism_quarter.mat",
    "tourism_monthly": "tourism/tourism_month.mat",
    "m4_hourly": "m4_hourly/m4_hourly.mat",
}
# The authors' choices. Each row of the table adds one, by no longer turning it off.
CHOICES = {
    "own draws for each series": "own_draws=false",
    "an integer calendar": "calendar=true",
    "scaling and smoothing through validation": "through_validation=false",
    "the smoothed window": "smoothed_window=false",
}
RESAMPLINGS = 2000


def recovery() -> pd.DataFrame:
    """Root mean squared errors against the noise-free truth. A level is known only up to a constant."""
    leaderboard("tagi_synthetic", "experiment=tagi_synthetic")
    run = Run(ROOT / "runs/benchmarks/tagi_synthetic")
    panel, tested, rows = read_prepared(run).panel, read_holdouts(run).tested, []
    lstm, hybrid = (read_fit(run, name).forecaster.model for name in ("tagi_lstm", "tagi_ssm"))
    for index, name in enumerate(panel.ids):
        found = {"Series": name}
        curve = sum(weekly_parts(np.arange(468, 520))[name])
        for model in "seasonal_naive", "tagi_lstm", "tagi_ssm":
            found[f"Forecast, `{model}`"] = _rms(read_fit(run, model).backtest.mean[tested][index] - curve)
        past = tagi_explanations(lstm, panel, index)[0].lines[0]
        found["Two years before the data"] = _rms(past.y - sum(weekly_parts(past.x)[name]))
        level, _, pattern, _ = (shown.lines[0] for shown in tagi_explanations(hybrid, panel, index))
        for part, truth in zip((level, pattern), weekly_parts(level.x)[name], strict=True):
            found[part.name.title()] = np.std(part.y - truth)
        rows.append(found)
    return pd.DataFrame(rows).round(3)


def authors_forecasts(name: str) -> np.ndarray:
    """[series, step]"""
    if mirror := os.environ.get("SMOOTHCAST_DATA_MIRROR"):
        return loadmat(Path(mirror, "tagi_authors_forecasts", Path(SAVED[name]).name))["ytestPd"].T
    with urlopen(f"{AUTHORS}/{SAVED[name]}") as answer:
        return loadmat(io.BytesIO(answer.read()))["ytestPd"].T


def against_the_authors(name: str) -> pd.DataFrame:
    """Ours over theirs, with the middle 95% of that ratio as the series are resampled."""
    rows, offs = [], [f"model.tagi_ssm.{off}" for off in CHOICES.values()]
    steps = dict(enumerate(["None", *(f"+ {choice}" for choice in CHOICES)]))
    if name == "m4_hourly":  # where each row takes ten minutes
        steps = {0: "None", len(CHOICES): "All four"}
    for count, added in steps.items():
        changes = ["models=tagi_ssm", *offs[count:]] if offs[count:] else []
        run = compared(f"tagi_{name}" + f"_{count}" * bool(changes), f"experiment=tagi_{name}", *changes)
        truth, row = read_holdouts(run), {"Data": f"`{name}`", "The authors' choices": added}
        forecasts = read_fit(run, "tagi_ssm").backtest.mean[truth.tested], authors_forecasts(name)
        errors = np.abs(np.array(forecasts) - truth.test.y).mean(-1)  # [(ours, theirs), series]
        drawn = np.random.default_rng(0).integers(errors.shape[1], size=(RESAMPLINGS, errors.shape[1]))
        for score, (ours, theirs) in (
            ("MASE", errors / truth.test.scales),
            ("ND", errors / truth.test.y.mean()),
        ):
            low, high = np.quantile(ours[drawn].sum(1) / theirs[drawn].sum(1), [0.025, 0.975])
            row[score] = f"{ours.mean():.4g}"
            row[f"{score} over theirs"] = f"{ours.sum() / theirs.sum():.3f} ({low:.2f} to {high:.2f})"
        rows.append(row)
    return pd.DataFrame(rows)


def depths() -> pd.DataFrame:
    table = beside_published("tagi_depths", {"nd": "p50", "ql_90": "p90"})
    return table[["Model", "p50", "p90", "Seconds"]].sort_values("Model")


def _rms(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


if __name__ == "__main__":
    for name in sys.argv[1:] or [*EXPERIMENTS, "depths", *(f"authors_{name}" for name in SAVED)]:
        if name == "synthetic":
            keep("tagi_synthetic", recovery())
        elif name == "depths":
            keep("tagi_depths", depths())
        elif name.startswith("authors_"):
            keep(f"tagi_{name}", against_the_authors(name.removeprefix("authors_")))
        else:
            keep(f"tagi_paper_{name}", beside_published(f"tagi_{name}", {"nd": "p50", "ql_90": "p90"}))
