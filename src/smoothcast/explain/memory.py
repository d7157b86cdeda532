"""How a recurrent body remembers: its smoothing, and how fast a change of state fades. Of its first layer."""

import math
from typing import NamedTuple, Self

import torch
from torch import Tensor

from smoothcast.models.networks.bodies import Recurrent
from smoothcast.models.networks.cells import unroll
from smoothcast.models.networks.weights import AT_MEAN, affine

SMOOTHING_GATE = {"alpha_t": 0, "gru": 1}  # the gate that is alpha, in cells where it varies


def half_life(alpha: float) -> float:
    """Steps until the smoother alone has halved a value's weight."""
    return -1 / math.log2(1 - alpha) if alpha < 1 else 0.0


def spectral_radius(matrix: Tensor) -> float:
    return float(torch.linalg.eigvals(matrix).abs().max())


class LastStep(NamedTuple):
    """A cell about to read the value at each window's cutoff."""

    cell: str
    weights: Tensor  # [1, gate * unit, input + unit + 1]
    alpha: Tensor  # [1]
    x: Tensor  # [1, input, window]
    state: Tensor  # [part, unit, window]

    @classmethod
    @torch.no_grad()
    def of(cls, body: Recurrent, history: Tensor) -> Self:
        """From [step, input, window] inputs."""
        weights = body.layers[0](AT_MEAN)
        alpha = body.logits[0](AT_MEAN).flatten().sigmoid() if body.logits else torch.ones(1)
        state = torch.zeros(body.cell.parts, body.width, history.shape[-1])
        if len(history) > 1:
            state = unroll(body.name, weights, alpha, history[:-1], state)[1]
        return cls(body.name, weights, alpha, history[-1:], state)

    def smoothing(self) -> Tensor:
        """[unit, window] the share of each unit that the step renews."""
        gates = affine(self.weights, torch.cat([self.x[0], self.state[0]]))
        return gates.unflatten(0, (-1, self.state.shape[1]))[SMOOTHING_GATE[self.cell]].sigmoid()

    def jacobian(self) -> Tensor:
        """[part * unit, part * unit] of the next state by this one, in the last window."""
        size = self.state[..., 0].numel()
        copies = self.state[..., -1:].repeat(1, 1, size).requires_grad_()  # one for each row
        with torch.enable_grad():
            after = unroll(self.cell, self.weights, self.alpha, self.x[..., -1:].repeat(1, 1, size), copies)[
                1
            ]
            return torch.autograd.grad(after.flatten(0, 1).trace(), copies)[0].flatten(0, 1).T

    def figures(self) -> dict[str, float]:
        found, units = {}, self.state.shape[1]
        if self.cell in (*SMOOTHING_GATE, "alpha", "es_rnn"):
            alpha = float(self.smoothing().mean() if self.cell in SMOOTHING_GATE else self.alpha)
            found = {"alpha": alpha, "half-life": half_life(alpha)}
        found["spectral radius"] = spectral_radius(self.jacobian())
        if self.weights.shape[1] == units:
            found["spectral radius of U"] = spectral_radius(self.weights[0, :, -units - 1 : -1])
        return found
