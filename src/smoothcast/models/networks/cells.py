"""The recurrent cells in plain torch: their readable definition.

A step maps `drive` [gate, unit, window], which is the input and bias terms, and `state`
[part, unit, window] to the next state. `recur(gates, h)` is the recurrent term of some gates.
The first part of a state is the cell's output.
"""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor, lerp, sigmoid, tanh

from smoothcast.models.networks.weights import affine, per_window, project

Recur = Callable[[slice, Tensor], Tensor]
Parts = tuple[Tensor, ...]
ALL = slice(None)


def _rnn(drive: Tensor, state: Parts, recur: Recur, alpha: Tensor) -> Parts:
    (candidate,) = drive + recur(ALL, state[0])
    return (tanh(candidate),)


def _es_rnn(drive: Tensor, state: Parts, recur: Recur, alpha: Tensor) -> Parts:
    smoothed, hidden = state
    (hidden,) = _rnn(drive, (hidden,), recur, alpha)
    return lerp(smoothed, hidden, alpha), hidden  # the smoothed output is never fed back


def _alpha(drive: Tensor, state: Parts, recur: Recur, alpha: Tensor) -> Parts:
    return (lerp(state[0], _rnn(drive, state, recur, alpha)[0], alpha),)


def _alpha_t(drive: Tensor, state: Parts, recur: Recur, alpha: Tensor) -> Parts:
    update, candidate = drive + recur(ALL, state[0])
    return (lerp(state[0], tanh(candidate), sigmoid(update)),)


def _gru(drive: Tensor, state: Parts, recur: Recur, alpha: Tensor) -> Parts:
    reset, update = sigmoid(drive[:2] + recur(slice(0, 2), state[0]))
    (candidate,) = drive[2:] + recur(slice(2, 3), reset * state[0])  # reset before the product
    return (lerp(state[0], tanh(candidate), update),)


def _lstm(drive: Tensor, state: Parts, recur: Recur, alpha: Tensor) -> Parts:
    write, forget, candidate, read = drive + recur(ALL, state[0])
    memory = sigmoid(forget) * state[1] + sigmoid(write) * tanh(candidate)
    return sigmoid(read) * tanh(memory), memory


class Cell(NamedTuple):
    step: Callable[[Tensor, Parts, Recur, Tensor], Parts]
    gates: int
    parts: int = 1
    smoothed: bool = False  # has one learned alpha


CELLS = {
    "rnn": Cell(_rnn, gates=1),
    "es_rnn": Cell(_es_rnn, gates=1, parts=2, smoothed=True),
    "alpha": Cell(_alpha, gates=1, smoothed=True),
    "alpha_t": Cell(_alpha_t, gates=2),
    "gru": Cell(_gru, gates=3),
    "lstm": Cell(_lstm, gates=4, parts=2),
}


def unroll(name: str, weights: Tensor, alpha: Tensor, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
    """Every step's output [step, unit, window] and the last state [part, unit, window].

    `weights` is [draw, gate * unit, input + unit + 1], `alpha` is [draw] and `x` is [step, input, window].
    """
    cell, inputs, units = CELLS[name], x.shape[1], state.shape[1]
    feeding = torch.cat([weights[..., :inputs], weights[..., -1:]], dim=-1)
    recurrent = weights[..., inputs:-1].unflatten(1, (cell.gates, units)).contiguous()

    def recur(gates: slice, hidden: Tensor) -> Tensor:
        return project(recurrent[:, gates].flatten(1, 2), hidden).unflatten(0, (-1, units))

    alpha = per_window(alpha[:, None], x.shape[-1])
    parts, outputs = tuple(state), []
    for drive in affine(feeding, x).unflatten(1, (cell.gates, units)):
        parts = cell.step(drive, parts, recur, alpha)
        outputs.append(parts[0])
    return torch.stack(outputs), torch.stack(parts)
