"""Bodies turn inputs [step, input, window] into features [step, feature, window]."""

from typing import Protocol

import torch
from torch import Tensor, nn

from smoothcast.models.networks.cells import CELLS, unroll
from smoothcast.models.networks.kernels.function import fused_unroll, suits
from smoothcast.models.networks.settings import NetworkSettings
from smoothcast.models.networks.weights import Draws, affine, glorot, matrix

Memory = list[Tensor]  # a state [part, unit, window] per layer; empty at the start and without recurrence


class Run(Protocol):
    def __call__(self, x: Tensor, memory: Memory, every_step: bool = True) -> tuple[Tensor, Memory]:
        """The features and the memory after them. Without `every_step`, only the last features are needed."""


class Body(nn.Module):
    width: int

    def draw(self, draws: Draws) -> Run:
        """The body with its weights drawn, so that every call shares them."""
        raise NotImplementedError

    def prepare(self, x: Tensor) -> None:
        """Set starting values that depend on the training inputs."""


class Recurrent(Body):
    """Stacked cells. Input weights start Glorot-uniform, recurrent ones orthogonal, and alpha at one half."""

    def __init__(self, inputs: int, settings: NetworkSettings, generator: torch.Generator) -> None:
        super().__init__()
        self.name, self.cell, self.width = settings.body, CELLS[settings.body], settings.units
        self.unsmoothed = settings.readout_state == "candidate" and settings.body in ("alpha", "alpha_t")
        sizes = [inputs] + [settings.units] * (settings.layers - 1)
        self.layers = nn.ModuleList(matrix(self._initial(size, generator), size, settings) for size in sizes)
        self.logits = nn.ModuleList(
            matrix(torch.zeros(1, 1), 0, settings) for _ in sizes if self.cell.smoothed
        )

    def _initial(self, inputs: int, generator: torch.Generator) -> Tensor:
        units, gates = self.width, self.cell.gates
        feeding = glorot(gates * units, inputs, generator)
        if self.name == "lstm":
            feeding[units : 2 * units, -1] = 1.0  # start by remembering
        blocks = [nn.init.orthogonal_(torch.empty(units, units), generator=generator) for _ in range(gates)]
        return torch.cat([feeding[:, :-1], torch.cat(blocks), feeding[:, -1:]], dim=1)

    def draw(self, draws: Draws) -> Run:
        weights = [layer(draws) for layer in self.layers]
        alphas = [logit(draws).flatten().sigmoid() for logit in self.logits]
        alphas = alphas or [layer.new_ones(len(layer)) for layer in weights]

        def run(x: Tensor, memory: Memory, every_step: bool = True) -> tuple[Tensor, Memory]:
            memory = memory or [x.new_zeros(self.cell.parts, self.width, x.shape[-1])] * len(weights)
            states = []
            for layer, alpha, state in zip(weights, alphas, memory, strict=True):
                inputs = x
                if draws.fused and suits(x):
                    feeds_on = every_step or self.unsmoothed or layer is not weights[-1]
                    x, state = fused_unroll(self.name, layer, alpha, x, state, feeds_on)
                else:
                    x, state = unroll(self.name, layer, alpha, x, state)
                states.append(state)
            if self.unsmoothed:  # the candidate is the last gate, and follows from the state before it
                read = torch.cat([inputs, torch.cat([memory[-1], x[:-1]])], dim=1)
                return affine(layer[:, -self.width :], read if every_step else read[-1:]).tanh(), states
            return x if every_step else state[:1], states

        return run


class Hidden(Body):
    """Layers of rectified units over the lags."""

    def __init__(self, inputs: int, settings: NetworkSettings, generator: torch.Generator) -> None:
        super().__init__()
        self.width = settings.units
        sizes = [inputs] + [settings.units] * (settings.layers - 1)
        self.layers = nn.ModuleList(matrix(glorot(self.width, n, generator), n, settings) for n in sizes)

    def draw(self, draws: Draws) -> Run:
        weights = [layer(draws) for layer in self.layers]

        def run(x: Tensor, memory: Memory, every_step: bool = True) -> tuple[Tensor, Memory]:
            for layer in weights:
                x = affine(layer, x).relu()
            return x, []

        return run


class Additive(Body):
    """`units` hinges per input, so that a linear readout is a sum of one curve per input."""

    def __init__(self, inputs: int, settings: NetworkSettings, generator: torch.Generator) -> None:
        super().__init__()
        self.width = inputs * settings.units
        self.knots = nn.Parameter(torch.zeros(inputs, settings.units))

    def prepare(self, x: Tensor) -> None:
        """Knots start at quantiles, the first below all the data, which makes its hinge a straight line."""
        count = self.knots.shape[1]
        values = x.transpose(0, 1).flatten(1).sort().values
        self.knots.data = values[:, torch.arange(count) * values.shape[1] // count]
        self.knots.data[:, 0] -= 10 * (values[:, -1] - values[:, 0])

    def draw(self, draws: Draws) -> Run:
        def run(x: Tensor, memory: Memory, every_step: bool = True) -> tuple[Tensor, Memory]:
            knots = self.knots[..., None]
            hinges = (x[:, :, None] - knots).relu() - (-knots).relu()  # each is zero at zero
            return hinges.flatten(1, 2) / self.width**0.5, []

        return run


def build_body(inputs: int, settings: NetworkSettings, generator: torch.Generator) -> Body:
    return {"hidden": Hidden, "additive": Additive}.get(settings.body, Recurrent)(inputs, settings, generator)
