"""The tiling that every cell shares: LANES windows go through all steps while their rows stay in cache.

Each step has a slot of rows on a tape:

    operand: h, x, 1  |  c  |  gates  |  a GRU's second operand: reset * h, x, 1

so that input, recurrence and bias are one matrix product. Products write whole blocks, so up to BLOCK - 1
rows past their end, and whatever follows them is written later.
"""

from typing import NamedTuple

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.kernels.activations import flushed, sigmoid
from smoothcast.kernels.jit import inlined, kernel
from smoothcast.kernels.lanes import (
    BLOCK,
    CACHE_LINE,
    LANES,
    NATIVE,
    SQUARE,
    block_outer,
    block_product,
    get,
    load,
    put,
    splat,
    store,
    take_total,
    total,
)
from smoothcast.models.networks.kernels import gates
from smoothcast.models.networks.kernels.gates import ES_RNN, GRU, Four

CHUNK = 16  # steps whose weight gradients are summed in one pass


class Shape(NamedTuple):
    kind: int
    gates: int
    parts: int
    units: int
    inputs: int
    steps: int
    windows: int  # in all
    share: int  # windows per draw


@inlined
def _rows_of(shape: Shape) -> tuple[int, int, int, int, int]:
    """The operand's depth, where the gates and the second operand start, the slot's size, and how many
    gate rows read the first operand."""
    depth = shape.units + shape.inputs + 1
    first_gate = depth + (shape.parts - 1) * shape.units
    second = first_gate + shape.gates * shape.units + BLOCK
    early = (shape.gates - (shape.kind == GRU)) * shape.units
    return depth, first_gate, second, second + (depth + SQUARE if shape.kind == GRU else 0), early


@kernel
def slot_size(shape: Shape) -> int:
    return _rows_of(shape)[3]


