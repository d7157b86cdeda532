"""The one LightningModule: it trains any module that has `losses(batch, generator)`."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pytorch_lightning as lightning
import torch
from torch import Tensor, nn

from smoothcast import progress
from smoothcast.errors import RunError
from smoothcast.training.members import clip_members
from smoothcast.training.settings import Plan

Validation = list[tuple[Any, int]]  # batches, each with its size
WARM_UP = 0.1  # share of a one-cycle schedule spent rising


def one_cycle(step: int, total: int) -> float:
    """The share of the peak learning rate: a linear rise, then half a cosine."""
    rise = max(1.0, WARM_UP * total)
    return min((step + 1) / rise, 0.5 * (1 + math.cos(math.pi * max(0, step - rise) / max(1, total - rise))))


class Learner(lightning.LightningModule):
    """Validation scores a running average of the weights, and the best such average is kept."""

    def __init__(self, network: nn.Module, plan: Plan, schedule: int, steps: int) -> None:
        super().__init__()
        self.network: Any = network
        self.plan, self.schedule, self.steps = plan, schedule, steps
        self.weights: list[Tensor] = list(network.parameters())
        self.average: list[Tensor] = []
        self.best: list[Tensor] = []
        self.best_step, self.best_loss = 0, math.inf
        self.curves: dict[str, list[tuple[int, float]]] = defaultdict(list)
        self.recent: dict[str, list[Tensor]] = defaultdict(list)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        settings = self.plan.training
        self.average = [weight.detach().clone() for weight in self.weights]
        return torch.optim.AdamW(
            self.weights, settings.learning_rate, weight_decay=settings.weight_decay, fused=True
        )

    def on_train_batch_start(self, batch: Any, index: int) -> None:
        if self.plan.training.schedule == "one_cycle":
            rate = self.plan.training.learning_rate * one_cycle(self.global_step, self.schedule)
            self.trainer.optimizers[0].param_groups[0]["lr"] = rate

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        limit = self.plan.training.clip_norm
        if members := getattr(self.network, "members", 0):  # whose mean loss divides each gradient
            gradients = [weight.grad for weight in self.weights if weight.grad is not None]
            clip_members(gradients, (limit or math.inf) / members)
        elif limit:
            nn.utils.clip_grad_norm_(self.weights, limit, foreach=True)

    def training_step(self, batch: Any) -> Tensor:
        losses = self.network.losses(batch, self._generator(self.global_step + 1))
        for name, value in losses.items():
            self.recent[name].append(value.detach())
        return losses["loss"]

    @torch.no_grad()
    def on_train_batch_end(self, outputs: Any, batch: Any, index: int) -> None:
        step = self.global_step
        memory = min(self.plan.training.averaging, step / (step + 9))
        torch._foreach_lerp_(self.average, self.weights, 1 - memory)
        if step % 10 == 0:
            progress.advance(self.plan.label, step, self.steps)
        if step % self.plan.training.interval(self.schedule) == 0 or step == self.steps:
            for name, values in self.recent.items():
                self.curves[f"train_{name}"].append((step, torch.stack(values).mean().item()))
            self.recent.clear()
            if not math.isfinite(self.curves["train_loss"][-1][1]):
                raise RunError(f"Training diverged by step {step}. Lower training.learning_rate.")

    def validation_step(self, batches: Validation) -> None:
        generator, windows = self._generator(0), sum(size for _, size in batches)
        with self._averaged():
            loss = (
                sum(self.network.losses(each, generator)["loss"].item() * n for each, n in batches) / windows
            )
        self.curves["validation_loss"].append((self.global_step, loss))
        if loss < self.best_loss:
            self.best_step, self.best_loss = self.global_step, loss
            self.best = [weight.clone() for weight in self.average]
        self.log("validation_loss", loss, batch_size=1)

    @torch.no_grad()
    def keep_best(self) -> int:
        """Load the weights to keep, and say after how many steps they were reached."""
        for weight, kept in zip(self.weights, self.best or self.average, strict=True):
            weight.copy_(kept)
        return self.best_step if self.best else self.global_step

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
