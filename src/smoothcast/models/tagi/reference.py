"""One step of a TAGI-LSTM in numpy: the definition that the kernels are tested against.

Everything is an independent Gaussian, held as a [(mean, variance), ...] array. An update is carried as
`d`, the change of a mean over its variance, and `e`, the change of a variance over its square. Anything
with covariance C to that unit then moves by C d, and its variance by C^2 e.
"""

from typing import NamedTuple

import numpy as np

from smoothcast.data.panel import Floats

FLOOR = 1e-5  # replaces a weight's variance that an update has taken to zero or below
# The most variance that each gate's range allows. Linearised variances ignore the range, and can otherwise
# feed on each other over a long forecast.
WIDEST = np.array([[0.25], [0.25], [1.0], [0.25]])


class Weights(NamedTuple):
    layers: list[Floats]  # each [2, input + unit, gate, unit]; the gates are forget, write, candidate, read
    output: Floats  # [2, output, unit + 1], with the bias last


class Layer(NamedTuple):
    """One layer at one step, before the observation."""

    inputs: Floats  # [2, input + unit]
    h: Floats  # [2, unit]
    c: Floats
    forget: Floats  # [unit] that gate's mean
    through: Floats  # [unit] dh/dc
    slopes: Floats  # [gate, unit] dh by each gate's pre-activation

    def jacobian(self, weights: Floats) -> Floats:
        """[input + unit, unit] dh by each input."""
        return (weights[0] * self.slopes).sum(1)


def product(x: Floats, y: Floats, covariance: float = 0.0) -> Floats:
    """The exact moments of a product of Gaussians."""
    variance = x[1] * y[1] + x[1] * y[0] ** 2 + y[1] * x[0] ** 2 + covariance * (covariance + 2 * x[0] * y[0])
    return np.array([x[0] * y[0] + covariance, variance])


def linear(weights: Floats, a: Floats) -> Floats:
    """`weights` is [2, input, ...]."""
    mean, variance = weights.reshape(2, a.shape[1], -1)
    moments = [a[0] @ mean, (a[0] ** 2 + a[1]) @ variance + a[1] @ mean**2]
    return np.reshape(moments, (2, *weights.shape[2:]))


def forward(weights: Weights, x: Floats, cells: Floats) -> tuple[list[Layer], Floats]:
    """The layers and the [2, output] outputs, from inputs `x` and the last [layer, (h, c), 2, unit] state."""
    layers = []
    for matrix, (h, c) in zip(weights.layers, cells, strict=True):
        inputs = np.concatenate([x, h], axis=1)
        z = linear(matrix, inputs)
        active = 0.5 + 0.5 * np.tanh(z[0] / 2)
        slope = active * (1 - active)
        active[2] = np.tanh(z[0, 2])
        slope[2] = 1 - active[2] ** 2
        forget, write, candidate, read = np.stack([active, np.minimum(slope**2 * z[1], WIDEST)], axis=1)
        memory = product(forget, c) + product(write, candidate)
        shown = np.tanh(memory[0])
        x, through = (
            product(read, np.array([shown, np.minimum((1 - shown**2) ** 2 * memory[1], 1)])),
            read[0] * (1 - shown**2),
        )
        slopes = slope * [through * c[0], through * candidate[0], through * write[0], shown]
        layers.append(Layer(inputs, x, memory, forget[0], through, slopes))
    return layers, linear(weights.output.swapaxes(1, 2), _with_one(x))


def update(
    weights: Weights, layers: list[Layer], d: Floats, e: Floats, learn: bool = True
) -> tuple[Weights, Floats]:
    """The changes of the weights, and the posterior state, for an update (d, e) of the outputs."""
    output = _change(weights.output[1] * _with_one(layers[-1].h)[0], d[:, None], e[:, None])
    d, e = d @ weights.output[0, :, :-1], e @ weights.output[0, :, :-1] ** 2
    changes, cells = [], []
    for matrix, layer in zip(weights.layers[::-1], layers[::-1], strict=True):
        if learn:
            changes.append(_change(matrix[1] * layer.slopes * layer.inputs[0, :, None, None], d, e))
        cells.append(
            [layer.h + _change(layer.h[1], d, e), layer.c + _change(layer.c[1] * layer.through, d, e)]
        )
        jacobian = layer.jacobian(matrix)[: -len(d)]
        d, e = jacobian @ d, jacobian**2 @ e  # to the layer below; nothing flows back in time
    posterior = np.array(cells[::-1])
    posterior[:, :, 1] = posterior[:, :, 1].clip(min=0)
    return Weights(changes[::-1], output), posterior


def _change(covariance: Floats, d: Floats, e: Floats) -> Floats:
    return np.array([covariance * d, covariance**2 * e])


def _with_one(h: Floats) -> Floats:
    return np.concatenate([h, [[1.0], [0.0]]], axis=1)
