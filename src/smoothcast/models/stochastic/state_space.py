"""The paper's generative and inference models, and their evidence lower bound."""

from itertools import pairwise
from math import log, pi
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import linear

from smoothcast.models.stochastic.gru import Gru

LOG_VARIANCES = (-10.0, 5.0)
SHARP = -2.5  # first log variance of q and of the emission
GAIN = 0.3  # keeps y where tanh is nearly linear
OPEN = -3.0  # bias of an update gate that keeps little of the old state


class Normal(NamedTuple):
    """Independent normals along the last axis."""

    mean: Tensor
    log_variance: Tensor

    @classmethod
    def of(cls, outputs: Tensor) -> "Normal":
        mean, log_variance = outputs.chunk(2, dim=-1)
        return cls(mean, log_variance.clamp(*LOG_VARIANCES))

    def draw(self, noise: Tensor) -> Tensor:
        return torch.addcmul(self.mean, (0.5 * self.log_variance).exp(), noise)

    def surprise(self, value: Tensor) -> Tensor:
        """The negative log density."""
        squares = (value - self.mean).square() * (-self.log_variance).exp()
        return 0.5 * (log(2 * pi) + self.log_variance + squares).sum(-1)

    def divergence(self, prior: "Normal") -> Tensor:
        """KL(self || prior)"""
        ratio = self.log_variance - prior.log_variance
        shift = (self.mean - prior.mean).square() * (-prior.log_variance).exp()
        return 0.5 * (ratio.exp() - ratio + shift - 1).sum(-1)


