"""The network in torch, with its loss. `forward.py` repeats it in numpy."""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import huber_loss, silu, softplus

from smoothcast.forecasts.forecast import LEVELS
from smoothcast.models.networks.cells import unroll
from smoothcast.models.networks.kernels.function import fused_unroll, suits
from smoothcast.models.pretrained.filters import INPUTS
from smoothcast.models.pretrained.forward import Architecture
from smoothcast.models.pretrained.head import LONG_OUTPUTS, OUTPUTS, Law, Operations, law_of, mean_of, size_of
from smoothcast.models.pretrained.long_view import LongView
from smoothcast.models.pretrained.queries import Queries

MEAN_WEIGHT = 0.02  # of the mean's squared error, beside the pinball loss
LEAK = 0.02  # of a quantile's distance below the floor, so that it can learn its way back


class Examples(NamedTuple):
    queries: Queries
    view: LongView | None
    y: Any  # [query] what followed, in the query's units
    seen: Any  # [query] 1 where that is known


def tensors(examples: Examples) -> Examples:
    """Sharing their memory. What is in the data's units is dropped, since not every device has float64."""
    queries = examples.queries._replace(last=examples.y, scale=examples.y)
    view = examples.view and LongView(*map(torch.from_numpy, examples.view))
    return Examples(Queries(*map(torch.from_numpy, queries)), view, *map(torch.from_numpy, examples[2:]))


class Head(nn.Module):
    half_precision = False  # bfloat16 in the hidden layers, on a CPU

    def __init__(self, architecture: Architecture, seed: int = 0) -> None:
        super().__init__()
        self.architecture, width = architecture, architecture.width
        with torch.random.fork_rng([]):
            torch.manual_seed(seed)
            self.first = nn.Linear(architecture.features, width)
            self.hidden = nn.ModuleList(nn.Linear(width, width) for _ in range(architecture.depth - 1))
            self.last = nn.Linear(width, LONG_OUTPUTS if architecture.long_view else OUTPUTS)
        nn.init.zeros_(self.last.weight)
        nn.init.zeros_(self.last.bias)

    def head(self, x: Tensor, extra: Tensor | None = None) -> Tensor:
        with torch.autocast("cpu", torch.bfloat16, enabled=self.half_precision):
            hidden = silu(self.first(x) if extra is None else self.first(x) + extra)
            for layer in self.hidden:
                hidden = hidden + silu(layer(hidden))
        return hidden.float()


class PretrainedNetwork(Head):
    fused = True  # False if the user asked for plain torch

    def __init__(self, architecture: Architecture, seed: int = 0) -> None:
        super().__init__(architecture, seed)
        units, generator = architecture.units, torch.Generator().manual_seed(seed)
        cell = (
            torch.randn(architecture.gates, units, INPUTS + units + 1, generator=generator)
            / (INPUTS + units) ** 0.5
        )
        cell[..., -1] = 0
        renewal = torch.linspace(-4, 1.5, units)  # memories from one step to fifty
        if architecture.cell == "lstm":
            cell[0, :, -1], cell[1, :, -1] = renewal, -renewal
        else:
            cell[-2, :, -1] = renewal
        self.cell = nn.Parameter(cell.flatten(0, 1))

    def hidden_matrices(self) -> list[Tensor]:
        return [weight for weight in self.parameters() if weight.ndim == 2 and weight is not self.last.weight]

    def law(self, queries: Queries, view: LongView | None) -> Law:
        shape, x, windows = self.architecture, queries.inputs.permute(1, 2, 0), len(queries.inputs)
        run = fused_unroll if self.fused and suits(x) else unroll
        states, _ = run(
            shape.cell, self.cell[None], x.new_ones(1), x, x.new_zeros(shape.parts, shape.units, windows)
        )
        states = (
            states.permute(0, 2, 1).flatten(0, 1).index_select(0, queries.position * windows + queries.window)
        )
        features = torch.cat([states, queries.features, *([view.features] if view else [])], dim=1)
        return law_of(self.last(self.head(features)), queries, view, operations(x))

    def losses(self, batch: list[Examples], generator: torch.Generator) -> dict[str, Tensor]:
        """A batch has a part for each length of window. Validation takes the loss that can be compared."""
        parts = [losses_of(self.law(part.queries, part.view), part) for part in batch]
        means = {name: torch.cat([part[name] for part in parts]).mean() for name in parts[0]}
        return means if self.training else {"loss": means["pinball"]}


def operations(like: Tensor) -> Operations:
    return Operations(
        torch.exp, softplus, torch.cat, lambda array: torch.as_tensor(array, device=like.device)
    )


def losses_of(law: Law, examples: Examples) -> dict[str, Tensor]:
    """[query] `loss` counts each error in the forecast's own width, so that easy and hard series teach alike.
    `pinball` counts it in the history's changes, as scores do, and so can be compared between networks."""
    (queries, _, y, seen), ops = examples, operations(law.skew)
    floored = torch.maximum(law.quantiles, queries.floor[:, None])
    error = y[:, None] - torch.lerp(floored, law.quantiles, LEAK)
    pinball = 2 * (error * (ops.constant(LEVELS.astype("float32")) - (error < 0).float())).mean(1)
    floored = floored.detach()
    width = (floored[:, -2] - floored[:, 1]) / 3 + 0.1 * queries.usual.clamp(max=1) + 0.01
    miss = (mean_of(floored, law.skew, queries, ops) - y) / size_of(floored, queries)
    loss = pinball / width + MEAN_WEIGHT * huber_loss(miss, torch.zeros_like(miss), "none", delta=20.0)
    scaled = (pinball.detach() / (queries.unit * (queries.usual + 1) / 2)).clamp(max=20)
    return {"loss": loss * seen, "pinball": scaled * seen}
