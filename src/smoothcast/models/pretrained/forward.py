"""The network's forward pass in numpy and on the kernels, so that forecasting needs no torch."""

from typing import Literal

import numpy as np
from pydantic import PositiveInt

from smoothcast.data.panel import Floats
from smoothcast.kernels.lanes import LANES
from smoothcast.models.networks.kernels import sweeps
from smoothcast.models.networks.kernels.gates import KINDS
from smoothcast.models.pretrained.head import Operations
from smoothcast.runtime.settings import Settings

Weights = dict[str, Floats]
NUMPY = Operations(np.exp, lambda x: np.logaddexp(x, 0), np.concatenate, np.asarray)


class Architecture(Settings):
    cell: Literal["alpha_t", "gru", "lstm"] = "alpha_t"
    units: PositiveInt = 96
    width: PositiveInt = 192  # of the head's layers
    depth: PositiveInt = 3
    context: PositiveInt = 160  # steps that the body reads; the seasonal estimates reach further back

    @property
    def gates(self) -> int:
        return {"alpha_t": 2, "gru": 3, "lstm": 4}[self.cell]

    @property
    def parts(self) -> int:
        return 2 if self.cell == "lstm" else 1


def states(architecture: Architecture, weights: Floats, inputs: Floats) -> Floats:
    """[step, unit, window] from [window, step, input]."""
    (windows, steps, count), units, parts = inputs.shape, architecture.units, architecture.parts
    shape = sweeps.Shape(
        KINDS[architecture.cell], architecture.gates, parts, units, count, steps, windows, windows
    )
    x = np.ascontiguousarray(inputs.transpose(1, 2, 0))
    first, last = np.zeros((2, parts, units, windows), np.float32)
    outputs, no_tape = np.empty((steps, units, windows), np.float32), np.empty((0, LANES), np.float32)
    weights = np.array(weights[None], np.float32)
    sweeps.forward(
        shape, weights, np.ones(1, np.float32), x, first, outputs, last, no_tape, 0, -(-windows // LANES)
    )
    return outputs


def head(architecture: Architecture, weights: Weights, x: Floats, extra: Floats | float = 0.0) -> Floats:
    """The last hidden layer, from [query, unit + feature]. `extra` is added inside the first."""
    hidden = _silu(affine(weights, "first", x) + extra)
    for layer in range(architecture.depth - 1):
        hidden = hidden + _silu(affine(weights, f"hidden.{layer}", hidden))
    return hidden


def affine(weights: Weights, name: str, x: Floats) -> Floats:
    return x @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]


def _silu(x: Floats) -> Floats:
    return x * (0.5 + 0.5 * np.tanh(0.5 * x))
