"""Ensembles whose parameters have the members on their first axis. Needs no Lightning."""

from collections.abc import Sequence

import torch
from torch import Tensor


def clip_members(gradients: Sequence[Tensor], limit: float) -> None:
    """Clip each member's gradient on its own, in place. One that is not finite becomes zero."""
    norms = torch.stack([torch.linalg.vector_norm(part.flatten(1), dim=1) for part in gradients]).norm(dim=0)
    factors = (limit / norms).clamp(max=1).nan_to_num(0)
    for part in gradients:
        part.nan_to_num_(0, 0, 0).mul_(factors.view(-1, *[1] * (part.ndim - 1)))
