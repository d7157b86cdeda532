"""Stage, once per model: fit on the training rows, then forecast from the validation and test cutoffs."""

import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from smoothcast.data.panel import Cutoffs, Panel
from smoothcast.data.splits import RefitSettings
from smoothcast.evaluation.trials import Trial
from smoothcast.files import write_arrays
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import Job, Record
from smoothcast.models.custom import CustomSettings
from smoothcast.models.forecaster import Context, Forecaster
from smoothcast.models.registry import Recipe
from smoothcast.pipeline.config import Config
from smoothcast.pipeline.explain import write_exhibits
from smoothcast.pipeline.fits import Fit, build_fit, read_fit
from smoothcast.pipeline.normalize import Prepared, read_summary
from smoothcast.pipeline.ranks import fit_model
from smoothcast.pipeline.run import Run, fit_stage
from smoothcast.pipeline.stationarity import read_diagnosis
from smoothcast.pipeline.tune import tune
from smoothcast.pipeline.windows import Blocks
from smoothcast.threads import allowing

SEED_SPACING = 1000  # so that the repeats of one seed are not the first fits of the next
INPUTS = ("normalize", "stationarity", "windows")


def train(run: Run, config: Config, name: str, repeat: int = 0, threads: int = 1) -> Fit:
    """A repeat takes another seed, and the settings that the first fit was tuned to."""
    recipe = _recipe(run, config, name, repeat)

    def attempt(folder: Path) -> dict[str, Any]:
        return _fit_and_forecast(run, config, recipe, repeat, threads, folder)

    with allowing(threads):
        return build_fit(run, recipe, repeat, attempt, _settings(config, recipe), INPUTS)


def is_trained(run: Run, config: Config, name: str, repeat: int = 0) -> bool:
    settings = _settings(config, _recipe(run, config, name, repeat))
    current = run.is_current(fit_stage(name, repeat), settings, INPUTS)
    return current and read_fit(run, name, repeat).status != "failed"


def _recipe(run: Run, config: Config, name: str, repeat: int) -> Recipe:
    return Recipe.parse(name, read_fit(run, name).recipe) if repeat else config.recipe(name)


def _settings(config: Config, recipe: Recipe) -> list[Any]:
    learning = None if recipe.baseline else [config.training, config.trainer]
    tuning = [config.tuning, config.champion.metric] if config.tuning.applies_to(recipe) else None
    code = recipe.settings.digest() if isinstance(recipe.settings, CustomSettings) else None
    return [recipe.entry(), config.seed, config.allow_negative, config.refit, learning, tuning, code]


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
        record.notes += write_exhibits(run, forecaster, panel, blocks.test, test, folder)
    return {"status": "ok", "recipe": recipe.entry(), "record": asdict(record), "trials": trials, **seconds}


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
