"""The one LightningModule: it trains any module that has `losses(batch, generator)`."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pytorch_lightning as lightning
import torch
from torch import Tensor, nn

from smoothcast.runtime import deadlines, journal, progress
from smoothcast.runtime.errors import RunError
from smoothcast.runtime.program import Terminated
from smoothcast.training.checkpoints import read_checkpoint, write_checkpoint
from smoothcast.training.members import clip_members
from smoothcast.training.muon import Muon
from smoothcast.training.settings import Plan

Sample = Callable[[int, np.random.Generator, slice], Any]  # a share of a random batch of this size
Validation = list[tuple[Any, int]]  # batches, each with its size
WARM_UP = 0.1  # share of a one-cycle schedule spent rising


def one_cycle(step: int, total: int) -> float:
    """The share of the peak learning rate: a linear rise, then half a cosine."""
    rise = max(1.0, WARM_UP * total)
    return min((step + 1) / rise, 0.5 * (1 + math.cos(math.pi * max(0, step - rise) / max(1, total - rise))))


class Learner(lightning.LightningModule):
    """Validation scores a running average of the weights, and the best such average is kept.

    A Lightning step is all the optimiser steps between two checks, since its hooks cost as much as a
    small network's arithmetic. A batch and its noise depend on the seed and the step alone.
    """

    def __init__(self, network: nn.Module, sample: Sample, plan: Plan, schedule: int) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.network: Any = network
        self.sample, self.plan, self.schedule = sample, plan, schedule
        self.weights: list[Tensor] = list(network.parameters())
        self.average: list[Tensor] = []
        self.best: list[Tensor] = []
        self.done, self.best_step, self.best_loss = 0, 0, math.inf
        self.curves: dict[str, list[tuple[int, float]]] = defaultdict(list)

    def configure_optimizers(self) -> list[torch.optim.Optimizer]:
        rate, decay = self.plan.training.learning_rate, self.plan.training.weight_decay
        self.average = [weight.detach().clone() for weight in self.weights]
        matrices = self.network.hidden_matrices() if self.plan.muon else []
        others = [weight for weight in self.weights if all(weight is not matrix for matrix in matrices)]
        adam = torch.optim.AdamW(others, rate, weight_decay=decay, fused=True)
        return [adam, Muon(matrices, rate, decay, self.network.half_precision)] if matrices else [adam]

    def _optimized(self) -> list[tuple[torch.optim.Optimizer, Tensor]]:
        return [
            (each, weight) for each in self.trainer.optimizers for weight in each.param_groups[0]["params"]
        ]

    def transfer_batch_to_device(self, batch: Any, device: torch.device, dataloader_idx: int) -> Any:
        stays = isinstance(batch, range) or device.type == "cpu"
        return batch if stays else super().transfer_batch_to_device(batch, device, dataloader_idx)

    def on_train_start(self) -> None:
        """Take up a checkpoint. Finished stretches are then passed over."""
        self.saved_at = time.monotonic()
        own = read_checkpoint(self._checkpoint) if self._keeps_checkpoint else None
        if not (found := self.trainer.strategy.broadcast(own)):
            return
        tensors, values = found
        self.done, self.best_step, self.best_loss = values["done"], values["best_step"], values["best_loss"]
        self.curves.update(
            {name: [tuple(point) for point in points] for name, points in values["curves"].items()}
        )
        groups: dict[str, dict[str, Tensor]] = defaultdict(dict)
        for key, tensor in tensors.items():
            group, name = key.split("/")
            groups[group][name] = tensor.to(self.device)
        self.network.load_state_dict(groups["network"])
        self.average, self.best = (
            [groups[group][str(i)] for i in range(len(groups[group]))] for group in ("average", "best")
        )
        for index, (optimizer, weight) in enumerate(self._optimized()):
            optimizer.state[weight] = groups[f"optimizer{index}"]
        if self.trainer.is_global_zero:
            progress.note(f"{self.plan.label}: going on from step {self.done}")

    def on_train_batch_start(self, steps: range, index: int) -> None:
        due = time.monotonic() - self.saved_at >= self.plan.training.checkpoint_seconds
        if self._keeps_checkpoint and due and 0 < self.done == steps.start:
            groups = {
                "network": self.network.state_dict(),
                "average": dict(enumerate(self.average)),
                "best": dict(enumerate(self.best)),
            }
            groups |= {
                f"optimizer{i}": optimizer.state[weight]
                for i, (optimizer, weight) in enumerate(self._optimized())
            }
            tensors = {
                f"{group}/{name}": tensor for group, own in groups.items() for name, tensor in own.items()
            }
            values = {
                "done": self.done,
                "best_step": self.best_step,
                "best_loss": self.best_loss,
                "curves": self.curves,
            }
            write_checkpoint(self._checkpoint, tensors, values)
            self.saved_at = time.monotonic()

    @property
    def _keeps_checkpoint(self) -> bool:
        """The ranks hold the same state. With one file between them, no kill can leave them at two steps."""
        return bool(self.plan.checkpoint) and self.trainer.is_global_zero

    @property
    def _checkpoint(self) -> Path:
        assert self.plan.checkpoint
        return self.plan.checkpoint.with_suffix(".safetensors")

    def training_step(self, steps: range) -> None:
        self.passed_over = steps.stop <= self.done
        if self.passed_over:
            return
        recent: dict[str, list[Tensor]] = defaultdict(list)
        for step in steps:
            deadlines.check()
            if self.trainer.received_sigterm:  # Lightning would notice only at the next check
                raise Terminated
            for name, value in self._learn(step).items():
                recent[name].append(value.detach())
            if step % 10 == 0:
                progress.advance(self.plan.label, step, self.plan.steps or self.schedule)
        self.done = steps.stop
        for name, values in recent.items():
            mean = self.trainer.strategy.reduce(torch.stack(values).mean())  # so every rank decides alike
            self._record(f"train_{name}", float(mean))
        if not math.isfinite(self.curves["train_loss"][-1][1]):
            raise RunError(f"Training diverged by step {self.done}. Lower training.learning_rate.")

    def _record(self, curve: str, value: float) -> None:
        self.curves[curve].append((self.done, value))
        journal.write(curve=curve, step=self.done, value=value)

    def _learn(self, step: int) -> dict[str, Tensor]:
        settings = self.plan.training
        share = slice(self.global_rank, None, self.trainer.world_size)
        batch = self.sample(settings.batch_size, np.random.default_rng([self.plan.seed, step]), share)
        batch = self.transfer_batch_to_device(batch, self.device, 0)
        losses = self.network.losses(batch, self._generator(step + 1))
        self.manual_backward(losses["loss"])
        self._clip([weight.grad for weight in self.weights if weight.grad is not None])
        for optimizer in self.trainer.optimizers:
            if settings.schedule == "one_cycle":
                optimizer.param_groups[0]["lr"] = settings.learning_rate * one_cycle(step, self.schedule)
            optimizer.step()
        with torch.no_grad():
            torch._foreach_lerp_(
                self.average, self.weights, 1 - min(settings.averaging, (step + 1) / (step + 10))
            )
        for weight in self.weights:
            weight.grad = None
        return losses

    def _clip(self, gradients: list[Tensor]) -> None:
        limit = self.plan.training.clip_norm
        if members := getattr(self.network, "members", 0):  # whose mean loss divides each gradient
            clip_members(gradients, (limit or math.inf) / members)
        elif limit:
            norm = torch.stack(torch._foreach_norm(gradients)).norm()
            torch._foreach_mul_(gradients, (limit / (norm + 1e-6)).clamp(max=1))

    def validation_step(self, batches: Validation) -> None:
        if self.passed_over:
            return
        generator, windows = self._generator(0), sum(size for _, size in batches)
        with self._averaged():
            loss = (
                sum(self.network.losses(each, generator)["loss"].item() * n for each, n in batches) / windows
            )
        loss = self.trainer.strategy.broadcast(loss)  # every rank scores all of validation
        self._record("validation_loss", loss)
        if self.plan.verbose and self.trainer.is_global_zero:
            progress.note(
                f"{self.plan.label}: step {self.done:,} of {self.schedule:,}, validation loss {loss:.4f}"
            )
        if loss < self.best_loss:
            self.best_step, self.best_loss = self.done, loss
            self.best = [weight.clone() for weight in self.average]
        waited = sum(step > self.best_step for step, _ in self.curves["validation_loss"])
        self.trainer.should_stop = 0 < self.plan.training.patience <= waited

    @torch.no_grad()
    def keep_best(self) -> int:
        """Load the weights to keep, and say after how many steps they were reached."""
        for weight, kept in zip(self.weights, self.best or self.average, strict=True):
            weight.copy_(kept)
        return self.best_step if self.best else self.done

    @contextmanager
    def _averaged(self) -> Iterator[None]:
        own = [weight.data for weight in self.weights]
        for weight, average in zip(self.weights, self.average, strict=True):
            weight.data = average
        try:
            yield
        finally:
            for weight, data in zip(self.weights, own, strict=True):
                weight.data = data

    def _generator(self, step: int) -> torch.Generator:
        return torch.Generator(self.device).manual_seed(self.plan.seed * 1_000_003 + step)
