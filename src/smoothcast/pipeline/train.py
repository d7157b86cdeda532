"""Stage, once per model: fit on the training rows, then forecast from the validation and test cutoffs."""

import shutil
import time
import traceback
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Literal

from smoothcast import progress
from smoothcast.errors import InputError, RunError, UnsuitableError
from smoothcast.files import read_arrays, read_json, write_arrays, write_json
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import Job, Record
from smoothcast.models.forecaster import Context, Forecaster
from smoothcast.models.registry import Recipe
from smoothcast.pipeline.config import Config
from smoothcast.pipeline.normalize import Prepared
from smoothcast.pipeline.run import Run
from smoothcast.pipeline.stationarity import read_diagnosis
from smoothcast.pipeline.windows import BLOCKS, Blocks
from smoothcast.settings import Settings


class Fit(Settings):
    """How one model's stage went, as `fit.json` holds it."""

    status: Literal["ok", "skipped", "failed"]
    reason: str = ""
    baseline: bool = False
    recipe: dict[str, Any]
    record: Record = Record()
    fit_seconds: float | None = None
    forecast_seconds: float | None = None


def train(run: Run, config: Config, name: str, threads: int = 1) -> Fit:
    """A model that fails is recorded, so that the others can finish, and is tried again by the next run."""
    recipe, stage = config.recipe(name), f"train/{name}"

    def write(folder: Path) -> None:
        outcome: dict[str, Any]
        try:
            outcome = _fit_and_forecast(run, config, recipe, threads, folder)
        except UnsuitableError as error:
            outcome = {"status": "skipped", "reason": str(error)}
        except OSError:  # the machine's fault, not the model's
            raise
        except Exception as error:
            (folder / "traceback.txt").write_text(traceback.format_exc(), encoding="utf-8")
            plain = isinstance(error, RunError | InputError)
            outcome = {
                "status": "failed",
                "reason": str(error) if plain else f"{type(error).__name__}: {error}",
            }
        fit = Fit(recipe=recipe.entry(), baseline=recipe.baseline, **outcome)
        write_json(folder / "fit.json", fit.model_dump())

    if (run.stage(stage) / "traceback.txt").exists():
        shutil.rmtree(run.stage(stage))
    learning = None if recipe.baseline else [config.training, config.trainer]
    settings = [recipe.entry(), config.seed, config.allow_negative, learning]
    ran = run.build(stage, write, settings, ["normalize", "stationarity", "windows"])
    fit = read_fit(run, name)
    if fit.status != "ok":
        progress.note(f"{name}: {fit.status}. {fit.reason}")
    else:
        progress.note(f"{name}: fitted in {fit.fit_seconds:.1f} s" if ran else f"{name}: reused")
    return fit


def fit_model(recipe: Recipe, context: Context, job: Job) -> tuple[Forecaster, Record]:
    kind, settings = recipe.build()
    model, record = kind.fit(settings, context.task, replace(job, label=recipe.name))
    return Forecaster(recipe, context, model), record


def _fit_and_forecast(run: Run, config: Config, recipe: Recipe, threads: int, folder: Path) -> dict[str, Any]:
    prepared, blocks, task = Prepared.load(run), Blocks.load(run), read_diagnosis(run).task
    summary, panel, split = prepared.summary, prepared.panel, prepared.split
    context = Context(
        columns=summary.columns, encoding=summary.encoding, task=task, allow_negative=config.allow_negative
    )
    job = Job(
        panel.until(split.validation),
        split.train,
        blocks.validation.cutoffs,
        config.seed,
        threads,
        config.training,
        config.trainer,
        moments=prepared.moments,
    )
    started = time.perf_counter()
    forecaster, record = fit_model(recipe, context, job)
    fitted = time.perf_counter()
    for block in BLOCKS:
        forecast = forecaster.raw(panel, getattr(blocks, block).cutoffs)
        write_arrays(folder / f"{block}.safetensors", forecast.arrays())
    seconds = {"fit_seconds": fitted - started, "forecast_seconds": time.perf_counter() - fitted}
    forecaster.save(folder / "model")
    return {"status": "ok", "record": asdict(record), **seconds}


def read_fit(run: Run, name: str) -> Fit:
    return Fit.parse(read_json(run.stage(f"train/{name}") / "fit.json"))


def read_forecast(run: Run, name: str, block: str) -> Forecast:
    return Forecast.from_arrays(read_arrays(run.stage(f"train/{name}") / f"{block}.safetensors"))
