"""`Lanes`: a short vector of float32 for numba, which compiles to SIMD instructions.

Kernels hold one window in each lane, so their arithmetic reads like scalar code and is always vectorised.
A row of a [row, LANES] array is one vector.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

_FEATURES = binding.get_host_cpu_features().flatten() if config.CPU_FEATURES is None else config.CPU_FEATURES
_WIDE = "+avx512f" in _FEATURES
NATIVE = 16 if _WIDE else 8  # floats in a register
LANES = 2 * NATIVE
CACHE_LINE = 64  # bytes
BLOCK = 10 if _WIDE else 5  # rows of a product that fit in the registers at once
SQUARE = 5 if _WIDE else 3  # and the side of a block of an outer product

_FLOAT, _INT, _INDEX = ir.FloatType(), ir.IntType(32), ir.IntType(64)
_VECTOR, _REGISTER = ir.VectorType(_FLOAT, LANES), ir.VectorType(_FLOAT, NATIVE)
_FUSE = ("contract",)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()
Lanes = Any  # for annotations


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _broadcast(builder: Any, scalar: Any) -> Any:
    vector = ir.VectorType(scalar.type, LANES)
    first = builder.insert_element(vector(ir.Undefined), scalar, _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, LANES)(None))


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    return value if kind == _LANES else _broadcast(builder, context.cast(builder, value, kind, types.float32))


def _data(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    return context.make_array(kind)(context, builder, value).data


def _at(builder: Any, data: Any, offset: Any, vector: Any = _VECTOR) -> Any:
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


def _scaled(builder: Any, index: Any, factor: int, plus: int = 0) -> Any:
    return builder.add(builder.mul(index, _INDEX(factor)), _INDEX(plus))


def _elementwise(emit: Callable[..., Any]) -> Any:
    """A function of two vectors, either of which may be a number."""

    def typed(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(
                builder,
                *(_as_lanes(context, builder, *pair) for pair in zip(values, signature.args, strict=True)),
            )

        return _LANES(left, right), generate

    return intrinsic(typed)


def _define(symbols: tuple[Any, ...], instruction: str) -> None:
    function = _elementwise(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FUSE))
    for symbol in symbols:
        overload(symbol)(lambda a, b: (lambda a, b: function(a, b)) if _LANES in (a, b) else None)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv,), "fdiv")
# Both keep a NaN in their first argument, so that divergence is not hidden.
at_most = _elementwise(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", b, a), b, a))
at_least = _elementwise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", b, a), b, a))
positive_or = _elementwise(
    lambda builder, a, b: builder.select(builder.fcmp_ordered("<=", a, _VECTOR(None)), b, a)
)


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    return _LANES(number), lambda context, builder, _, values: _as_lanes(context, builder, values[0], number)


@intrinsic
def get(typing: Any, rows: Any, row: Any) -> Any:
    """A row of a contiguous [..., LANES] array, counted through all its leading axes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = _data(context, builder, values[0], rows)
        return builder.load(_at(builder, data, _scaled(builder, values[1], LANES)), align=4)

    return _LANES(rows, types.int64), generate


