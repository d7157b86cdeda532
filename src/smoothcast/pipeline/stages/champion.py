"""Stage: calibrate each model through the backtest, and name a champion from all of it."""

from pathlib import Path

import numpy as np

from smoothcast.evaluation.champion import choose, cutoff_losses
from smoothcast.evaluation.scores import scores
from smoothcast.fitting.backtest.calibrate import Calibrator, calibration_notes
from smoothcast.fitting.backtest.outcome import scored_rows
from smoothcast.fitting.settings import ALWAYS_SCORED
from smoothcast.models.store import write_model
from smoothcast.pipeline.run.fits import finished, read_fit, read_problem
from smoothcast.pipeline.walk import Build
from smoothcast.runtime import progress
from smoothcast.runtime.errors import RunError
from smoothcast.runtime.files import read_json, write_arrays, write_json


def write(build: Build, folder: Path) -> None:
    config, problem = build.config, read_problem(build.run)
    if not (fits := {fit.id.name: fit for fit in finished(build.run, config.selected)}):
        first = config.selected[0]
        raise RunError(f"No model finished. {first}: {read_fit(build.run, first).outcome.reason}")
    holdouts, metric, calibrator = problem.holdouts, config.champion.metric, Calibrator(problem, config)
    losses, early_losses, validation = {}, {}, {}
    for name, fit in fits.items():  # one at a time, so that only one model's forecasts are in memory
        forecast, calibration = calibrator(fit)
        write_arrays(folder / f"{name}.safetensors", forecast[holdouts.tested].arrays())
        if calibration:
            write_model(folder / "calibration" / name, *calibration.state())
        own = scored_rows(fit, np.arange(len(forecast.mean)))
        validation[name] = scores(holdouts.validation[own], forecast[own])[metric]
        if own[holdouts.tested].all():  # or it would be a champion without a test
            losses[name] = np.where(own, cutoff_losses(holdouts.whole, forecast, metric), np.nan)
            early_losses[name] = np.where(own, cutoff_losses(holdouts.validation, forecast, metric), np.nan)
    robust = [
        *ALWAYS_SCORED,
        *(name for name in config.model if name in fits and fits[name].outcome.baseline),
    ]
    write_json(folder / "champion.json", choose(holdouts.whole, losses, robust, config.champion)._asdict())
    write_json(
        folder / "challenger.json",
        choose(holdouts.validation, early_losses, robust, config.champion)._asdict(),
    )
    write_json(folder / "validation.json", validation)
    write_json(folder / "notes.json", calibration_notes(config.calibration, holdouts))


def finish(build: Build, ran: bool) -> None:
    progress.note(*read_json(build.run.stage("champion") / "notes.json"))
