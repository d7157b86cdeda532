"""Heads read outputs [step, output, window] as a predictive law. The first output is its location."""

import math

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import softplus

from smoothcast.forecasts.forecast import LEVELS, MASSES, NORMAL_QUANTILES
from smoothcast.models.networks.forward import LADDER
from smoothcast.models.networks.settings import NetworkSettings


class Head(nn.Module):
    size: int
    power: int = 0  # the loss grows as this power of the data's unit; 0 for a likelihood
    normal: Tensor

    def __init__(self, settings: NetworkSettings) -> None:
        super().__init__()
        self.register_buffer("normal", torch.tensor(NORMAL_QUANTILES).float(), persistent=False)

    def loss(self, outputs: Tensor, target: Tensor) -> Tensor:
        """[step, window]"""
        raise NotImplementedError

    def sample(self, outputs: Tensor, noise: Tensor) -> Tensor:
        """[step, window] the values at the same rank in their law as standard normal `noise` has in its."""
        raise NotImplementedError

    def mean(self, outputs: Tensor) -> Tensor:
        return outputs[:, 0]

    def quantiles(self, outputs: Tensor) -> Tensor:
        """[step, level, window]"""
        return self.sample(outputs[..., None, :], self.normal[:, None])


class Point(Head):
    """No spread of its own: the model adds the quantiles of its training errors."""

    size = 1

    def __init__(self, settings: NetworkSettings) -> None:
        super().__init__(settings)
        self.power = 2 if settings.point_loss == "mse" else 1

    def loss(self, outputs: Tensor, target: Tensor) -> Tensor:
        return (target - outputs[:, 0]).abs() ** self.power

    def sample(self, outputs: Tensor, noise: Tensor) -> Tensor:
        return outputs[:, 0] + 0 * noise


class Gaussian(Head):
    size = 2

    def spread(self, outputs: Tensor) -> Tensor:
        return softplus(outputs[:, 1] + 1) + 1e-3

    def loss(self, outputs: Tensor, target: Tensor) -> Tensor:
        sd = self.spread(outputs)
        return 0.5 * ((target - outputs[:, 0]) / sd) ** 2 + sd.log() + 0.5 * math.log(2 * math.pi)

    def sample(self, outputs: Tensor, noise: Tensor) -> Tensor:
        return outputs[:, 0] + self.spread(outputs) * noise


class StudentT(Gaussian):
    """A scale per step, and one learned tail weight."""

    def __init__(self, settings: NetworkSettings) -> None:
        super().__init__(settings)
        self.tail = nn.Parameter(torch.tensor(1.0))

    @property
    def freedom(self) -> Tensor:
        return 2.1 + self.tail.exp()  # above 2, so the variance exists

    def loss(self, outputs: Tensor, target: Tensor) -> Tensor:
        law = torch.distributions.StudentT(self.freedom, outputs[:, 0], self.spread(outputs), False)
        return -law.log_prob(target)

    def sample(self, outputs: Tensor, noise: Tensor) -> Tensor:
        from scipy.special import ndtr, stdtrit

        grid = np.linspace(-5, 5, 401)
        ranks = stdtrit(self.freedom.item(), ndtr(grid))
        heavy = np.interp(noise.cpu().numpy(), grid, ranks)
        return super().sample(outputs, torch.as_tensor(heavy).to(outputs))


class Count(Head):
    """A negative binomial law in the data's units. The first output is the log of mean over level."""

    size = 2

    def moments(self, outputs: Tensor, level: Tensor) -> tuple[Tensor, Tensor]:
        """[step, window] the mean, and the variance's excess over it, as a share of it."""
        mean = level * (0.3 * outputs[:, 0]).clamp(-8, 8).exp()
        return mean, 1e-3 + (1 + 0.1 * mean) * outputs[:, 1].clamp(-8, 6).exp()

    def count_loss(self, outputs: Tensor, level: Tensor, counts: Tensor) -> Tensor:
        """[step, window] minus the log likelihood."""
        mean, excess = self.moments(outputs, level)
        law = torch.distributions.NegativeBinomial(mean / excess, logits=excess.log(), validate_args=False)
        return -law.log_prob(counts)


class Quantiles(Head):
    """The median, and positive gaps out to the other levels, which keeps them in order."""

    size = len(LEVELS)
    power = 1
    levels: Tensor
    ladder: Tensor
    masses: Tensor

    def __init__(self, settings: NetworkSettings) -> None:
        super().__init__(settings)
        for name, values in ("levels", LEVELS[:, None]), ("ladder", LADDER), ("masses", MASSES):
            self.register_buffer(name, torch.tensor(values).float(), persistent=False)

    def quantiles(self, outputs: Tensor) -> Tensor:
        return outputs[:, :1] + self.ladder @ softplus(outputs[:, 1:])

    def loss(self, outputs: Tensor, target: Tensor) -> Tensor:
        error = target[:, None] - self.quantiles(outputs)
        return 2 * (error * (self.levels - (error < 0).to(error.dtype))).mean(1)

    def mean(self, outputs: Tensor) -> Tensor:
        return self.masses @ self.quantiles(outputs)

    def sample(self, outputs: Tensor, noise: Tensor) -> Tensor:
        """Linear between levels on the normal scale, and beyond the outer ones."""
        quantiles = self.quantiles(outputs)
        noise = noise.expand_as(outputs[:, 0]).contiguous()
        upper = torch.bucketize(noise, self.normal).clamp(1, self.size - 1)
        share = (noise - self.normal[upper - 1]) / (self.normal[upper] - self.normal[upper - 1])
        low, high = (quantiles.gather(1, index[:, None])[:, 0] for index in (upper - 1, upper))
        return torch.lerp(low, high, share)


HEADS: dict[str, type[Head]] = {
    "point": Point,
    "gaussian": Gaussian,
    "student_t": StudentT,
    "count": Count,
    "quantile": Quantiles,
}
