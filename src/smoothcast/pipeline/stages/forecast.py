"""Stage: refit the champion on all the data, forecast past its end, and save every model."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from smoothcast.data.export import csv_text
from smoothcast.fitting.backtest.shipping import as_scored, final_record, on_all_rows
from smoothcast.fitting.loop.outputs import Outputs, csv_files
from smoothcast.fitting.loop.prediction import predict_table
from smoothcast.fitting.loop.storage import restored_totals
from smoothcast.models.store import copy_model, read_model, remove_model, share_arrays
from smoothcast.pipeline.budget import REFITTING
from smoothcast.pipeline.run.fits import finished, read_problem
from smoothcast.pipeline.run.folder import cut_short
from smoothcast.pipeline.run.inputs import read_parsed
from smoothcast.pipeline.run.scores import read_calibration, read_choice
from smoothcast.pipeline.walk import Build
from smoothcast.runtime import progress
from smoothcast.runtime.deadlines import OutOfTime
from smoothcast.runtime.files import read_json, write_json

RUN_FORMAT = 1


def identity(build: Build, declared: dict[str, Any]) -> Any:
    return [declared, _champion(build)]


def write(build: Build, folder: Path) -> None:
    run, config, champion = build.run, build.config, _champion(build)
    problem, fits = read_problem(run), {fit.id.name: fit for fit in finished(run, config.selected)}
    table, record = read_parsed(run), final_record(problem, config)
    for name, fit in fits.items():
        forecaster = as_scored(fit, record)
        if name == champion and config.champion.refit:
            progress.note(f"Refitting {champion} on all the data.")
            try:
                with build.budget.until(REFITTING):
                    forecaster = on_all_rows(problem, config, forecaster, table, build.checkpoint)
            except OutOfTime:
                cut_short(
                    folder, "the refit on all the data, so the forecast is from the backtest's last fit"
                )
        forecaster = replace(forecaster, calibration=read_calibration(run, name))
        if name == champion and table.schema.layout.totals:
            forecaster = replace(
                forecaster, totals=restored_totals(*read_model(run.stage("totals") / "model"))
            )
        forecaster.save(folder / "models" / name)
        share_arrays(fit.folder / "model", folder / "models" / name)
        if name == champion:
            found, notes = forecaster.anomalies(table)
            found.to_parquet(folder / "anomalies.parquet", index=False)
            (folder / "anomalies.csv").write_text(csv_text(found), encoding="utf-8")
            if problem.data.summary.has_future:
                with progress.collected(notes):
                    ahead = predict_table(forecaster, table, forecaster.horizon)
                    _write_frames(
                        Outputs(forecaster, table, ahead, config.quantiles, config.question).frames(), folder
                    )
            write_json(folder / "notes.json", notes)
    about = {
        "format": RUN_FORMAT,
        "champion": champion,
        "models": list(fits),
        "data": run.digest("normalize"),
    }
    write_json(folder / "run.json", about)


def _write_frames(frames: dict[str, pd.DataFrame], folder: Path) -> None:
    for name, rows in frames.items():
        rows.to_parquet(folder / f"{name}.parquet", index=False)
    for name, text in csv_files(frames).items():
        (folder / name).write_text(text, encoding="utf-8")


def finish(build: Build, ran: bool) -> None:
    """Show the models, and withdraw an earlier run's. Others that the user keeps there stay."""
    run = build.run
    progress.note(*read_json(run.stage("forecast") / "notes.json"))
    earlier = read_json(run.root / "run.json")["models"] if (run.root / "run.json").exists() else []
    names = read_json(run.stage("forecast") / "run.json")["models"]
    for name in names:
        copy_model(run.stage("forecast") / "models" / name, run.root / "models" / name)
    run.publish("forecast", "run.json")
    for folder in (run.root / "models").iterdir():
        if folder.name in earlier and folder.name not in names:
            remove_model(folder)


def _champion(build: Build) -> str:
    return build.ship or read_choice(build.run).name
