"""Stage, with `--totals`: fit a model to the totals, and backtest their reconciliation with the champion."""

from pathlib import Path
from typing import Any

import pandas as pd

from smoothcast.charts.fan import recent
from smoothcast.data.export import csv_text
from smoothcast.fitting.backtest.totals import backtest_totals
from smoothcast.fitting.loop.storage import totals_state
from smoothcast.forecasts.frames import step_frame, with_forecast, with_labels
from smoothcast.forecasts.prediction import unnamed
from smoothcast.models.store import write_model
from smoothcast.pipeline.run.fits import read_fit, read_problem
from smoothcast.pipeline.run.inputs import read_parsed, read_summary
from smoothcast.pipeline.run.scores import read_choice
from smoothcast.pipeline.walk import Build
from smoothcast.runtime.files import write_arrays


def identity(build: Build, declared: dict[str, Any]) -> Any:
    return read_summary(build.run).columns.layout.totals and [declared, build.ship]


def write(build: Build, folder: Path) -> None:
    run = build.run
    if not read_summary(run).columns.layout.totals:
        return
    champion = read_fit(run, build.ship or read_choice(run).name)
    found = backtest_totals(read_problem(run), build.config, champion, read_parsed(run))
    write_model(folder / "model", *totals_state(found.model))
    if tested := found.series:
        arrays = tested.forecasts["reconciled"].arrays() | {"keys": tested.truth.cutoffs.keys}
        write_arrays(folder / f"{champion.id.name}.safetensors", arrays)
    levels = found.levels()
    levels.to_parquet(folder / "levels.parquet", index=False)
    (folder / "levels.csv").write_text(csv_text(levels), encoding="utf-8")
    data, horizon = found.problem.data, found.problem.task.horizon
    panel, names = data.panel, pd.Index(data.panel.ids, dtype="str")
    history = pd.DataFrame({"unique_id": names[panel.row_series], "ds": data.timestamps, "y": panel.y})
    by_total = history.groupby("unique_id").head(-horizon).groupby("unique_id")
    recent(by_total, horizon).to_parquet(folder / "recent.parquet", index=False)
    if tested := found.totals:
        steps = step_frame(panel, data.timestamps, tested.truth.cutoffs, horizon)
        steps = with_labels(steps, found.hierarchy.labels)
        rows = with_forecast(steps, tested.forecasts["reconciled"])[tested.truth.seen.ravel()]
        unnamed(rows).to_parquet(folder / "totals_backtest.parquet", index=False)
