"""Weight matrices and their priors.

Every matrix is [draw, output, input + 1], with its bias last. A batch's windows are shared out evenly
among the draws, in blocks, so a network with one draw and one with a draw per path are the same code.
"""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from smoothcast.models.networks.settings import NetworkSettings


@dataclass(frozen=True)
class Draws:
    """How to realise a network for one pass."""

    count: int = 1
    generator: torch.Generator | None = None


def project(weights: Tensor, x: Tensor) -> Tensor:
    """[draw, output, input] times [..., input, window] gives [..., output, window]."""
    if len(weights) == 1:
        return weights[0] @ x
    blocks = x.unflatten(-1, (len(weights), -1)).transpose(-2, -3)
    return (weights @ blocks).transpose(-2, -3).flatten(-2)


def per_window(values: Tensor, windows: int) -> Tensor:
    """[draw, unit] as [unit, window], or [unit, 1] for a single draw."""
    return values.T if len(values) == 1 else values.T.repeat_interleave(windows // len(values), dim=1)


def affine(weights: Tensor, x: Tensor) -> Tensor:
    """`project`, then add the bias."""
    return project(weights[..., :-1], x) + per_window(weights[..., -1], x.shape[-1])


def glorot(outputs: int, inputs: int, generator: torch.Generator) -> Tensor:
    """[output, input + 1] Glorot-uniform weights and a zero bias."""
    weights = nn.init.xavier_uniform_(torch.empty(outputs, inputs), generator=generator)
    return torch.cat([weights, torch.zeros(outputs, 1)], dim=1)


class Matrix(nn.Module):
    """One value per weight, with an L1 penalty on the columns that read inputs."""

    def __init__(self, initial: Tensor, inputs: int, settings: NetworkSettings) -> None:
        super().__init__()
        self.value = nn.Parameter(initial)
        self.inputs, self.l1 = inputs, settings.l1

    def forward(self, draws: Draws) -> Tensor:
        return self.value[None]

    def penalty(self) -> Tensor | float:
        return self.l1 * self.value[:, : self.inputs].abs().sum() if self.l1 else 0.0
