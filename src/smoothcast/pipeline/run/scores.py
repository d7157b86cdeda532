"""What the backtest and an experiment's figures leave."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from smoothcast.data.panel import Cutoffs
from smoothcast.evaluation.champion import Choice
from smoothcast.evaluation.results import WholePanel
from smoothcast.fitting.loop.outputs import NAMES
from smoothcast.forecasts.calibration import Calibration
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.store import read_model
from smoothcast.pipeline.run.folder import Run
from smoothcast.runtime.files import read_arrays, read_json

LEADING = ["model", "champion", "status", "mae", "rmse", "mase", "nd", "wql", "coverage_80", "coverage_95"]


def read_calibration(run: Run, name: str) -> Calibration | None:
    """After it has learned from all the backtest's errors. None if calibration is off."""
    folder = run.stage("champion") / "calibration" / name
    return Calibration.restore(*read_model(folder)) if folder.exists() else None


def read_published(run: Run, name: str, test: Cutoffs) -> Forecast:
    """A model's calibrated test forecasts, reconciled with the totals wherever they would have been."""
    forecast = Forecast.from_arrays(read_arrays(run.stage("champion") / f"{name}.safetensors"))
    if not (file := run.stage("totals") / f"{name}.safetensors").exists():
        return forecast
    reconciled, mean, quantiles = read_arrays(file), forecast.mean.copy(), forecast.quantiles.copy()
    _, rows, own = np.intersect1d(test.keys, reconciled["keys"], return_indices=True)
    mean[rows], quantiles[rows] = reconciled["mean"][own], reconciled["quantiles"][own]
    return replace(forecast, mean=mean, quantiles=quantiles)


def read_choice(run: Run) -> Choice:
    return Choice(**read_json(run.stage("champion") / "champion.json"))


def read_challenger(run: Run) -> Choice:
    """The choice that validation alone would have made, which the test can still judge fairly."""
    return Choice(**read_json(run.stage("champion") / "challenger.json"))


def read_leaderboard(run: Run) -> pd.DataFrame:
    board = pd.read_csv(run.stage("backtest") / "leaderboard.csv", dtype={"reason": "str"})
    return board.fillna({"reason": ""})


def read_levels(run: Run) -> pd.DataFrame | None:
    """None without totals."""
    path = run.stage("totals") / "levels.parquet"
    return pd.read_parquet(path) if path.exists() else None


def read_panel(run: Run) -> WholePanel | None:
    """None unless the run is on a sample of a partitioned panel."""
    if not (folder := run.stage("panel")).exists():
        return None
    board = pd.read_csv(file) if (file := folder / "leaderboard.csv").exists() else None
    return WholePanel(read_json(folder / "panel.json")["series"], board)


def read_correlograms(run: Run) -> pd.DataFrame | None:
    """series, model, lag, pacf. The data's own rows have no model."""
    return pd.read_parquet(file) if (file := run.stage("paper") / "correlograms.parquet").exists() else None


def read_figures(run: Run) -> pd.DataFrame:
    return pd.read_parquet(run.stage("paper") / "paper.parquet")


def read_series(run: Run) -> pd.DataFrame:
    return pd.read_parquet(run.stage("backtest") / "series.parquet")


def read_outputs(run: Run) -> dict[str, pd.DataFrame]:
    """As `Outputs.frames` gave them. There are none if the future covariates end with the target."""
    files = {name: run.stage("forecast") / f"{name}.parquet" for name in NAMES}
    return {name: pd.read_parquet(file) for name, file in files.items() if file.exists()}


def read_findings(run: Run, name: str) -> dict[str, Any] | None:
    """The test of the `reference` or of the `periods`, if there was one."""
    return read_json(file) if (file := run.stage("backtest") / f"{name}.json").exists() else None
