"""The kernels behind autograd."""

from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from smoothcast.data.panel import Floats
from smoothcast.kernels.lanes import LANES
from smoothcast.kernels.scratch import scratch
from smoothcast.models.networks.kernels import sweeps
from smoothcast.models.networks.kernels.gates import KINDS
from smoothcast.runtime.threads import WORTH_A_THREAD, share_out

_NOTHING = np.empty((0, 0, 0), np.float32)


def suits(x: Tensor) -> bool:
    return x.is_cpu and x.dtype == torch.float32


def fused_unroll(
    name: str, weights: Tensor, alpha: Tensor, x: Tensor, state: Tensor, every_step: bool = True
) -> tuple[Tensor, Tensor]:
    """As `cells.unroll`, for tensors that `suits` accepts. Without `every_step`, the outputs are empty."""
    keep = torch.is_grad_enabled() and any(part.requires_grad for part in (weights, alpha, x, state))
    return _Unroll.apply(name, keep, every_step, weights, alpha, x, state)


def _array(tensor: Tensor) -> Floats:
    return tensor.detach().contiguous().numpy()


class _Unroll(torch.autograd.Function):
    @staticmethod
    def forward(
        context: Any, name: str, keep: bool, every_step: bool, *tensors: Tensor
    ) -> tuple[Tensor, Tensor]:
        weights, alpha, x, state = map(_array, tensors)
        (steps, inputs, windows), (kind, gates, parts) = x.shape, KINDS[name]
        draws, units = len(weights), state.shape[1]
        # The kernels check no index.
        if weights.shape[1:] != (gates * units, inputs + units + 1) or alpha.shape != (draws,):
            raise ValueError(
                f"Weights {weights.shape} do not fit {name} with {inputs} inputs and {units} units."
            )
        if state.shape != (parts, units, windows) or windows % draws:
            raise ValueError(f"A state {state.shape} does not fit {windows} windows in {draws} draws.")
        shape = sweeps.Shape(kind, gates, parts, units, inputs, steps, windows, windows // draws)
        tiles = draws * -(-shape.share // LANES)
        most = weights[0].size * steps * windows // WORTH_A_THREAD
        tape = scratch(tiles * (steps + 1) * sweeps.slot_size(shape) * keep, LANES)
        outputs, last = scratch(steps * every_step, units, windows), scratch(*state.shape)
        share_out(sweeps.forward, (shape, weights, alpha, x, state, outputs, last, tape), tiles, most)
        context.save_for_backward(tensors[0], tensors[1], torch.from_numpy(tape))
        context.plan = shape, tiles, most
        context.set_materialize_grads(False)
        return torch.from_numpy(outputs), torch.from_numpy(last)

    @staticmethod
    @once_differentiable
    def backward(context: Any, d_outputs: Tensor | None, d_last: Tensor | None) -> tuple[Tensor | None, ...]:
        (weights, alpha, tape), (shape, tiles, most) = map(_array, context.saved_tensors), context.plan
        d_state = scratch(shape.parts, shape.units, shape.windows)
        d_x = scratch(shape.steps * context.needs_input_grad[5], shape.inputs, shape.windows)
        d_weights, d_alphas = scratch(tiles, *weights.shape[1:]), scratch(tiles)
        given = (
            _NOTHING if d_outputs is None else _array(d_outputs),
            np.zeros_like(d_state) if d_last is None else _array(d_last),
        )
        arguments = shape, weights, alpha, tape, *given, d_weights, d_alphas, d_x, d_state
        share_out(sweeps.backward, arguments, tiles, most)
        by_draw = (
            torch.from_numpy(part.reshape(len(weights), -1, *part.shape[1:]).sum(1))
            for part in (d_weights, d_alphas)
        )
        return (
            None,
            None,
            None,
            *by_draw,
            torch.from_numpy(d_x) if len(d_x) else None,
            torch.from_numpy(d_state),
        )