@intrinsic
def put(typing: Any, rows: Any, row: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        data = _data(context, builder, values[0], rows)
        builder.store(values[2], _at(builder, data, _scaled(builder, values[1], LANES)), align=4)

    return types.none(rows, types.int64, _LANES), generate


@intrinsic
def load(typing: Any, array: Any, offset: Any, count: Any) -> Any:
    """`count` floats from a flat offset into a contiguous array, then zeros."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = _at(builder, _data(context, builder, values[0], array), values[1])
        result = cgutils.alloca_once(builder, _VECTOR)
        with builder.if_else(builder.icmp_signed("==", values[2], _INDEX(LANES)), likely=True) as (
            whole,
            part,
        ):
            with whole:
                builder.store(builder.load(source, align=4), result)
            with part:
                staging = cgutils.alloca_once(builder, _VECTOR)
                builder.store(_VECTOR(None), staging)
                cgutils.raw_memcpy(builder, staging, source, values[2], 4)
                builder.store(builder.load(staging), result)
        return builder.load(result)

    return _LANES(array, types.int64, types.int64), generate


@intrinsic
def store(typing: Any, array: Any, offset: Any, count: Any, vector: Any) -> Any:
    """The first `count` lanes, to a flat offset into a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        target = _at(builder, _data(context, builder, values[0], array), values[1])
        with builder.if_else(builder.icmp_signed("==", values[2], _INDEX(LANES)), likely=True) as (
            whole,
            part,
        ):
            with whole:
                builder.store(values[3], target, align=4)
            with part:
                staging = cgutils.alloca_once(builder, _VECTOR)
                builder.store(values[3], staging)
                cgutils.raw_memcpy(builder, target, staging, values[2], 4)

    return types.none(array, types.int64, types.int64, _LANES), generate


def _fold(builder: Any, vector: Any) -> Any:
    """The sum of a vector's lanes, by halving."""
    while (half := vector.type.count // 2) >= 1:
        picks = (ir.VectorType(_INT, half)(list(range(start, start + half))) for start in (0, half))
        vector = builder.fadd(*(builder.shuffle_vector(vector, vector, pick) for pick in picks))
    return builder.extract_element(vector, _INT(0))


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    return types.float32(_LANES), lambda context, builder, _, values: _fold(builder, values[0])


@intrinsic
def take_total(typing: Any, registers: Any, index: Any) -> Any:
    """The sum of one row of a contiguous [..., NATIVE] array, which is left at zero."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = _data(context, builder, values[0], registers)
        place = _at(builder, data, _scaled(builder, values[1], NATIVE), _REGISTER)
        register = builder.load(place, align=4)
        builder.store(_REGISTER(None), place, align=4)
        return _fold(builder, register)

    return types.float32(registers, types.int64), generate


def _prefetch(builder: Any, address: Any) -> None:
    """Only a hint, so any address is safe."""
    pointer = builder.inttoptr(address, cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [pointer.type, _INT, _INT, _INT])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [pointer, _INT(0), _INT(2), _INT(1)])


def _accumulate(builder: Any, slot: Any, left: Any, right: Any) -> None:
    builder.store(builder.fadd(builder.fmul(left, right, flags=_FUSE), builder.load(slot), flags=_FUSE), slot)


@intrinsic
def block_product(
    typing: Any, out: Any, out_row: Any, panels: Any, block: Any, rows: Any, first: Any, depth: Any, soon: Any
) -> Any:
    """`out[out_row + i] = sum over k of panels[block, k, i] * rows[first + k]`, for i < BLOCK and k < depth.

    `soon` is an address: `depth` cache lines from there are fetched while the processor multiplies.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        target, weights, source = (_data(context, builder, values[i], signature.args[i]) for i in (0, 2, 4))
        weights = builder.gep(weights, [_scaled(builder, builder.mul(values[3], values[6]), BLOCK)])
        source = builder.gep(source, [_scaled(builder, values[5], LANES)])
        sums = [cgutils.alloca_once_value(builder, _VECTOR(None)) for _ in range(BLOCK)]
        with cgutils.for_range(builder, values[6]) as loop:
            row = builder.load(_at(builder, source, _scaled(builder, loop.index, LANES)), align=4)
            _prefetch(builder, builder.add(values[7], _scaled(builder, loop.index, CACHE_LINE)))
            for i, slot in enumerate(sums):
                weight = builder.load(builder.gep(weights, [_scaled(builder, loop.index, BLOCK, i)]))
                _accumulate(builder, slot, _broadcast(builder, weight), row)
        for i, slot in enumerate(sums):
            place = _at(builder, target, _scaled(builder, values[1], LANES, i * LANES))
            builder.store(builder.load(slot), place, align=4)

    whole = types.int64
    return types.none(out, whole, panels, whole, rows, whole, whole, whole), generate


@intrinsic
def block_outer(
    typing: Any, sums: Any, block: Any, left: Any, left_rows: Any, right: Any, right_rows: Any, steps: Any
) -> Any:
    """`sums[block, i, j] += left[row + i] * right[row + j]` over `steps`, for i, j < SQUARE.

    Each side's rows are (first, stride between steps). A sum is kept as NATIVE lanes, for `take_total`.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        target, *sides = (_data(context, builder, values[i], signature.args[i]) for i in (0, 2, 4))
        spans = [cgutils.unpack_tuple(builder, values[i]) for i in (3, 5)]
        size = SQUARE * SQUARE
        places = [
            _at(builder, target, _scaled(builder, values[1], size * NATIVE, i * NATIVE), _REGISTER)
            for i in range(size)
        ]
        slots = [cgutils.alloca_once_value(builder, builder.load(place, align=4)) for place in places]
        with cgutils.for_range(builder, values[6]) as loop:
            rows = [builder.add(first, builder.mul(stride, loop.index)) for first, stride in spans]
            for half in range(0, LANES, NATIVE):

                def read(side: int, i: int, half: int = half) -> Any:
                    offset = _scaled(builder, rows[side], LANES, i * LANES + half)
                    return builder.load(_at(builder, sides[side], offset, _REGISTER), align=4)

                columns = [read(1, j) for j in range(SQUARE)]
                for i in range(SQUARE):
                    factor = read(0, i)
                    for j, column in enumerate(columns):
                        _accumulate(builder, slots[i * SQUARE + j], factor, column)
        for place, slot in zip(places, slots, strict=True):
            builder.store(builder.load(slot), place, align=4)

    whole, span = types.int64, types.UniTuple(types.int64, 2)
    return types.none(sums, whole, left, span, right, span, whole), generate
