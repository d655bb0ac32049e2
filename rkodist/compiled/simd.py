"""Four floats in one SIMD register. Numba vectorizes long loops, but not the arithmetic of so short a vector."""

from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

LANES = 4
Vector = Any  # exists only inside kernels

_REGISTER = ir.VectorType(ir.DoubleType(), LANES)
_ZEROS = ir.Constant(_REGISTER, [0.0] * LANES)
_LANE = ir.IntType(32)


class _VectorType(types.Type):
    """The numba type of a vector of `LANES` floats."""

    def __init__(self) -> None:
        super().__init__("Vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    """The data model that stores a `_VectorType` in one LLVM vector register."""

    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, _REGISTER)


_VECTOR = _VectorType()


def _row_address(context: Any, builder: Any, kind: Any, table: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, table).data
    return builder.gep(builder.bitcast(data, _REGISTER.as_pointer()), [row])


def _shuffled(builder: Any, vector: Any, lanes: list[int]) -> Any:
    """Emit a vector of the given lanes of `vector`. The lane number `LANES` stands for the value 0."""
    mask = ir.Constant(ir.VectorType(_LANE, LANES), lanes)
    return builder.shuffle_vector(vector, ir.Constant(vector.type, None), mask)


def _shifted(builder: Any, vector: Any, by: int) -> Any:
    return _shuffled(builder, vector, [LANES] * by + list(range(LANES - by)))


def _spread(builder: Any, scalar: Any) -> Any:
    """Emit a vector with `scalar` in every lane."""
    vector = builder.insert_element(ir.Constant(ir.VectorType(scalar.type, LANES), None), scalar, _LANE(0))
    return _shuffled(builder, vector, [0] * LANES)


@intrinsic
def zeros(_: Any) -> Vector:
    """Return a vector of zeros."""
    return _VECTOR(), lambda *_: _ZEROS


@intrinsic
def load(_: Any, table: Any, row: Any) -> Vector:
    """Return a row of a contiguous float array with `LANES` columns, as a vector."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_row_address(context, builder, table, *values), align=8)

    return _VECTOR(table, types.int64), emit


@intrinsic
def store(_: Any, table: Any, row: Any, vector: Vector) -> Any:
    """Write a vector to a row of a contiguous float array with `LANES` columns."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _row_address(context, builder, table, *values[:2]), align=8)

    return types.none(table, types.int64, _VECTOR), emit


@intrinsic
def gather(_: Any, array: Any, start: Any, step: Any, low: Any, high: Any) -> Vector:
    """Return the entries at `start`, ``start + step`` and so on, with each index clipped to [`low`, `high`].

    Clipped one by one, the indices would be compiled into branches that are hard to predict.
    """

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        start, step, low, high = (_spread(builder, value) for value in values[1:])
        cells = builder.add(start, builder.mul(step, ir.Constant(step.type, list(range(LANES)))))
        for comparison, limit in ("<", low), (">", high):
            cells = builder.select(builder.icmp_signed(comparison, cells, limit), limit, cells)
        data = context.make_array(array)(context, builder, values[0]).data
        vector = _ZEROS
        for lane in map(_LANE, range(LANES)):
            cell = builder.zext(builder.extract_element(cells, lane), ir.IntType(64))
            vector = builder.insert_element(vector, builder.load(builder.gep(data, [cell])), lane)
        return vector

    return _VECTOR(array, *[types.int32] * 4), emit


@intrinsic
def add(_: Any, one: Vector, other: Vector) -> Vector:
    return _VECTOR(_VECTOR, _VECTOR), lambda context, builder, _, values: builder.fadd(*values)


@intrinsic
def subtract(_: Any, one: Vector, other: Vector) -> Vector:
    return _VECTOR(_VECTOR, _VECTOR), lambda context, builder, _, values: builder.fsub(*values)


@intrinsic
def shifted(_: Any, vector: Vector) -> Vector:
    """Return the vector with each entry one lane up, and 0 in the first."""
    return _VECTOR(_VECTOR), lambda context, builder, _, values: _shifted(builder, values[0], 1)


@intrinsic
def convolve(_: Any, one: Vector, other: Vector) -> Vector:
    """Return the first `LANES` entries of the convolution of two vectors."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        terms = (
            builder.fmul(_shuffled(builder, values[0], [lane] * LANES), _shifted(builder, values[1], lane))
            for lane in range(LANES)
        )
        return reduce(builder.fadd, terms)

    return _VECTOR(_VECTOR, _VECTOR), emit


@intrinsic
def dot(_: Any, one: Vector, other: Vector) -> Any:
    """Return the dot product of two vectors."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        sums = builder.fmul(*values)
        for partners in [2, 3, 0, 1], [1, 0, 3, 2]:
            sums = builder.fadd(sums, _shuffled(builder, sums, partners))
        return builder.extract_element(sums, _LANE(0))

    return types.float64(_VECTOR, _VECTOR), emit
