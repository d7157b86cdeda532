"""Run Lightning on a network, with early stopping."""

import logging
import signal
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import pytorch_lightning as lightning
import torch
from pytorch_lightning.strategies import DDPStrategy
from torch import nn

from smoothcast.runtime import progress
from smoothcast.runtime.errors import UnsuitableError
from smoothcast.runtime.program import Terminated
from smoothcast.training.devices import placed
from smoothcast.training.module import Learner, Sample, Validation
from smoothcast.training.settings import Plan
from smoothcast.training.world import World, check_world

for _name in "pytorch_lightning", "lightning_fabric":
    logging.getLogger(_name).setLevel(logging.INFO if progress.is_verbose() else logging.ERROR)


class Learned(NamedTuple):
    steps: int  # after which the kept weights were reached
    schedule: int
    curves: dict[str, list[tuple[int, float]]]

    @property
    def chosen(self) -> dict[str, int]:
        return {"steps": self.steps, "schedule": self.schedule}


class _Loader:
    """Lightning would take a plain list of sequences for several loaders."""

    def __init__(self, batches: list[Any]) -> None:
        self.batches = batches

    def __len__(self) -> int:
        return len(self.batches)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.batches)


def train(network: nn.Module, sample: Sample, windows: int, validation: Validation, plan: Plan) -> Learned:
    """Fit `network` in place and leave it on the CPU. `windows` is the size of the training set."""
    settings = plan.training
    schedule = plan.schedule or settings.budget(windows)
    steps = plan.steps or schedule
    learner = Learner(network.train(), sample, plan, schedule)
    every = settings.interval(schedule)
    stretches = [range(first, min(first + every, steps)) for first in range(0, steps, every)]
    world = plan.trainer.world
    if settings.batch_size < world:
        raise UnsuitableError(
            f"{world} ranks cannot share {settings.batch_size} windows or members. Use fewer devices."
        )
    if world > 1:
        check_world(plan, steps)
    # A batch of members is in their weights already.
    work = sum(map(torch.numel, learner.weights)) * (1 if plan.of_members else settings.batch_size)
    # Some networks leave a parameter unused.
    strategy = DDPStrategy(find_unused_parameters=True, broadcast_buffers=False) if world > 1 else "auto"
    with placed(plan.trainer, work) as (device,), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric")
        trainer = lightning.Trainer(
            accelerator=device.accelerator,
            devices=[device.number] if device.accelerator == "cuda" else 1,
            num_nodes=world,
            plugins=World(world),
            strategy=strategy,
            use_distributed_sampler=False,
            max_epochs=1,
            val_check_interval=1,
            limit_val_batches=1 if validation else 0,
            num_sanity_val_steps=0,
            logger=False,
            enable_checkpointing=False,
            enable_progress_bar=False,
            enable_model_summary=False,
            inference_mode=False,
        )
        interrupt = signal.getsignal(signal.SIGINT)
        try:
            trainer.fit(learner, _Loader(stretches), _Loader([validation]) if validation else None)
        except SystemExit as stop:  # Lightning turns Ctrl-C into exit code 1, and SIGTERM into 0
            if isinstance(stop.__context__, KeyboardInterrupt):
                signal.signal(signal.SIGINT, interrupt)
                raise KeyboardInterrupt from None
            if trainer.received_sigterm:
                raise Terminated from None
            raise
        finally:
            progress.advance(plan.label, steps, steps)
    return Learned(learner.keep_best(), schedule, dict(learner.curves))
