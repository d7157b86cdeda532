"""Train the network on simulated series, and keep its weights with how they were made."""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from smoothcast.config.pretraining import GROUP, PretrainSettings
from smoothcast.execution.ranks import on_ranks
from smoothcast.models.pretrained.forward import Weights
from smoothcast.models.store import write_model
from smoothcast.runtime import journal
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
        with atomic_folder(folder) as draft:
            write_model(draft, config | {"curves": curves, "cpu_seconds": seconds}, results[0].weights)
        if session:
            metrics = {f"curve/{name}": points for name, points in curves.items()}
            metrics["cpu_seconds"], files = [(0, float(seconds))], {"weights": str(folder.resolve())}
            session.close(replace(opening, params=flat(config), metrics=metrics, files=files))


def _train(settings: PretrainSettings, checkpoint: Path) -> Result:
    import torch
    from llvmlite.binding import get_host_cpu_features

    from smoothcast.models.modules import one_thread
    from smoothcast.models.pretrained.network import Examples, PretrainedNetwork
    from smoothcast.pretraining.batches import simulated_batch
    from smoothcast.training.fit import train

    network = PretrainedNetwork(settings.architecture, settings.seed)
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
        settings.seed,
        "pretraining",
        checkpoint,
        schedule=training.steps,
        verbose=True,
        muon=settings.optimizer == "muon",
    )
    torch.set_flush_denormal(True)
    with one_thread():
        outcome = train(network, sample, 0, validation, plan)
    weights = {name: value.numpy() for name, value in network.state_dict().items()}
    return Result(weights, outcome.curves, time.process_time() - started)