class StateSpace(nn.Module):
    """The generative GRU has no biases of its own: its last covariate is 1, which gives the paper's."""

    def __init__(
        self, covariates: int, evidence: int, units: int, latent: int, layers: int, generator: torch.Generator
    ) -> None:
        super().__init__()
        self.units, self.latent = units, latent
        with torch.random.fork_rng(devices=[]):  # torch's layers draw from the global generator
            self.cell = Gru(latent + covariates, units, bias=False)
            self.prior_net = _mlp(units, 2 * latent, layers)
            self.emission_net = _mlp(units, 2, layers)
            self.inference = Gru(evidence, units)
            self.posterior_net = nn.Linear(units, 2 * latent)
        with torch.no_grad():
            for weight in self.parameters():
                bound = (3 / weight.shape[-1]) ** 0.5 if weight.ndim > 1 else 0.0
                weight.uniform_(-bound, bound, generator=generator)

    @torch.no_grad()
    def start_as_autoencoder(self) -> None:
        """Wire y through the first unit of g, z and h to the emission's mean. From random weights z carries
        nothing at first, and the KL closes it for good."""
        units, signs = self.units, torch.tensor([1.0, -1.0])
        for gru in self.inference, self.cell:
            inputs, carried = gru.get_parameter("weight_ih_l0"), gru.get_parameter("weight_hh_l0")
            inputs[::units], carried[::units] = 0, 0
            inputs[2 * units, 0] = GAIN
        self.inference.get_parameter("bias_ih_l0")[units] = OPEN
        self.cell.get_parameter("weight_ih_l0")[units, -1] = OPEN
        self.posterior_net.weight[:: self.latent] = 0
        self.posterior_net.weight[0, 0], self.posterior_net.bias[self.latent] = 1 / GAIN, SHARP
        *hidden, last = (layer for layer in self.emission_net if isinstance(layer, nn.Linear))
        reading = torch.eye(units)[0]
        for layer in hidden:  # a value passes a ReLU as its positive and negative parts
            layer.weight[:2] = signs[:, None] * reading
            reading = signs @ torch.eye(units)[:2]
        last.weight[0], last.weight[1], last.bias[1] = reading / GAIN, 0, SHARP

    def prior(self, state: Tensor) -> Normal:
        return Normal.of(self.prior_net(state))

    def emission(self, state: Tensor) -> Normal:
        return Normal.of(self.emission_net(state))

    def posterior(self, evidence: Tensor) -> Normal:
        """[step, window, latent] from the [step, window, input] targets up to each step."""
        return Normal.of(self.posterior_net(self.inference(evidence)[0]))

    def step(self, state: Tensor, z: Tensor, x: Tensor) -> Tensor:
        """The next [path, window, unit] state. The paths share the product with [window, covariate] `x`."""
        inputs, gates = self.cell.get_parameter("weight_ih_l0"), 2 * self.units
        driven = linear(z, inputs[:, : self.latent]).add_(linear(x, inputs[:, self.latent :]))
        carried = linear(state, self.cell.get_parameter("weight_hh_l0"))
        reset, update = (driven[..., :gates] + carried[..., :gates]).sigmoid_().chunk(2, dim=-1)
        candidate = torch.addcmul(driven[..., gates:], reset, carried[..., gates:]).tanh_()
        return torch.lerp(candidate, state, update)

    def run(self, state: Tensor, z: Tensor, x: Tensor) -> Tensor:
        """[step, window, unit] states, when every z is known in advance."""
        return self.cell(torch.cat([z, x], dim=-1), state[None].contiguous())[0]

    def states(self, posterior: Normal, seen: Tensor, x: Tensor, noise: Tensor) -> Tensor:
        """[1 + step, window, unit] from zero, with z from the posterior where `seen` and else the prior.

        Only a prior draw waits for the state, so the steps between gaps run as one call.
        """
        z, states = posterior.draw(noise), [x.new_zeros(1, x.shape[1], self.units)]
        gaps = (seen == 0).any(1).nonzero()[:, 0].tolist()
        for first, stop in pairwise(sorted({0, *gaps, len(x)})):
            state = states[-1][-1]
            opening = torch.where(seen[first, :, None] > 0, z[first], self.prior(state).draw(noise[first]))
            states.append(self.run(state, torch.cat([opening[None], z[first + 1 : stop]]), x[first:stop]))
        return torch.cat(states)

    def bound(
        self, y: Tensor, evidence: Tensor, seen: Tensor, x: Tensor, noise: Tensor
    ) -> tuple[Tensor, Tensor]:
        """[step, window] the surprise and the KL, whose sum is minus the ELBO. Both are 0 in a gap."""
        posterior = self.posterior(evidence)
        # No loss follows a gap at the end, so it need not wait for a state.
        ended = seen.flip(0).cumsum(0).flip(0) == 0
        states = self.states(posterior, seen + ended, x, noise)
        surprise = self.emission(states[1:]).surprise(y[..., None])
        return surprise * seen, posterior.divergence(self.prior(states[:-1])) * seen

    def condition(
        self, evidence: Tensor, seen: Tensor, x: Tensor, noise: Tensor, sequences: int = 1
    ) -> Tensor:
        """[path, window, unit] the last state, for [step, path, window or 1, latent] noise.

        The steps may be several sequences. Each is inferred alone, and a later one opens with a draw
        from the prior at the state that the one before it left.
        """
        paths, windows, length = noise.shape[1], x.shape[1], len(x) // sequences
        apart = zip(*map(self.posterior, evidence.split(length)), strict=True)
        posterior = Normal(*(torch.cat(parts).tile(1, paths, 1) for parts in apart))
        seen = seen.clone()
        seen[length::length] = 0
        noise = noise.expand(-1, -1, windows, -1).flatten(1, 2)
        states = self.states(posterior, seen.tile(1, paths), x.tile(1, paths, 1), noise)
        return states[-1].view(paths, windows, -1)

    def simulate(self, state: Tensor, x: Tensor, noise: Tensor) -> Normal:
        """[step, path, window, 1] the law of y along paths whose z come from the prior."""
        laws = []
        for covariates, shock in zip(x, noise, strict=True):
            state = self.step(state, self.prior(state).draw(shock), covariates)
            laws.append(self.emission(state))
        return Normal(*map(torch.stack, zip(*laws, strict=True)))


def _mlp(units: int, outputs: int, layers: int) -> nn.Sequential:
    hidden = [part for _ in range(layers - 1) for part in (nn.Linear(units, units), nn.ReLU(inplace=True))]
    return nn.Sequential(*hidden, nn.Linear(units, outputs))
