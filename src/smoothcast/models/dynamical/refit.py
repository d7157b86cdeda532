"""The CRCNN at a new cutoff. Both its origins belong to the dates of training, so they are found again."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from smoothcast.models.dynamical.closed_systems import ClosedNetwork, Sweep, split_copies
from smoothcast.training.members import clip_members

STRIDE = 0.3  # of the first step in the search for an origin, in typical states


@torch.enable_grad()
def refitted(network: ClosedNetwork, y: Tensor, seen: Tensor, horizon: int) -> Tensor:
    """[member, step, observable, cutoff], from each cutoff's own [cutoff, step, observable] window.

    Every cutoff starts from the fitted weights, so it does not depend on the others.
    """
    settings, members, sweep = network.settings, network.members, network.sweep
    y, seen = (pad(part, (0, 0, 0, horizon)).repeat_interleave(members, 0) for part in (y, seen))
    a, origins, mask = (
        part.detach().repeat(len(y) // members, *[1] * (part.ndim - 1))
        for part in (network.a, network.origins, network.mask)
    )
    if settings.origin_steps:
        origins = aligned(sweep, a, origins, y, seen, settings.origin_steps)
    weights = [a.requires_grad_(), origins.requires_grad_()]
    moments = [[torch.zeros_like(weight) for weight in weights] for _ in range(2)]
    for step in range(1, settings.refit_steps + 1):
        gradients = torch.autograd.grad(_loss(sweep, a * mask, origins, y, seen), weights)
        clip_members(gradients, 1.0)
        # Adam by hand, since torch.optim takes seconds to import on first use.
        for weight, gradient, mean, square in zip(weights, gradients, *moments, strict=True):
            mean.lerp_(gradient, 0.1)
            square.lerp_(gradient**2, 0.001)
            spread = (square / (1 - 0.999**step)).sqrt() + 1e-8
            weight.data.addcdiv_(mean, spread, value=-settings.refit_rate / (1 - 0.9**step))
    future = split_copies(sweep, a.detach(), origins.detach(), y, seen)[0][:, -horizon:]
    return future.unflatten(0, (-1, members)).permute(1, 2, 3, 0)


def aligned(sweep: Sweep, a: Tensor, origins: Tensor, y: Tensor, seen: Tensor, steps: int) -> Tensor:
    """[member, way, state] the origins that fit `y`, each a mixture of the states of its fitted free run.

    No data holds the backward branch in the horizon, so a free origin could put any transient there.
    """
    runs = [sweep(a[:, way], origins[:, way], y, torch.zeros_like(seen)) for way in (0, 1)]
    visited = torch.stack(runs, dim=1) / y.shape[1] ** 0.5  # [member, way, step, state]
    mixture = torch.zeros_like(visited[..., 0])[:, :, None].requires_grad_()
    mean, square = torch.zeros_like(mixture), torch.zeros_like(mixture[..., :1])
    for step in range(1, steps + 1):  # Adam with one scale for each origin, and a falling rate
        (gradient,) = torch.autograd.grad(_loss(sweep, a, (mixture @ visited)[:, :, 0], y, seen), mixture)
        gradient = gradient.nan_to_num(0, 0, 0)
        mean.lerp_(gradient, 0.3)
        square.lerp_(gradient.square().sum(-1, keepdim=True), 0.1)
        rate = STRIDE * (1 - (step - 1) / steps) / (1 - 0.7**step)
        mixture.data.addcdiv_(mean, (square / (1 - 0.9**step)).sqrt() + 1e-9, value=-rate)
    return (mixture.detach() @ visited)[:, :, 0]


def _loss(sweep: Sweep, a: Tensor, origins: Tensor, y: Tensor, seen: Tensor) -> Tensor:
    return ((torch.stack(split_copies(sweep, a, origins, y, seen)) - y) ** 2 * seen).sum() / y[0].numel()
