"""What the dynamical models share. Every tensor has the ensemble's members on its first axis."""

import torch
from torch import Tensor, nn

from smoothcast.models.contract import FitInfo
from smoothcast.runtime.errors import RunError

SPREAD = 3.0  # standard deviations to one unit, since forced values pass through tanh
WORST = 20.0  # times the median training loss: a member beyond it has diverged
ESCAPED = 1e3  # units: a path beyond it has diverged


def uniform(bound: float, generator: torch.Generator, *shape: int) -> nn.Parameter:
    return nn.Parameter(bound * (2 * torch.rand(shape, generator=generator) - 1))


def applied(matrices: Tensor, steps: Tensor) -> Tensor:
    """[member, out, in] times [(member or 1), step, in, window]."""
    flat = steps.transpose(1, 2).flatten(2).expand(len(matrices), -1, -1)
    return (matrices @ flat).unflatten(2, (steps.shape[1], -1)).transpose(1, 2)


def mean_square(errors: Tensor, seen: Tensor) -> Tensor:
    """[member] over the entries that were seen."""
    return (errors**2 * seen).flatten(1).sum(1) / seen.sum().clamp(min=1)


def pooled(losses: Tensor) -> Tensor:
    """The mean of [member] losses. One that is not finite counts as zero, and cannot stop the others."""
    return torch.where(losses.isfinite(), losses, 0).mean()


def survivors(losses: Tensor, info: FitInfo) -> Tensor:
    """[member] which ended their training with a sane loss. The others are noted."""
    alive = losses.isfinite() & (losses <= WORST * losses.nan_to_num(torch.inf).median() + 1e-3)
    if alive.sum() < 2:
        raise RunError("Training diverged in nearly every member. Lower training.learning_rate.")
    if lost := (~alive).nonzero().flatten().tolist():
        info.notes.append(f"Members {lost} of {len(alive)} diverged in training, and are left out.")
    info.notes.append("The raw interval only shows how far the members disagree, so it needs calibration.")
    return alive


def sane(paths: Tensor, alive: Tensor) -> Tensor:
    """[member, step, ...] paths, with NaN for all of one that escapes or whose member diverged."""
    kept = (paths.abs() < ESCAPED).all(1, keepdim=True) & alive.view(-1, *[1] * (paths.ndim - 1))
    return paths.where(kept, torch.nan)


def undifferenced(changes: Tensor, last: Tensor) -> Tensor:
    """[member, step, ...] values, from their changes at the lag of the `last` [lag, ...] known ones."""
    values = changes.clone()
    for step in range(values.shape[1] if len(last) else 0):
        values[:, step] += last[step] if step < len(last) else values[:, step - len(last)]
    return values


class StartNoise(nn.Module):
    """Adaptive noise: the errors that backpropagation brought to the first state, resampled."""

    errors: Tensor  # [member, row, state], newest first

    def __init__(self, members: int, states: int, rows: int) -> None:
        super().__init__()
        self.register_buffer("errors", torch.zeros(members, rows, states))

    def draw(self, count: int, generator: torch.Generator) -> Tensor:
        """[member, count, state]"""
        rows = torch.randint(self.errors.shape[1], (count,), generator=generator, device=self.errors.device)
        return self.errors[:, rows]

    def listen(self, start: Tensor, terms: Tensor | float, members: Tensor | slice = slice(None)) -> None:
        """Keep the error of `start` [member, row, state]. The loss is a mean of `terms` squares; undoing
        that gives the gradient of half their sum, which does not vanish as batches grow."""

        def keep(gradient: Tensor) -> None:
            rows = torch.cat([-0.5 * terms * gradient.nan_to_num(0, 0, 0), self.errors[members]], dim=1)
            self.errors[members] = rows[:, : self.errors.shape[1]]

        start.register_hook(keep)
