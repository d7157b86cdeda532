"""Closed systems: the historically consistent network, and its causal-retro-causal pair."""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from smoothcast.models.dynamical.parts import StartNoise, mean_square, pooled, uniform
from smoothcast.models.dynamical.settings import ClosedSettings
from smoothcast.models.dynamical.sweep import fused_sweep, plain_sweep
from smoothcast.models.networks.kernels.function import suits
from smoothcast.runtime.errors import UnsuitableError

GAIN = 0.5  # of the first transition matrices
NOISE_ROWS = 50
Sweep = Callable[[Tensor, Tensor, Tensor, Tensor], Tensor]


class Pattern(NamedTuple):
    """A stretch of history, which is the one training example."""

    y: Tensor  # [step, observable], 0 where unseen
    seen: Tensor
    scored: Tensor  # [step, observable] what the loss counts
    members: Tensor  # those to run


def split_copies(
    sweep: Sweep, a: Tensor, origins: Tensor, y: Tensor, forced: Tensor
) -> tuple[Tensor, Tensor]:
    """The outputs of the CRCNN's two loop-free copies. Each forces one branch against the other's free run.

    `a` is [member, (forward, backward), state, state] and `origins` is [member, (first, last), state].
    """

    def branch(way: int, target: Tensor, flags: Tensor) -> Tensor:
        turned = (lambda steps: steps.flip(1)) if way else (lambda steps: steps)
        return turned(sweep(a[:, way], origins[:, way], turned(target), turned(flags))[..., : y.shape[2]])

    forward, backward = (branch(way, y, torch.zeros_like(forced)) for way in (0, 1))
    return branch(0, y - backward, forced) + backward, branch(1, y - forward, forced) + forward


class ClosedNetwork(nn.Module):
    """The first states are the observables. There are no inputs and no bias."""

    mask: Tensor  # [member, way, state, state]
    alive: Tensor

    def __init__(self, settings: ClosedSettings, observables: int, seed: int) -> None:
        super().__init__()
        if settings.states <= observables:
            raise UnsuitableError(
                f"{observables} observables need more than {settings.states} states. Raise states."
            )
        self.settings, self.members, self.fused = settings, settings.members, True
        generator, states = torch.Generator().manual_seed(seed), settings.states
        shape, connections = (
            (self.members, 1 + settings.retro_causal, states, states),
            min(settings.connections, states),
        )
        order = torch.rand(shape, generator=generator)[: 1 if settings.shared_mask else None]
        mask = order <= order.kthvalue(connections, keepdim=True).values
        self.register_buffer("mask", mask.expand(shape).clone())
        self.register_buffer("alive", torch.ones(self.members, dtype=torch.bool))
        self.a = nn.Parameter(uniform(GAIN * (3 / connections) ** 0.5, generator, *shape).data * self.mask)
        self.a.data[..., observables:, :observables] *= settings.input_gain
        self.origins = uniform(0.1, generator, *shape[:3])
        self.noise = StartNoise(self.members, shape[1] * states, NOISE_ROWS * bool(settings.origin_noise))

    @property
    def sweep(self) -> Sweep:
        return fused_sweep if self.fused and suits(self.a) else plain_sweep

    def member_losses(self, pattern: Pattern, generator: torch.Generator | None = None) -> Tensor:
        members, settings = pattern.members, self.settings
        a, origins = self.a[members] * self.mask[members], self.origins[members]
        y, forced = (part.expand(len(members), -1, -1) for part in (pattern.y, pattern.seen))
        if self.training and generator is not None:
            if settings.forcing < 1:  # every member has its own draws, whichever members run here
                chance = torch.rand(self.members, *y.shape[1:], generator=generator, device=y.device)
                forced = forced * (chance[members] < settings.forcing)
            if settings.origin_noise:
                origins = origins.flatten(1)[:, None] + self._origin_noise(generator)[members]
                self.noise.listen(origins, self.members * pattern.scored.sum(), members)
                origins = origins.view(a.shape[:3])
        if settings.retro_causal:
            first, second = split_copies(self.sweep, a, origins, y, forced)
            return mean_square(first - y, pattern.scored) + mean_square(second - y, pattern.scored)
        return mean_square(
            self.sweep(a[:, 0], origins[:, 0], y, forced)[..., : y.shape[2]] - y, pattern.scored
        )

    def losses(self, pattern: Pattern, generator: torch.Generator) -> dict[str, Tensor]:
        return {"loss": pooled(self.member_losses(pattern, generator))}

    def _origin_noise(self, generator: torch.Generator) -> Tensor:
        """[member, 1, way * state], with a random sign, and each origin's root mean square capped."""
        noise = self.noise.draw(1, generator).view(self.origins.shape)
        sign = 2 * torch.randint(2, (*noise.shape[:2], 1), generator=generator, device=noise.device) - 1
        size = noise.square().mean(-1, keepdim=True).sqrt()
        return (sign * noise * (self.settings.origin_noise / size).clamp(max=1)).flatten(1)[:, None]

    @torch.no_grad()
    def onward(self, y: Tensor, seen: Tensor, known: Tensor, horizon: int) -> Tensor:
        """The HCNN's [member, step, observable, cutoff]: forced through `y`, and set free at each cutoff."""
        a, (y, seen) = (
            self.a[:, 0] * self.mask[:, 0],
            (pad(part, (0, 0, 0, 1)).expand(self.members, -1, -1) for part in (y, seen)),
        )
        states = [self.sweep(a, self.origins[:, 0], y, seen)[:, known].mT]
        for _ in range(horizon - 1):
            states[-1:] = states[-1][:, : y.shape[2]], a @ states[-1].tanh()
        return torch.stack([state[:, : y.shape[2]] for state in states], dim=1)
