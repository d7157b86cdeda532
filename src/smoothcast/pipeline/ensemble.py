"""Stage: train more seeds of the best networks, and weigh all the models on validation.

Its validation forecasts are cross-fitted, so calibration and the choice of champion meet honest errors.
"""

import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.errors import UnsuitableError
from smoothcast.evaluation.champion import cutoff_losses
from smoothcast.evaluation.scores import Truth
from smoothcast.evaluation.weights import Evidence, cross_fitted, series_weights
from smoothcast.files import write_arrays
from smoothcast.models.contract import Record
from smoothcast.models.ensemble import Ensemble, Member, mixed
from smoothcast.models.forecaster import Forecaster
from smoothcast.pipeline.config import ENSEMBLE, Config
from smoothcast.pipeline.explain import write_exhibits
from smoothcast.pipeline.fits import build_fit, read_fit, read_forecast
from smoothcast.pipeline.normalize import Prepared
from smoothcast.pipeline.run import Run, fit_stage
from smoothcast.pipeline.train import INPUTS
from smoothcast.pipeline.windows import Blocks
from smoothcast.pipeline.workers import train_all

LEAST_WEIGHT = 0.01  # on average; a model with less is not worth its refit


def ensemble(run: Run, config: Config) -> None:
    if ENSEMBLE not in config.selected:
        run.leave_out(ENSEMBLE)
        return
    inputs = [*INPUTS, *map(fit_stage, config.trained)]
    settings = [config.trained, config.ensemble]
    build_fit(run, config.recipe(ENSEMBLE), 0, lambda folder: _combine(run, config, folder), settings, inputs)


def _combine(run: Run, config: Config, folder: Path) -> dict[str, Any]:
    blocks, panel = Blocks.load(run), Prepared.load(run).panel
    seeds = _with_seeds(run, config, _best(run, config, blocks.validation))
    started = time.perf_counter()
    evidence = Evidence.of(blocks.validation, [_quantiles(run, name, own) for name, own in seeds.items()])
    names, (shared, own_weights) = list(seeds), series_weights(evidence, len(panel))
    kept = np.flatnonzero(own_weights.mean(0) >= min(LEAST_WEIGHT, 1 / len(names)))
    seeds = {names[model]: seeds[names[model]] for model in kept}
    fits = [(name, repeat) for name, repeats in seeds.items() for repeat in repeats]

    def by_fit(weights: Floats) -> Floats:
        """[row, model] as [row, fit]."""
        shares = np.stack([weights[:, names.index(name)] / len(seeds[name]) for name, _ in fits], axis=1)
        shares += np.finfo(float).tiny
        return shares / shares.sum(1, keepdims=True)

    loaded = [Forecaster.load(run.fitted(*fit) / "model") for fit in fits]
    members, weights = [Member(one.recipe, one.model) for one in loaded], by_fit(np.r_[own_weights, [shared]])
    model = Ensemble(members, panel.ids, weights, config.allow_negative)
    forecaster = replace(loaded[0], recipe=config.recipe(ENSEMBLE), model=model)
    forecaster.save(folder / "model")
    used = {"validation": by_fit(cross_fitted(evidence)), "test": weights[blocks.test.cutoffs.series]}
    for block, rows in used.items():
        forecast = mixed((read_forecast(run, name, block, repeat) for name, repeat in fits), rows)
        write_arrays(folder / f"{block}.safetensors", forecast.arrays())
    notes = write_exhibits(run, forecaster, panel, blocks.test, forecast, folder)

    outcomes = [read_fit(run, *fit) for fit in fits]
    shares = model.shares(weights[:-1].mean(0))
    listed = ", ".join(
        f"{name} {shares[name]:.0%}" for name in sorted(shares, key=lambda name: -shares[name])
    )
    record = Record(
        chosen={
            "weights": shares,
            "fits": [[*fit, one.record.chosen] for fit, one in zip(fits, outcomes, strict=True)],
        },
        notes=[f"{len(fits)} fits, weighted {listed}.", *notes],
        parameters=sum(one.record.parameters for one in outcomes),
    )
    return {
        "status": "ok",
        "record": asdict(record),
        "fit_seconds": time.perf_counter() - started + sum(one.fit_seconds or 0 for one in outcomes),
        "forecast_seconds": sum(one.forecast_seconds or 0 for one in outcomes),
    }


def _best(run: Run, config: Config, truth: Truth) -> list[str]:
    """The models with the lowest validation loss, best first."""
    finished = [name for name in config.trained if read_fit(run, name).status == "ok"]
    if not finished or not truth.seen.any():
        raise UnsuitableError("An ensemble needs validation rows, and models that finished, to weigh.")
    losses = {
        name: cutoff_losses(truth, read_forecast(run, name, "validation"), "sql").sum() for name in finished
    }
    return sorted(finished, key=losses.__getitem__)[: config.ensemble.most_members]


def _with_seeds(run: Run, config: Config, names: list[str]) -> dict[str, list[int]]:
    """Each model's repeats that finished."""
    networks = [name for name in names if config.recipe(name).kind == "network"][: config.ensemble.repeated]
    seeds = {name: range(config.ensemble.seeds if name in networks else 1) for name in names}
    train_all(run, config, [(name, repeat) for name in config.trained for repeat in seeds.get(name, ())[1:]])
    return {name: [k for k in own if read_fit(run, name, k).status == "ok"] for name, own in seeds.items()}


def _quantiles(run: Run, name: str, repeats: list[int]) -> Floats:
    return np.mean([read_forecast(run, name, "validation", repeat).quantiles for repeat in repeats], axis=0)
