"""The sweep of a closed system with teacher forcing: s' = A tanh(s - [m (s[:N] - y), 0]).

`plain_sweep` is its definition. `fused_sweep` does the same on a CPU kernel.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.nn.functional import pad

from smoothcast.data.panel import Floats
from smoothcast.kernels.activations import flushed, tanh
from smoothcast.kernels.jit import inlined, kernel
from smoothcast.kernels.lanes import LANES, Lanes, load, splat, store
from smoothcast.runtime.threads import WORTH_A_THREAD, share_out


def plain_sweep(a: Tensor, first: Tensor, y: Tensor, forced: Tensor) -> Tensor:
    """Each step's state [member, step, state], before its correction.

    `a` is [member, state, state] and `first` is [member, state]. `y` and `forced` are [member, step, N].
    """
    states = [first]
    for step in range(y.shape[1] - 1):
        errors = forced[:, step] * (states[-1][:, : y.shape[2]] - y[:, step])
        corrected = states[-1] - pad(errors, (0, first.shape[1] - y.shape[2]))
        states.append((a @ corrected.tanh()[..., None])[..., 0])
    return torch.stack(states, dim=1)


def fused_sweep(a: Tensor, first: Tensor, y: Tensor, forced: Tensor) -> Tensor:
    if (
        a.shape != (*first.shape, first.shape[1])
        or forced.shape != y.shape
        or len(y) != len(a)
        or y.shape[2] > a.shape[1]
    ):
        raise ValueError(
            f"Targets {tuple(y.shape)} do not fit matrices {tuple(a.shape)}."
        )  # the kernel checks nothing
    return _Sweep.apply(a, first, y, forced)


def _padded(values: Tensor) -> Floats:
    """With the last axis in whole vectors."""
    return pad(values.detach(), (0, -values.shape[-1] % LANES)).contiguous().numpy()


class _Sweep(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, a: Tensor, first: Tensor, y: Tensor, forced: Tensor) -> Tensor:
        columns, targets, flags = _padded(a.mT), y.detach().contiguous().numpy(), forced.contiguous().numpy()
        states, active = np.empty((2, *y.shape[:2], columns.shape[2]), np.float32)
        states[:, 0] = _padded(first)
        context.most = a.numel() * y.shape[1] // WORTH_A_THREAD
        share_out(_forward, (columns, targets, flags, states, active), len(a), context.most)
        context.save_for_backward(a, torch.from_numpy(flags), torch.from_numpy(active))
        return torch.from_numpy(states[..., : a.shape[1]])

    @staticmethod
    @once_differentiable
    def backward(context: Any, d_states: Tensor) -> tuple[Tensor | None, ...]:
        a, forced, active = context.saved_tensors
        size, d_y, gradients = a.shape[1], torch.zeros_like(forced), torch.zeros_like(active)
        gradients[..., :size] = d_states
        arguments = _padded(a), forced.numpy(), active.numpy(), gradients.numpy(), d_y.numpy()
        share_out(_backward, arguments, len(a), context.most)
        d_a = gradients[:, 1:, :size].mT @ active[:, :-1, :size] if context.needs_input_grad[0] else None
        return d_a, gradients[:, 0, :size], d_y, None


@inlined
def _combination(rows: Floats, weights: Floats, at: int) -> Lanes:
    """One vector of the weighted sum of `rows`. Two sums hide the latency of each other's additions."""
    even = odd = splat(0.0)
    count, stride = rows.shape
    for k in range(count // 2):
        even = even + load(rows, 2 * k * stride + at, LANES) * weights[np.uint64(2 * k)]
        odd = odd + load(rows, (2 * k + 1) * stride + at, LANES) * weights[np.uint64(2 * k + 1)]
    if count % 2:
        even = even + load(rows, (count - 1) * stride + at, LANES) * weights[count - 1]
    return even + odd


@kernel(_nrt=False)
def _forward(
    columns: Floats, y: Floats, forced: Floats, states: Floats, active: Floats, first: int, stop: int
) -> None:
    for member in range(first, stop):
        for step in range(y.shape[1] - 1):
            now, out = states[member, step], active[member, step]
            for at in range(0, len(now), LANES):
                store(out, at, LANES, load(now, at, LANES))
            for n in range(y.shape[2]):
                out[n] -= forced[member, step, n] * (now[n] - y[member, step, n])
            for at in range(0, len(now), LANES):
                store(out, at, LANES, tanh(load(out, at, LANES)))
            for at in range(0, len(now), LANES):
                store(states[member, step + 1], at, LANES, _combination(columns[member], out, at))


@kernel(_nrt=False)
def _backward(
    rows: Floats, forced: Floats, active: Floats, gradients: Floats, d_y: Floats, first: int, stop: int
) -> None:
    """`gradients` come in as each state's own, and leave with what later steps add."""
    for member in range(first, stop):
        for step in range(forced.shape[1] - 2, -1, -1):
            own = gradients[member, step]
            for n in range(forced.shape[2]):
                d_y[member, step, n] = own[n]
            for at in range(0, len(own), LANES):
                u = load(active[member, step], at, LANES)
                through = _combination(rows[member], gradients[member, step + 1], at) * (1.0 - u * u)
                store(own, at, LANES, load(own, at, LANES) + flushed(through))
            for n in range(forced.shape[2]):  # what is forced passes its gradient to y instead
                d_y[member, step, n] = forced[member, step, n] * (own[n] - d_y[member, step, n])
                own[n] -= d_y[member, step, n]