@inlined
def _place(shape: Shape, tile: int) -> tuple[int, int, int]:
    """A tile's draw, its first window and how many it holds."""
    draw, within = divmod(tile, -(-shape.share // LANES))
    return draw, draw * shape.share + within * LANES, min(LANES, shape.share - within * LANES)


@kernel
def aligned(rows: int) -> Floats:
    """[rows, LANES] on a cache line."""
    flat = np.empty(rows * LANES + 16, np.float32)
    skip = np.int64(-np.int64(flat.ctypes.data) % 64) // 4
    return flat[skip : skip + rows * LANES].reshape(rows, LANES)


@kernel
def _panels(weights: Floats, shape: Shape, first: int, stop: int, columns: int) -> Floats:
    """Rows of the weights, as `block_product` reads them. With `columns`, that many of their transpose."""
    count, depth = (columns, stop - first) if columns else (stop - first, weights.shape[1])
    panels = np.zeros((-(-count // BLOCK), depth, BLOCK), np.float32)
    # Unsigned indexes skip numba's check for negative ones. A simulated step packs once for every path.
    flat, source, width = panels.reshape(-1), weights.reshape(-1), weights.shape[1]
    for line in range(count):
        place = line // BLOCK * depth * BLOCK + line % BLOCK
        if columns:
            start = first * width + _column(shape, line)
            for k in range(depth):
                flat[np.uint64(place + k * BLOCK)] = source[np.uint64(start + k * width)]
        else:
            start, inputs, units = (first + line) * width, shape.inputs, shape.units
            for k in range(units):
                flat[np.uint64(place + k * BLOCK)] = source[np.uint64(start + inputs + k)]
            for k in range(inputs):
                flat[np.uint64(place + (units + k) * BLOCK)] = source[np.uint64(start + k)]
            flat[place + (depth - 1) * BLOCK] = source[start + depth - 1]
    return panels


@inlined
def _column(shape: Shape, k: int) -> int:
    """The weights' columns are (x, h, 1), and an operand's rows are (h, x, 1)."""
    return k + shape.inputs if k < shape.units else k - shape.units if k < shape.units + shape.inputs else k


@inlined
def _product(out: Floats, out_row: int, panels: Floats, rows: Floats, first: int, soon: int) -> None:
    for block in range(panels.shape[0]):
        block_product(out, out_row + block * BLOCK, panels, block, rows, first, panels.shape[1], soon)
        soon += panels.shape[1] * CACHE_LINE


@inlined
def _address(tape: Floats, row: int) -> int:
    """Where the next slot to be used lies. A long tape outgrows the cache, so products fetch it ahead."""
    return int(np.int64(tape.ctypes.data)) + row * LANES * 4


@inlined
def _get_gates(rows: Floats, row: int, shape: Shape) -> Four:
    last, units = shape.gates - 1, shape.units  # a cell ignores the gates that it lacks
    return (
        get(rows, row),
        get(rows, row + min(1, last) * units),
        get(rows, row + min(2, last) * units),
        get(rows, row + last * units),
    )


@inlined
def _put_gates(rows: Floats, row: int, shape: Shape, values: Four) -> None:
    put(rows, row, values[0])
    if shape.gates > 1:
        put(rows, row + shape.units, values[1])
    if shape.gates > 2:
        put(rows, row + 2 * shape.units, values[2])
    if shape.gates > 3:
        put(rows, row + 3 * shape.units, values[3])


@inlined
def _offsets(shape: Shape, depth: int) -> tuple[int, int]:
    """Where the state's first part, which is the output, and its second part lie in a slot."""
    return (depth, 0) if shape.kind == ES_RNN else (0, depth)


@kernel
def forward(
    shape: Shape,
    weights: Floats,
    alphas: Floats,
    x: Floats,
    state: Floats,
    outputs: Floats,
    last: Floats,
    kept: Floats,
    first_tile: int,
    stop_tile: int,
) -> None:
    """Fill `outputs` and `last` for some tiles. An empty `outputs` is skipped, and an empty tape `kept`
    means that no gradient is wanted."""
    kind, _, parts, units, inputs, steps, windows, _ = shape
    depth, first_gate, second, slot, early = _rows_of(shape)
    keeping, offsets = len(kept) > 0, _offsets(shape, depth)
    tape, packed = kept if keeping else aligned(2 * slot), -1
    main = late = np.empty((0, 0, 0), np.float32)
    for tile in range(first_tile, stop_tile):
        draw, window, count = _place(shape, tile)
        if draw != packed:
            main, packed = _panels(weights[draw], shape, 0, early, 0), draw
            late = _panels(weights[draw], shape, early, weights.shape[1], 0)
        alpha, now = splat(alphas[draw]), tile * (steps + 1) * slot if keeping else 0
        for part in range(parts):
            for unit in range(units):
                put(
                    tape,
                    now + offsets[part] + unit,
                    load(state, (part * units + unit) * windows + window, count),
                )
        for step in range(steps):
            following = now + slot if keeping else slot - now
            for k in range(inputs):
                put(tape, now + units + k, load(x, (step * inputs + k) * windows + window, count))
            put(tape, now + depth - 1, splat(1.0))
            _product(tape, now + first_gate, main, tape, now, _address(tape, following))
            if kind == GRU:
                for unit in range(units):
                    reset = sigmoid(get(tape, now + first_gate + unit))
                    put(tape, now + first_gate + unit, reset)
                    put(tape, now + second + unit, reset * get(tape, now + unit))
                for k in range(units, depth):
                    put(tape, now + second + k, get(tape, now + k))
                _product(
                    tape,
                    now + first_gate + early,
                    late,
                    tape,
                    now + second,
                    _address(tape, following + early),
                )
            for unit in range(units):
                c = get(tape, now + depth + unit) if parts > 1 else splat(0.0)
                z = _get_gates(tape, now + first_gate + unit, shape)
                saved, h, c = gates.forward(kind, z, get(tape, now + unit), c, alpha)
                _put_gates(tape, now + first_gate + unit, shape, saved)
                put(tape, following + unit, h)
                if parts > 1:
                    put(tape, following + depth + unit, c)
                if len(outputs):
                    store(
                        outputs, (step * units + unit) * windows + window, count, c if kind == ES_RNN else h
                    )
            now = following
        for part in range(parts):
            for unit in range(units):
                store(
                    last,
                    (part * units + unit) * windows + window,
                    count,
                    get(tape, now + offsets[part] + unit),
                )


@inlined
def _outer(
    sums: Floats, dz: Floats, rows: tuple[int, int], tape: Floats, operand: tuple[int, int], steps: int
) -> None:
    for i in range(sums.shape[0]):
        for j in range(sums.shape[1]):
            left, right = (rows[0] + i * SQUARE, rows[1]), (operand[0] + j * SQUARE, operand[1])
            block_outer(sums, i * sums.shape[1] + j, dz, left, tape, right, steps)


@kernel
def _sums(rows: int, depth: int) -> Floats:
    blocks = -(-rows // SQUARE), -(-depth // SQUARE)
    size = blocks[0] * blocks[1] * SQUARE * SQUARE * NATIVE
    memory = aligned(size // LANES + 1)
    for row in range(len(memory)):
        put(memory, row, splat(0.0))
    return memory.reshape(-1)[:size].reshape(blocks[0], blocks[1], SQUARE * SQUARE * NATIVE)


@inlined
def _collect(sums: Floats, shape: Shape, out: Floats, tile: int, first: int, stop: int) -> None:
    index = 0
    for top in range(first, stop, SQUARE):
        for left in range(0, out.shape[2], SQUARE):
            for i in range(SQUARE):
                for j in range(SQUARE):
                    value, index = take_total(sums, index), index + 1
                    if top + i < stop and left + j < out.shape[2]:
                        out[tile, np.uint64(top + i), np.uint64(_column(shape, left + j))] = value


@kernel
def backward(
    shape: Shape,
    weights: Floats,
    alphas: Floats,
    tape: Floats,
    d_outputs: Floats,
    d_last: Floats,
    d_weights: Floats,
    d_alphas: Floats,
    d_x: Floats,
    d_state: Floats,
    first_tile: int,
    stop_tile: int,
) -> None:
    """`d_weights` and `d_alphas` have a row per tile, so their sums do not depend on the threads.
    An empty `d_outputs` counts as zeros, and an empty `d_x` is skipped."""
    kind, gate_count, parts, units, inputs, steps, windows, _ = shape
    depth, first_gate, second, slot, early = _rows_of(shape)
    offsets, height = _offsets(shape, depth), gate_count * units
    wanted = units + inputs if len(d_x) else units
    dz, d_operand, d_second = aligned(CHUNK * height + SQUARE), aligned(depth + BLOCK), aligned(depth + BLOCK)
    carried = aligned(depth + units)  # the gradients of h and c, laid out like a slot
    main_sums, late_sums, packed = _sums(early, depth), _sums(height - early, depth), -1
    main = late = np.empty((0, 0, 0), np.float32)
    for tile in range(first_tile, stop_tile):
        draw, window, count = _place(shape, tile)
        if draw != packed:
            main, packed = _panels(weights[draw], shape, 0, early, wanted), draw
            late = _panels(weights[draw], shape, early, height, wanted)
        alpha, d_alpha = splat(alphas[draw]), splat(0.0)
        for unit in range(units):
            put(carried, depth + unit, splat(0.0))
        for part in range(parts):
            for unit in range(units):
                put(
                    carried,
                    offsets[part] + unit,
                    load(d_last, (part * units + unit) * windows + window, count),
                )
        for step in range(steps - 1, -1, -1):
            now, here = (tile * (steps + 1) + step) * slot, step % CHUNK * height
            for unit in range(units):
                dh, dc = get(carried, unit), get(carried, depth + unit)
                if len(d_outputs):
                    given = load(d_outputs, (step * units + unit) * windows + window, count)
                    dh, dc = (dh, dc + given) if kind == ES_RNN else (dh + given, dc)
                c = get(tape, now + depth + unit) if parts > 1 else splat(0.0)
                saved = _get_gates(tape, now + first_gate + unit, shape)
                z, dh, dc, da = gates.backward(kind, saved, get(tape, now + unit), c, alpha, dh, dc)
                _put_gates(dz, here + unit, shape, z)
                put(carried, unit, dh)
                put(carried, depth + unit, flushed(dc))
                d_alpha = d_alpha + da
            if kind == GRU:
                _product(d_second, 0, late, dz, here + early, _address(tape, now - slot + early))
                for unit in range(units):
                    reset = get(tape, now + first_gate + unit)
                    through = get(d_second, unit) * reset
                    put(dz, here + unit, through * get(tape, now + unit) * (1.0 - reset))
                    put(carried, unit, get(carried, unit) + through)
            _product(d_operand, 0, main, dz, here, _address(tape, now - slot))
            for unit in range(units):
                put(carried, unit, flushed(get(carried, unit) + get(d_operand, unit)))
            for k in range(units, wanted):
                d_input = get(d_operand, k) + get(d_second, k) if kind == GRU else get(d_operand, k)
                store(d_x, (step * inputs + k - units) * windows + window, count, d_input)
            if step % CHUNK == 0:
                span = min(CHUNK, steps - step)
                _outer(main_sums, dz, (0, height), tape, (now, slot), span)
                _outer(late_sums, dz, (early, height), tape, (now + second, slot), span)
        for part in range(parts):
            for unit in range(units):
                store(
                    d_state,
                    (part * units + unit) * windows + window,
                    count,
                    get(carried, offsets[part] + unit),
                )
        _collect(main_sums, shape, d_weights, tile, 0, early)
        _collect(late_sums, shape, d_weights, tile, early, height)
        d_alphas[tile] = total(d_alpha)
