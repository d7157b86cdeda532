"""`reference.forward` and `reference.update` as kernels, with a vector of gate rows or units at a time."""

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.kernels.activations import sigmoid, tanh
from smoothcast.kernels.jit import inlined, kernel
from smoothcast.kernels.lanes import LANES, Lanes, at_least, at_most, load, positive_or, splat, store, total
from smoothcast.models.tagi.layout import OUTPUTS, Shape, Work
from smoothcast.models.tagi.reference import FLOOR


@inlined
def _matrix(shape: Shape, layer: int) -> tuple[int, int]:
    """Where a layer's weights start, and how many inputs it has besides its own state."""
    first = shape.covariates + shape.window
    return ((first + (2 * layer - 1) * shape.units) * shape.rows, shape.units) if layer else (0, first)


@inlined
def _product_variance(x: Lanes, vx: Lanes, y: Lanes, vy: Lanes) -> Lanes:
    return vx * (vy + y * y) + vy * x * x


@inlined
def _gate(gates: Floats, at: int, real: Lanes, candidate: bool) -> tuple[Lanes, Lanes, Lanes]:
    """Mean, variance and slope after the activation."""
    z, vz = load(gates, at, LANES) * real, load(gates, gates.shape[1] + at, LANES) * real
    active = tanh(z) if candidate else sigmoid(z)
    slope = 1.0 - active * active if candidate else active - active * active
    return active, at_most(slope * slope * vz, 1.0 if candidate else 0.25), slope


@kernel(_nrt=False)
def forward(shape: Shape, weights: Floats, cells: Floats, work: Work, stream: int) -> None:
    """From the first layer's inputs in `work`, to its outputs. `cells` become this step's priors."""
    units, padded, gates = shape.units, shape.padded, work.gates[stream]
    for layer in range(shape.layers):
        start, width = _matrix(shape, layer)
        a, own, slopes = work.inputs[stream, layer], cells[stream, layer], work.slopes[stream, layer]
        for moment in range(2):
            for j in range(units):
                a[moment, np.uint64(width + j)] = own[0, moment, j]
                if layer:
                    a[moment, j] = cells[stream, layer - 1, 0, moment, j]
        for row in range(0, shape.rows, LANES):
            z = from_weights = from_inputs = splat(0.0)
            for k in range(width + units):
                at = start + k * shape.rows + row
                w = load(weights, at, LANES)
                z = z + w * a[0, k]
                from_weights = from_weights + load(weights, shape.size + at, LANES) * (
                    a[0, k] * a[0, k] + a[1, k]
                )
                from_inputs = from_inputs + w * w * a[1, k]
            store(gates, row, LANES, z)
            store(gates, gates.shape[1] + row, LANES, from_weights + from_inputs)
        for j in range(0, units, LANES):
            real = load(work.real, j, LANES)
            f, vf, f_slope = _gate(gates, j, real, False)
            i, vi, i_slope = _gate(gates, units + j, real, False)
            g, vg, g_slope = _gate(gates, 2 * units + j, real, True)
            o, vo, o_slope = _gate(gates, 3 * units + j, real, False)
            before, v_before = load(own, 2 * padded + j, LANES), load(own, 3 * padded + j, LANES)
            c, vc = (
                f * before + i * g,
                _product_variance(f, vf, before, v_before) + _product_variance(i, vi, g, vg),
            )
            u = tanh(c)
            u_slope = 1.0 - u * u
            through = o * u_slope
            for part, value in enumerate(
                (o * u, _product_variance(o, vo, u, at_most(u_slope * u_slope * vc, 1.0)), c, vc)
            ):
                store(own, part * padded + j, LANES, value)
            by_gate = through * f_slope * before, through * i_slope * g, through * g_slope * i, o_slope * u
            for gate, value in enumerate(by_gate):
                store(slopes, gate * padded + j, LANES, value)
            store(slopes, 4 * padded + j, LANES, through)
    top = cells[stream, shape.layers - 1, 0]
    for output in range(OUTPUTS):
        at, z, vz = shape.output + output * (units + 1), splat(0.0), splat(0.0)
        for j in range(0, units, LANES):  # the state's padding is zero, which hides what is read past the end
            w, h = load(weights, at + j, LANES), load(top, j, LANES)
            z = z + w * h
            vz = vz + _product_variance(
                w, load(weights, shape.size + at + j, LANES), h, load(top, padded + j, LANES)
            )
        work.outputs[stream, 0, output] = total(z) + weights[0, at + units]
        work.outputs[stream, 1, output] = total(vz) + weights[1, at + units]


