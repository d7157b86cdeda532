"""Run Lightning on a network, with early stopping."""

import logging
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pytorch_lightning as lightning
from pytorch_lightning.callbacks import EarlyStopping
from torch import nn

from smoothcast import progress
from smoothcast.training.module import Learner, Validation
from smoothcast.training.settings import Plan

Sample = Callable[[int, np.random.Generator, slice], Any]  # a share of a random batch of this size

for _name in "pytorch_lightning", "lightning_fabric":
    logging.getLogger(_name).setLevel(logging.ERROR)


class Outcome(NamedTuple):
    steps: int  # after which the kept weights were reached
    schedule: int
    curves: dict[str, list[tuple[int, float]]]

    @property
    def chosen(self) -> dict[str, int]:
        return {"steps": self.steps, "schedule": self.schedule}


class Batches:
    """A batch depends on the seed and the step alone."""

    def __init__(self, sample: Sample, plan: Plan, steps: int) -> None:
        self.sample, self.plan, self.steps = sample, plan, steps

    def __len__(self) -> int:
        return self.steps

    def __iter__(self) -> Iterator[Any]:
        for step in range(self.steps):
            rng = np.random.default_rng([self.plan.seed, step])
            yield self.sample(self.plan.training.batch_size, rng, slice(None))


class _Once:
    """All validation batches as one. Lightning would take a plain list for several loaders."""

    def __init__(self, batches: Validation) -> None:
        self.batches = batches

    def __iter__(self) -> Iterator[Validation]:
        yield self.batches


def train(network: nn.Module, sample: Sample, windows: int, validation: Validation, plan: Plan) -> Outcome:
    """Fit `network` in place and leave it on the CPU. `windows` is the size of the training set."""
    settings = plan.training
    schedule = plan.schedule or settings.budget(windows)
    steps = plan.steps or schedule
    learner = Learner(network.train(), plan, schedule, steps)
    stopping = bool(validation) and settings.patience > 0
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric")
        trainer = lightning.Trainer(
            accelerator=plan.trainer.accelerator,
            devices=plan.trainer.devices,
            max_epochs=1,
            val_check_interval=min(settings.interval(schedule), steps),
            limit_val_batches=1 if validation else 0,
            num_sanity_val_steps=0,
            callbacks=[EarlyStopping("validation_loss", patience=settings.patience)] if stopping else [],
            logger=False,
            enable_checkpointing=False,
            enable_progress_bar=False,
            enable_model_summary=False,
            inference_mode=False,
        )
        try:
            trainer.fit(learner, Batches(sample, plan, steps), _Once(validation) if validation else None)
        finally:
            progress.advance(plan.label, steps, steps)
    return Outcome(learner.keep_best(), schedule, dict(learner.curves))
