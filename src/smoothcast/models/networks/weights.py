"""Weight matrices and their priors.

Every matrix is [draw, output, input + 1], with its bias last. A batch's windows are shared out evenly
among the draws, in blocks, so a network with one draw and one with a draw per path are the same code.
"""

import math
from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn.functional import softplus

from smoothcast.models.networks.settings import NetworkSettings

FIRST_SPREAD = -5.0  # softplus of this is where the sd of a Bayesian weight starts


@dataclass(frozen=True)
class Draws:
    """How to realise a network for one pass."""

    count: int = 1
    generator: torch.Generator | None = None
    fused: bool = False  # run cells on the CPU kernels where the tensors allow it
    at_mean: bool = False  # random weights stand at their means


AT_MEAN = Draws(at_mean=True)


def project(weights: Tensor, x: Tensor) -> Tensor:
    """[draw, output, input] times [..., input, window] gives [..., output, window]."""
    if len(weights) == 1:
        # A batched product reads x as it lies, where matmul would transpose it into one tall matrix.
        return weights[0] @ x if x.ndim == 2 else torch.bmm(weights.expand(len(x), -1, -1), x)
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
    """One value per weight. The first `inputs` columns read inputs."""

    def __init__(self, initial: Tensor, inputs: int, settings: NetworkSettings) -> None:
        super().__init__()
        self.value = nn.Parameter(initial)
        self.inputs, self.settings = inputs, settings

    def forward(self, draws: Draws) -> Tensor:
        return self.value[None] if draws.at_mean else self.drawn(draws)

    def drawn(self, draws: Draws) -> Tensor:
        return self.value[None]

    def l1_norm(self) -> Tensor:
        return self.value[:, : self.inputs].abs().sum()

    def divergence(self) -> Tensor:
        """KL from the prior, in nats, as estimated from the latest draws."""
        return self.value.new_zeros(())


class DropoutMatrix(Matrix):
    """Each draw zeroes some columns. That is a dropout mask on what they read, fixed along a sequence."""

    def drawn(self, draws: Draws) -> Tensor:
        keep, shape = 1 - self.settings.dropout, (draws.count, 1, self.value.shape[1])
        mask = (torch.rand(shape, generator=draws.generator, device=self.value.device) < keep) / keep
        mask[..., -1] = 1.0
        return self.value * mask


class BayesMatrix(Matrix):
    """Bayes by backprop: independent Gaussian weights under a scale-mixture prior."""

    def __init__(self, initial: Tensor, inputs: int, settings: NetworkSettings) -> None:
        super().__init__(initial, inputs, settings)
        self.spread = nn.Parameter(torch.zeros_like(initial))
        self.latest = initial[None]
        self.offset = math.log(math.expm1(settings.first_sd)) if settings.first_sd else FIRST_SPREAD

    @property
    def sd(self) -> Tensor:
        return softplus(self.spread + self.offset)

    def drawn(self, draws: Draws) -> Tensor:
        shape = draws.count, *self.value.shape
        noise = torch.randn(shape, generator=draws.generator, device=self.value.device)
        drawn = self.value + self.sd * noise
        if self.training:
            self.latest = drawn
        return drawn

    def divergence(self) -> Tensor:
        """The entropy of the posterior is exact; the prior's density is averaged over the draws."""
        share, (wide, narrow) = self.settings.prior_share, self.settings.prior_sds
        squares, self.latest = self.latest**2, self.latest.detach()
        density = math.log(share / wide) - squares / (2 * wide**2)
        if share < 1:
            density = torch.logaddexp(density, math.log((1 - share) / narrow) - squares / (2 * narrow**2))
        return -(self.sd.log() + 0.5 + density.mean(0)).sum()


def matrix(initial: Tensor, inputs: int, settings: NetworkSettings) -> Matrix:
    kind = {"none": Matrix, "dropout": DropoutMatrix, "bayes": BayesMatrix}[settings.prior]
    return kind(initial, inputs, settings)
