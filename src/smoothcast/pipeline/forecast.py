"""Stage: refit the champion on all the data, forecast past its end, and save every model."""

from dataclasses import replace
from pathlib import Path

from smoothcast import progress
from smoothcast.data.export import csv_text
from smoothcast.files import read_json, write_json
from smoothcast.models.forecaster import Forecaster
from smoothcast.models.store import ARRAYS, MANIFEST, remove_model
from smoothcast.pipeline.backtest import read_calibration, read_choice
from smoothcast.pipeline.config import Config
from smoothcast.pipeline.fits import read_fit
from smoothcast.pipeline.normalize import Prepared, read_stamps
from smoothcast.pipeline.refit import refitted
from smoothcast.pipeline.run import Run, fit_stage

RUN_FORMAT = 1


def forecast(run: Run, config: Config, name: str | None = None) -> None:
    """`name` takes the champion's place."""
    champion = name or read_choice(run).name
    finished = [name for name in config.selected if read_fit(run, name).status == "ok"]
    inputs = ["normalize", "backtest", *map(fit_stage, finished)]
    settings = [champion, config.champion, config.seed, config.training, config.trainer]

    def write(folder: Path) -> None:
        prepared = Prepared.load(run)
        for name in finished:
            if name == champion and config.champion.refit:
                progress.note(f"Refitting {champion} on all the data.")
                forecaster = refitted(run, config, name, run.checkpoint("forecast", settings, inputs))
            else:
                forecaster = Forecaster.load(run.fitted(name) / "model")
            forecaster = replace(forecaster, calibration=read_calibration(run, name))
            forecaster.save(folder / "models" / name)
            if name == champion and prepared.summary.has_future:
                future = forecaster.continue_panel(prepared.panel, read_stamps(run))
                future.to_parquet(folder / "forecast.parquet", index=False)
                (folder / "forecast.csv").write_text(csv_text(future), encoding="utf-8")
        about = {
            "format": RUN_FORMAT,
            "champion": champion,
            "models": finished,
            "data": run.digest("normalize"),
        }
        write_json(folder / "run.json", about)

    run.build("forecast", write, settings, inputs)
    earlier = read_json(run.root / "run.json")["models"] if (run.root / "run.json").exists() else []
    files = [f"models/{name}/{file}" for name in finished for file in (ARRAYS, MANIFEST)]
    run.publish("forecast", *files, "forecast.csv", "run.json")
    for folder in (run.root / "models").iterdir():
        if folder.name in earlier and folder.name not in finished:
            remove_model(folder)