@kernel(_nrt=False)
def update(
    shape: Shape, weights: Floats, cells: Floats, work: Work, first: int, stop: int, learn: bool
) -> None:
    """Carry the outputs' (d, e) of some streams into their cells. With `learn`, the weights take the sum."""
    units, padded, top = shape.units, shape.padded, shape.layers - 1
    for stream in range(first, stop):
        for j in range(0, units, LANES):
            d = e = splat(0.0)
            for output in range(OUTPUTS):
                w = load(weights, shape.output + output * (units + 1) + j, LANES) * load(work.real, j, LANES)
                d, e = d + w * work.outputs[stream, 2, output], e + w * w * work.outputs[stream, 3, output]
            store(work.carried[stream, top], j, LANES, d)
            store(work.carried[stream, top], padded + j, LANES, e)
    if learn:
        _learn_output(shape, weights, cells, work, first, stop)
    for layer in range(top, -1, -1):
        for stream in range(first, stop):
            if layer:
                _pass_down(shape, weights, work, stream, layer)
            own, slopes, gates = cells[stream, layer], work.slopes[stream, layer], work.gates[stream]
            for j in range(0, units, LANES):
                d, e = (
                    load(work.carried[stream, layer], j, LANES),
                    load(work.carried[stream, layer], padded + j, LANES),
                )
                for at in j, 2 * padded + j:  # h, then c
                    variance = load(own, padded + at, LANES)
                    joint = variance if at == j else variance * load(slopes, 4 * padded + j, LANES)
                    store(own, at, LANES, load(own, at, LANES) + joint * d)
                    store(own, padded + at, LANES, at_least(variance + joint * joint * e, 0.0))
                for gate in range(4 * learn):
                    slope, count = load(slopes, gate * padded + j, LANES), min(LANES, units - j)
                    store(gates, gate * units + j, count, slope * d)
                    store(gates, gates.shape[1] + gate * units + j, count, slope * slope * e)
            for row in range(4 * units, shape.rows):
                gates[0, row] = gates[1, row] = 0
        if learn:
            _learn_layer(shape, weights, work, layer, first, stop)


@inlined
def _pass_down(shape: Shape, weights: Floats, work: Work, stream: int, layer: int) -> None:
    units, padded, start = shape.units, shape.padded, _matrix(shape, layer)[0]
    slopes, carried = work.slopes[stream, layer], work.carried[stream, layer]
    for k in range(units):
        d = e = splat(0.0)
        for j in range(0, units, LANES):
            jacobian = splat(0.0)
            for gate in range(4):
                w = load(weights, start + k * shape.rows + gate * units + j, LANES)
                jacobian = jacobian + w * load(slopes, gate * padded + j, LANES)
            d, e = (
                d + jacobian * load(carried, j, LANES),
                e + jacobian * jacobian * load(carried, padded + j, LANES),
            )
        work.carried[stream, layer - 1, 0, k], work.carried[stream, layer - 1, 1, k] = total(d), total(e)


@inlined
def _learn_layer(shape: Shape, weights: Floats, work: Work, layer: int, first: int, stop: int) -> None:
    start, width = _matrix(shape, layer)
    stride = work.gates.shape[2]
    for row in range(0, shape.rows, LANES):
        own_d, own_e = load(work.gates[first], row, LANES), load(work.gates[first], stride + row, LANES)
        for k in range(width + shape.units):
            a = work.inputs[first, layer, 0, k]
            d, e = own_d * a, own_e * (a * a)
            for stream in range(first + 1, stop):
                a, at = work.inputs[stream, layer, 0, k], 2 * stream * stride + row
                d, e = d + load(work.gates, at, LANES) * a, e + load(work.gates, stride + at, LANES) * (a * a)
            at = start + k * shape.rows + row
            variance = load(weights, shape.size + at, LANES)
            store(weights, at, LANES, load(weights, at, LANES) + variance * d)
            store(weights, shape.size + at, LANES, positive_or(variance + variance * variance * e, FLOOR))


@inlined
def _learn_output(shape: Shape, weights: Floats, cells: Floats, work: Work, first: int, stop: int) -> None:
    for output in range(OUTPUTS):
        for j in range(shape.units + 1):
            d = e = 0.0
            for stream in range(first, stop):
                h = cells[stream, shape.layers - 1, 0, 0, j] if j < shape.units else 1.0
                d, e = d + h * work.outputs[stream, 2, output], e + h * h * work.outputs[stream, 3, output]
            at = np.uint64(shape.output + output * (shape.units + 1) + j)
            variance = weights[1, at]
            weights[0, at] += variance * d
            weights[1, at] = FLOOR if variance * e <= -1 else variance + variance * variance * e
