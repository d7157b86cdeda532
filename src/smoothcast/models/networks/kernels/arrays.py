"""A cell's forward pass on plain arrays, for forecasts."""

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.kernels.lanes import LANES
from smoothcast.models.networks.kernels import sweeps
from smoothcast.models.networks.kernels.gates import KINDS


def unrolled(
    name: str, units: int, weights: Floats, x: Floats, alpha: float = 1.0, state: Floats | None = None
) -> tuple[Floats, Floats]:
    """As `cells.unroll`, for one draw of the weights. The state starts at zero."""
    (steps, inputs, windows), (kind, gates, parts) = x.shape, KINDS[name]
    if weights.shape != (gates * units, inputs + units + 1):  # the kernels check no index
        raise ValueError(f"Weights {weights.shape} do not fit {inputs} inputs and {units} units.")
    shape = sweeps.Shape(kind, gates, parts, units, inputs, steps, windows, windows)
    first, last = np.zeros((2, parts, units, windows), np.float32)
    first[:] = 0 if state is None else state
    outputs, no_tape = np.empty((steps, units, windows), np.float32), np.empty((0, LANES), np.float32)
    given = (
        np.array(weights[None], np.float32),
        np.full(1, alpha, np.float32),
        np.ascontiguousarray(x, np.float32),
    )
    sweeps.forward(shape, *given, first, outputs, last, no_tape, 0, -(-windows // LANES))
    return outputs, last
