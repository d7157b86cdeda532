"""Train the network on simulated series, and keep its weights with how they were made."""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from smoothcast.config.pretraining import GROUP, PretrainSettings
from smoothcast.execution.ranks import on_ranks
from smoothcast.models.pretrained.forward import Architecture, Weights
from smoothcast.models.pretrained.model import PretrainedSettings
from smoothcast.models.store import write_model
from smoothcast.runtime import journal
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.files import atomic_folder
from smoothcast.runtime.threads import cores
from smoothcast.tracking.entries import Entry, flat
from smoothcast.tracking.session import OWN, watched
from smoothcast.training.settings import Plan

VALIDATION_GROUPS = 16
VALIDATION_SEED = 2**31  # beyond any step, so no batch repeats these series


class Result(NamedTuple):
    weights: Weights
    curves: dict[str, list[tuple[int, float]]]
    cpu_seconds: float  # of this process, since the last resume


def pretrain(settings: PretrainSettings, folder: Path, checkpoint: Path) -> None:
    """Write `folder`, going on from any `checkpoint`. A store that is down costs only the record."""
    call, config = (
        partial(_train, settings, checkpoint),
        settings.model_dump(mode="json", exclude={"tracking"}),
    )
    opening, trainer = Entry("pretrain", tags={"kind": "pretraining"}), settings.trainer
    with watched(folder.with_name(".live"), settings.tracking, opening) as session:
        with journal.kept(session.journal(OWN) if session else None):
            results = [call()] if trainer.world == 1 else on_ranks(call, trainer, cores(), shown=True)
        curves, seconds = results[0].curves, round(sum(result.cpu_seconds for result in results))
        about = config | {"curves": curves, "cpu_seconds": seconds, "earlier": _start(settings)[0]}
        with atomic_folder(folder) as draft:
            write_model(draft, about, results[0].weights)
        if session:
            metrics = {f"curve/{name}": points for name, points in curves.items()}
            metrics["cpu_seconds"], files = [(0, float(seconds))], {"weights": str(folder.resolve())}
            session.close(replace(opening, params=flat(config), metrics=metrics, files=files))


def _start(settings: PretrainSettings) -> tuple[list[dict[str, Any]], Weights]:
    """The settings and the CPU time of each earlier run, and the weights that they ended with."""
    if not settings.start:
        return [], {}
    about, weights = PretrainedSettings(
        weights=None if settings.start == "shipped" else settings.start
    ).read()
    theirs, ours = Architecture.parse(about["architecture"]), settings.architecture
    if theirs.depth > ours.depth or theirs.replace(depth=ours.depth, context=ours.context) != ours:
        raise InputError(
            f"The weights at start={settings.start} have the architecture {theirs}. Only the depth and the"
            " context can grow, so set the other keys to those."
        )
    last = {key: about[key] for key in ("seed", "architecture", "training", "cpu_seconds")}
    return [*about.get("earlier", []), last], weights


def _train(settings: PretrainSettings, checkpoint: Path) -> Result:
    import torch
    from llvmlite.binding import get_host_cpu_features

    from smoothcast.models.modules import one_thread
    from smoothcast.models.pretrained.network import Examples, PretrainedNetwork
    from smoothcast.pretraining.batches import simulated_batch
    from smoothcast.training.fit import train

    network = PretrainedNetwork(settings.architecture, settings.seed)
    earlier, start = _start(settings)
    if start:  # a further layer adds nothing while its weights are zero
        network.load_state_dict(
            {
                name: torch.tensor(start[name]) if name in start else 0 * fresh
                for name, fresh in network.state_dict().items()
            }
        )
    native = get_host_cpu_features().get("avx512bf16", False)
    network.half_precision = settings.precision == "bfloat16" or (settings.precision == "auto" and native)
    network.fused = settings.training.backend == "auto"

    def group(rng: np.random.Generator) -> list[Examples]:
        return simulated_batch(rng, GROUP, settings.queries, settings.architecture)

    def sample(size: int, rng: np.random.Generator, share: slice) -> list[Examples]:
        return [part for stream in rng.spawn(size // GROUP)[share] for part in group(stream)]

    validation = [
        (group(stream), 1) for stream in np.random.default_rng([0, VALIDATION_SEED]).spawn(VALIDATION_GROUPS)
    ]
    training, started = settings.training.replace(patience=0), time.process_time()
    plan = Plan(
        training,
        settings.trainer,
        settings.seed + len(earlier),  # other series than the earlier runs saw
        "pretraining",
        checkpoint,
        schedule=training.steps,
        keeps_last=True,
        verbose=True,
        muon=settings.optimizer == "muon",
    )
    torch.set_flush_denormal(True)
    with one_thread():
        outcome = train(network, sample, 0, validation, plan)
    weights = {name: value.numpy() for name, value in network.state_dict().items()}
    return Result(weights, outcome.curves, time.process_time() - started)
