"""How one network's weights and state lie in memory, for the kernels."""

from typing import NamedTuple, Self

import numpy as np

from smoothcast.data.panel import Floats, Ints
from smoothcast.kernels.lanes import LANES
from smoothcast.kernels.scratch import scratch
from smoothcast.models.tagi.baseline import STATES
from smoothcast.models.tagi.reference import Weights

OUTPUTS = 2  # the pattern, and the log variance of the noise
WIDTHS = (16, 32)  # `LANES` on any processor. A saved fit may be laid out for either.


def _whole(count: int, lanes: int) -> int:
    return -(-count // lanes) * lanes


class Shape(NamedTuple):
    """Flat weights are [(mean, variance), size]: each layer as [input + unit, row], then the output layer."""

    covariates: int
    window: int
    units: int
    layers: int
    rows: int  # four gates of units, in whole vectors
    padded: int  # units, in whole vectors
    output: int  # where the output layer starts
    size: int

    @classmethod
    def of(cls, covariates: int, window: int, units: int, layers: int, lanes: int = LANES) -> Self:
        rows = _whole(4 * units, lanes)
        output = rows * (covariates + window + (2 * layers - 1) * units)
        size = output + _whole(OUTPUTS * (units + 1), lanes) + lanes  # a read may pass the last gate
        return cls(covariates, window, units, layers, rows, _whole(units, lanes), output, size)

    def with_lanes(self, lanes: int = WIDTHS[-1]) -> Self:
        """The same network in another layout. Every processor draws and saves weights in the widest."""
        return self.of(self.covariates, self.window, self.units, self.layers, lanes)

    def as_saved(self, size: int) -> Self:
        """The layout in which the weights take up `size`."""
        return {shape.size: shape for shape in map(self.with_lanes, WIDTHS)}[size]

    def weights_from(self, saved: Self, flat: Floats) -> Floats:
        """[..., size] in this layout."""
        if saved == self:
            return flat
        moved = np.zeros((*flat.shape[:-1], self.size), flat.dtype)
        moved[..., self._places()] = flat[..., saved._places()]
        return moved

    def memory_from(self, saved: Self, packed: Floats) -> Floats:
        """What `Memory.packed` gave, in this layout."""
        cells, rest = np.split(packed, [4 * self.layers * saved.padded])
        cells = cells.reshape(-1, saved.padded)[:, : self.units]
        return np.r_[np.pad(cells, [(0, 0), (0, self.padded - self.units)]).ravel(), rest]

    def _places(self) -> Ints:
        """Of the weights that are not padding."""
        places = self.views(np.tile(np.arange(self.size, dtype=np.float64), (2, 1)))
        return np.concatenate([part[0].ravel() for part in (*places.layers, places.output)]).astype(np.int64)

    def views(self, flat: Floats) -> Weights:
        """The same memory, in the reference's shapes."""
        edges = np.cumsum([self.covariates + self.window + self.units] + [2 * self.units] * (self.layers - 1))
        matrices = np.split(flat[:, : self.output].reshape(2, -1, self.rows), edges[:-1], axis=1)
        layers = [matrix[..., : 4 * self.units].reshape(2, -1, 4, self.units) for matrix in matrices]
        last = flat[:, self.output : self.output + OUTPUTS * (self.units + 1)]
        return Weights(layers, last.reshape(2, OUTPUTS, -1))

    def blank(self) -> Floats:
        flat = scratch(2, self.size)
        flat.fill(0)
        return flat

    def initial(self, gains: tuple[float, ...], rng: np.random.Generator) -> Floats:
        """Variances of gain over fan-in, and means drawn from them."""
        flat = self.blank()
        weights = self.views(flat)
        for matrix, gain in zip(weights.layers, gains, strict=True):
            matrix[1] = gain / matrix.shape[1]
        weights.output[1] = 1 / self.units
        weights.output[1, :, -1] = 0.1 / (self.units + OUTPUTS)
        widest = self.with_lanes()
        flat[0] = np.sqrt(flat[1]) * self.weights_from(widest, rng.standard_normal(widest.size, np.float32))
        return flat


class Memory(NamedTuple):
    """What each stream carries from step to step. The last stream is spare, for forecasts."""

    cells: Floats  # [stream, layer, (h, c), (mean, variance), padded]
    window: Floats  # [stream, (mean, variance), lag], oldest first
    mean: Floats  # [stream, state] of the baseline
    cov: Floats  # [stream, state, state]

    @classmethod
    def zeros(cls, shape: Shape, streams: int) -> Self:
        count = streams + 1
        cells = np.zeros((count, shape.layers, 2, 2, shape.padded), np.float32)
        window = np.zeros((count, 2, shape.window), np.float32)
        return cls(cells, window, np.zeros((count, STATES)), np.zeros((count, STATES, STATES)))

    def packed(self, stream: int) -> Floats:
        return np.concatenate([part[stream].ravel() for part in self])

    def unpack(self, values: Floats) -> None:
        """Into stream 0."""
        for part, own in zip(
            self, np.split(values, np.cumsum([part[0].size for part in self])), strict=False
        ):
            part[0] = own.reshape(part[0].shape)

    def clone(self) -> Self:
        return type(self)(*(part.copy() for part in self))


class Work(NamedTuple):
    """What a forward step leaves for its update."""

    inputs: Floats  # [stream, layer, (mean, variance), input + unit]
    gates: Floats  # [stream, (mean, variance), row] before activation; then the update (d, e) of each row
    slopes: Floats  # [stream, layer, (each gate, c), padded] dh by each
    carried: Floats  # [stream, layer, (d, e), padded] the update of h
    outputs: Floats  # [stream, (mean, variance, d, e), output]
    real: Floats  # [padded] 1 for a unit, 0 for padding
    shared: Floats  # [state]

    @classmethod
    def zeros(cls, shape: Shape, streams: int) -> Self:
        count, depth = streams + 1, max(shape.covariates + shape.window, shape.units) + shape.units
        layered = [(2, depth), (5, shape.padded), (2, shape.padded)]
        inputs, slopes, carried = (np.zeros((count, shape.layers, *rest), np.float32) for rest in layered)
        gates = np.zeros((count, 2, shape.rows + LANES), np.float32)
        real = (np.arange(shape.padded) < shape.units).astype(np.float32)
        return cls(inputs, gates, slopes, carried, np.zeros((count, 4, OUTPUTS)), real, np.zeros(STATES))
