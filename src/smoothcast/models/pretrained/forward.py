"""The network's forward pass in numpy and on the kernels, so that forecasting needs no torch."""

from typing import Literal

import numpy as np
from pydantic import PositiveInt

from smoothcast.data.panel import Floats
from smoothcast.models.networks.kernels.arrays import unrolled
from smoothcast.models.networks.kernels.gates import KINDS
from smoothcast.models.pretrained.head import Operations
from smoothcast.models.pretrained.long_view import LONG_FEATURES
from smoothcast.models.pretrained.queries import FEATURES
from smoothcast.runtime.settings import Settings

Weights = dict[str, Floats]
NUMPY = Operations(np.exp, lambda x: np.logaddexp(x, 0), np.concatenate, np.asarray)


class Architecture(Settings):
    cell: Literal["alpha_t", "gru", "lstm"] = "alpha_t"
    units: PositiveInt = 96
    width: PositiveInt = 192  # of the head's layers
    depth: PositiveInt = 3
    context: PositiveInt = 160  # steps that the body reads; the seasonal estimates reach further back
    long_view: bool = False  # the head also sees the whole history coarsely, and the future covariates

    @property
    def features(self) -> int:
        """What the head reads."""
        return self.units + FEATURES + LONG_FEATURES * self.long_view

    @property
    def gates(self) -> int:
        return KINDS[self.cell][1]

    @property
    def parts(self) -> int:
        return KINDS[self.cell][2]


def states(architecture: Architecture, weights: Floats, inputs: Floats) -> Floats:
    """[step, unit, window] from [window, step, input]."""
    return unrolled(architecture.cell, architecture.units, weights, inputs.transpose(1, 2, 0))[0]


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
