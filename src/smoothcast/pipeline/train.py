"""Stage, once per model: fit on the training rows, then forecast from the validation and test cutoffs."""

import shutil
import time
import traceback
from collections.abc import Callable, Sequence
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
from smoothcast.evaluation.trials import Trial
from smoothcast.files import read_arrays, read_json, write_arrays, write_json
from smoothcast.forecasts.exhibits import exhibit_frame
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import Job, Record
from smoothcast.models.forecaster import Context, Forecaster
from smoothcast.models.registry import Recipe
from smoothcast.pipeline.config import Config
from smoothcast.pipeline.normalize import Prepared, read_stamps, read_summary
from smoothcast.pipeline.ranks import fit_model
from smoothcast.pipeline.run import Run, fit_stage
from smoothcast.pipeline.stationarity import read_diagnosis
from smoothcast.pipeline.tune import tune
from smoothcast.pipeline.windows import Blocks
from smoothcast.settings import Settings
from smoothcast.threads import allowing

EXPLAINED_SERIES = 3
SEED_SPACING = 1000  # so that the repeats of one seed are not the first fits of the next
INPUTS = ("normalize", "stationarity", "windows")


class Fit(Settings):
    """How one model's stage went, as `fit.json` holds it."""

    status: Literal["ok", "skipped", "failed"]
    reason: str = ""
    baseline: bool = False
    recipe: dict[str, Any]
    record: Record = Record()
    trials: tuple[Trial, ...] = ()
    fit_seconds: float | None = None
    forecast_seconds: float | None = None


def train(run: Run, config: Config, name: str, repeat: int = 0, threads: int = 1) -> Fit:
    """A repeat takes another seed, and the settings that the first fit was tuned to."""
    recipe = _recipe(run, config, name, repeat)

    def attempt(folder: Path) -> dict[str, Any]:
        return _fit_and_forecast(run, config, recipe, repeat, threads, folder)

    with allowing(threads):
        return build_fit(run, recipe, repeat, attempt, _settings(config, recipe), INPUTS)


def build_fit(
    run: Run,
    recipe: Recipe,
    repeat: int,
    attempt: Callable[[Path], dict[str, Any]],
    settings: Any,
    inputs: Sequence[str],
) -> Fit:
    """A model that fails is recorded, so that the others can finish, and is tried again by the next run."""
    stage = fit_stage(recipe.name, repeat)

    def write(folder: Path) -> None:
        try:
            outcome = attempt(folder)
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
        fit = Fit(**{"recipe": recipe.entry(), "baseline": recipe.baseline} | outcome)
        write_json(folder / "fit.json", fit.model_dump())

    if (run.stage(stage) / "traceback.txt").exists():
        shutil.rmtree(run.stage(stage))
    ran = run.build(stage, write, settings, inputs)
    fit, name = read_fit(run, recipe.name, repeat), titled(recipe.name, repeat)
    if fit.status != "ok":
        progress.note(f"{name}: {fit.status}. {fit.reason}")
    else:
        progress.note(f"{name}: fitted in {fit.fit_seconds:.1f} s" if ran else f"{name}: reused")
    return fit


def titled(name: str, repeat: int) -> str:
    return f"{name}, seed {repeat + 1}" if repeat else name


def is_trained(run: Run, config: Config, name: str, repeat: int = 0) -> bool:
    settings = _settings(config, _recipe(run, config, name, repeat))
    current = run.is_current(fit_stage(name, repeat), settings, INPUTS)
    return current and read_fit(run, name, repeat).status != "failed"


def record_crash(run: Run, config: Config, name: str, reason: str, repeat: int = 0) -> None:
    """Leave the record that a model's process could not, so that the report says why it is missing."""
    recipe = config.recipe(name)
    fit = Fit(status="failed", reason=reason, baseline=recipe.baseline, recipe=recipe.entry())

    def write(folder: Path) -> None:
        write_json(folder / "fit.json", fit.model_dump())
        (folder / "traceback.txt").write_text(reason, encoding="utf-8")

    run.build(fit_stage(name, repeat), write, reason)
    progress.note(f"{name}: failed. {reason}")


def _recipe(run: Run, config: Config, name: str, repeat: int) -> Recipe:
    return Recipe.parse(name, read_fit(run, name).recipe) if repeat else config.recipe(name)


def _settings(config: Config, recipe: Recipe) -> list[Any]:
    learning = None if recipe.baseline else [config.training, config.trainer]
    tuning = [config.tuning, config.champion.metric] if config.tuning.applies_to(recipe) else None
    return [recipe.entry(), config.seed, config.allow_negative, config.refit, learning, tuning]


def first_job(prepared: Prepared, blocks: Blocks, config: Config, threads: int, repeat: int = 0) -> Job:
    split, validation = prepared.split, blocks.validation.cutoffs
    panel, learning = prepared.panel.until(split.validation), (config.training, config.trainer)
    seed = config.seed + SEED_SPACING * repeat
    return Job(panel, split.train, validation, seed, threads, *learning, moments=prepared.moments)


def context_of(run: Run, config: Config) -> Context:
    summary, task = read_summary(run), read_diagnosis(run).task
    return Context(
        columns=summary.columns, encoding=summary.encoding, task=task, allow_negative=config.allow_negative
    )


def _fit_and_forecast(
    run: Run, config: Config, recipe: Recipe, repeat: int, threads: int, folder: Path
) -> dict[str, Any]:
    prepared, blocks, context = Prepared.load(run), Blocks.load(run), context_of(run, config)
    panel, job = prepared.panel, first_job(prepared, blocks, config, threads, repeat)
    started = time.perf_counter()
    checkpoint = run.checkpoint(fit_stage(recipe.name, repeat), _settings(config, recipe), INPUTS)
    trials: list[Trial] = []
    if config.tuning.applies_to(recipe) and not repeat:
        recipe, trials = tune(recipe, context, job, config, checkpoint.with_suffix(".trials.json"))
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
    if not repeat:
        write_exhibits(forecaster, panel, read_stamps(run), blocks.test, test, folder)
    return {"status": "ok", "recipe": recipe.entry(), "record": asdict(record), "trials": trials, **seconds}


def write_exhibits(
    forecaster: Forecaster, panel: Panel, stamps: pd.Index, truth: Truth, test: Forecast, folder: Path
) -> None:
    frames = []
    for series in np.unique(np.linspace(0, len(panel) - 1, EXPLAINED_SERIES).astype(int)):
        shown = forecaster.model.exhibits(panel, series)
        if test.members is not None:
            shown += member_exhibits(truth, test.mean, test.members, series)
        frames.append(exhibit_frame(shown, panel.ids[series], stamps[panel.starts[series] :]))
    pd.concat(frames, ignore_index=True).to_parquet(folder / "exhibits.parquet")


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


def read_fit(run: Run, name: str, repeat: int = 0) -> Fit:
    return Fit.parse(read_json(run.fitted(name, repeat) / "fit.json"))


def read_forecast(run: Run, name: str, block: str, repeat: int = 0) -> Forecast:
    return Forecast.from_arrays(read_arrays(run.fitted(name, repeat) / f"{block}.safetensors"))
