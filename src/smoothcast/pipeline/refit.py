"""A model fitted again on more data, for the steps that validation chose."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from smoothcast.errors import RunError
from smoothcast.models.ensemble import Ensemble
from smoothcast.models.forecaster import Forecaster
from smoothcast.models.registry import Recipe
from smoothcast.models.store import MANIFEST
from smoothcast.pipeline.config import Config
from smoothcast.pipeline.fits import read_fit
from smoothcast.pipeline.normalize import Prepared
from smoothcast.pipeline.ranks import fit_model
from smoothcast.pipeline.run import Run
from smoothcast.pipeline.train import context_of, first_job
from smoothcast.pipeline.windows import Blocks
from smoothcast.pipeline.workers import Order, side_by_side
from smoothcast.threads import allowing


def refitted(run: Run, config: Config, name: str, scratch: Path, with_test: bool = True) -> Forecaster:
    """An ensemble keeps its weights, and refits its members. `scratch` keeps those that have finished."""
    first, chosen = Forecaster.load(run.fitted(name) / "model"), read_fit(run, name).record.chosen
    ensemble = first.model if isinstance(first.model, Ensemble) else None
    orders = [
        Order(
            refit,
            member,
            repeat,
            {"chosen": own, "with_test": with_test, "folder": str(scratch / f"{member}.{repeat}")},
        )
        for member, repeat, own in (chosen["fits"] if ensemble else [(name, 0, chosen)])
    ]
    dearest_last = sorted(orders, key=lambda order: config.trained.index(order.name))
    slow = sum(not config.recipe(order.name).baseline for order in orders)
    for order, reason in side_by_side(run, config, dearest_last, slow):
        raise RunError(f"Could not refit {order.name}. {reason} Finished work is kept: run again.")
    again = [Forecaster.load(Path(order.options["folder"])) for order in orders]
    return replace(first, model=ensemble.with_fits([one.model for one in again])) if ensemble else again[0]


def refit(
    run: Run,
    config: Config,
    name: str,
    repeat: int,
    chosen: dict[str, Any],
    with_test: bool,
    folder: str,
    threads: int,
) -> None:
    if Path(folder, MANIFEST).exists():
        return
    prepared, recipe = Prepared.load(run), Recipe.parse(name, read_fit(run, name).recipe)
    job = first_job(prepared, Blocks.load(run), config, threads, repeat)
    job = replace(
        job.again(prepared.panel if with_test else job.panel, chosen), checkpoint=Path(folder, "fit")
    )
    with allowing(threads):
        fit_model(recipe, context_of(run, config), job)[0].save(folder)
