"""Muon (Jordan et al. 2024): momentum whose update to a matrix is made nearly orthogonal.

torch's own always computes in bfloat16, which is many times slower on a processor without it.
"""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

MOMENTUM = 0.95
POLYNOMIAL = (3.4445, -4.775, 2.0315)  # of a Newton-Schulz step
ITERATIONS = 5


def orthogonalized(update: Tensor) -> Tensor:
    """With the same singular vectors, and singular values near 1."""
    tall, (a, b, c) = update.shape[0] > update.shape[1], POLYNOMIAL
    x = (update.T if tall else update) / update.norm().clamp(min=1e-7)
    for _ in range(ITERATIONS):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=b, alpha=c), x, beta=a)
    return x.T if tall else x


class Muon(torch.optim.Optimizer):
    """Steps have the size of AdamW's, so both can share a learning rate."""

    def __init__(
        self, matrices: Sequence[Tensor], rate: float, weight_decay: float, half: bool = False
    ) -> None:
        super().__init__(matrices, {"lr": rate, "weight_decay": weight_decay})
        self.precision = torch.bfloat16 if half else torch.float32

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        (group,) = self.param_groups
        for weight in group["params"]:
            momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
            momentum.lerp_(weight.grad, 1 - MOMENTUM)
            update = orthogonalized(weight.grad.lerp(momentum, MOMENTUM).to(self.precision))
            weight.mul_(1 - group["lr"] * group["weight_decay"])
            weight.sub_(update, alpha=0.2 * group["lr"] * max(weight.shape) ** 0.5)
