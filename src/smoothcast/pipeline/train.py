"""Stage, once per model: fit on the training rows, then forecast from the validation and test cutoffs."""

import shutil
import time
import traceback
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from smoothcast import progress
from smoothcast.data.panel import Cutoffs, Panel
from smoothcast.data.splits import RefitSettings
from smoothcast.errors import InputError, RunError, UnsuitableError
from smoothcast.evaluation.members import member_exhibits
from smoothcast.evaluation.scores import Truth
from smoothcast.files import read_arrays, read_json, write_arrays, write_json
from smoothcast.forecasts.exhibits import exhibit_frame
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import Job, Model, Record
from smoothcast.models.forecaster import Context, Forecaster
from smoothcast.models.registry import Recipe
from smoothcast.pipeline.config import Config
from smoothcast.pipeline.normalize import Prepared, read_stamps
from smoothcast.pipeline.ranks import fit_model
from smoothcast.pipeline.run import Run
from smoothcast.pipeline.stationarity import read_diagnosis
from smoothcast.pipeline.windows import Blocks
from smoothcast.settings import Settings
from smoothcast.threads import allowing

EXPLAINED_SERIES = 3
INPUTS = ("normalize", "stationarity", "windows")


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
    with allowing(threads):
        ran = run.build(stage, write, _settings(config, recipe), INPUTS)
    fit = read_fit(run, name)
    if fit.status != "ok":
        progress.note(f"{name}: {fit.status}. {fit.reason}")
    else:
        progress.note(f"{name}: fitted in {fit.fit_seconds:.1f} s" if ran else f"{name}: reused")
    return fit


def is_trained(run: Run, config: Config, name: str) -> bool:
    current = run.is_current(f"train/{name}", _settings(config, config.recipe(name)), INPUTS)
    return current and read_fit(run, name).status != "failed"


def record_crash(run: Run, config: Config, name: str, reason: str) -> None:
    """Leave the record that a model's process could not, so that the report says why it is missing."""
    recipe = config.recipe(name)
    fit = Fit(status="failed", reason=reason, baseline=recipe.baseline, recipe=recipe.entry())

    def write(folder: Path) -> None:
        write_json(folder / "fit.json", fit.model_dump())
        (folder / "traceback.txt").write_text(reason, encoding="utf-8")

    run.build(f"train/{name}", write, reason)
    progress.note(f"{name}: failed. {reason}")


def _settings(config: Config, recipe: Recipe) -> list[Any]:
    learning = None if recipe.baseline else [config.training, config.trainer]
    return [recipe.entry(), config.seed, config.allow_negative, config.refit, learning]


def first_job(prepared: Prepared, blocks: Blocks, config: Config, threads: int) -> Job:
    split, validation = prepared.split, blocks.validation.cutoffs
    panel, learning = prepared.panel.until(split.validation), (config.training, config.trainer)
    return Job(panel, split.train, validation, config.seed, threads, *learning, moments=prepared.moments)


def _fit_and_forecast(run: Run, config: Config, recipe: Recipe, threads: int, folder: Path) -> dict[str, Any]:
    prepared, blocks, task = Prepared.load(run), Blocks.load(run), read_diagnosis(run).task
    summary, panel, job = prepared.summary, prepared.panel, first_job(prepared, blocks, config, threads)
    context = Context(
        columns=summary.columns, encoding=summary.encoding, task=task, allow_negative=config.allow_negative
    )
    started = time.perf_counter()
    checkpoint = run.checkpoint(f"train/{recipe.name}", _settings(config, recipe), INPUTS)
    forecaster, record = fit_model(recipe, context, replace(job, checkpoint=checkpoint))
    fitted = time.perf_counter()
    write_arrays(folder / "validation.safetensors", forecaster.raw(panel, job.validation).arrays())
    if config.refit.every and len(blocks.test.cutoffs):
        test = _with_refits(forecaster, record, job, panel, blocks.test.cutoffs, config.refit)
    else:
        test = forecaster.raw(panel, blocks.test.cutoffs)
    write_arrays(folder / "test.safetensors", test.arrays())
    seconds = {"fit_seconds": fitted - started, "forecast_seconds": time.perf_counter() - fitted}
    forecaster.save(folder / "model")
    if type(forecaster.model).exhibits is not Model.exhibits or test.members is not None:
        _exhibits(forecaster, panel, read_stamps(run), blocks.test, test).to_parquet(
            folder / "exhibits.parquet"
        )
    return {"status": "ok", "record": asdict(record), **seconds}


def _exhibits(
    forecaster: Forecaster, panel: Panel, stamps: pd.Index, truth: Truth, test: Forecast
) -> pd.DataFrame:
    frames = []
    for series in np.unique(np.linspace(0, len(panel) - 1, EXPLAINED_SERIES).astype(int)):
        shown = forecaster.model.exhibits(panel, series)
        if test.members is not None:
            shown += member_exhibits(truth, test.mean, test.members, series)
        frames.append(exhibit_frame(shown, panel.ids[series], stamps[panel.starts[series] :]))
    return pd.concat(frames, ignore_index=True)


def _with_refits(
    first: Forecaster, record: Record, job: Job, panel: Panel, cutoffs: Cutoffs, settings: RefitSettings
) -> Forecast:
    """Fit again at each series' first cutoff, and then every so many, on what was known there."""
    rank = np.arange(len(cutoffs)) - np.searchsorted(cutoffs.series, cutoffs.series)
    rounds, lengths, parts = rank // (settings.every or 1), job.panel.lengths.copy(), []
    for number in range(rounds.max() + 1):
        due = cutoffs[rounds == number]
        lengths[due.series[::-1]] = due.known[::-1]
        known = panel.until(lengths)
        known = known.latest(settings.window) if settings.window else known
        parts.append(
            fit_model(first.recipe, first.context, job.again(known, record.chosen))[0].raw(panel, due)
        )
    return Forecast.concatenate(parts)[np.argsort(np.argsort(rounds, kind="stable"))]


def read_fit(run: Run, name: str) -> Fit:
    return Fit.parse(read_json(run.stage(f"train/{name}") / "fit.json"))


def read_forecast(run: Run, name: str, block: str) -> Forecast:
    return Forecast.from_arrays(read_arrays(run.stage(f"train/{name}") / f"{block}.safetensors"))
