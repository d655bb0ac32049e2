"""Four floats in one SIMD register. Numba vectorizes long loops, but not the arithmetic of so short a vector."""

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
    def __init__(self) -> None:
        super().__init__("Vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, _REGISTER)


_VECTOR = _VectorType()


def _row_address(context: Any, builder: Any, kind: Any, table: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, table).data
    return builder.gep(builder.bitcast(data, _REGISTER.as_pointer()), [row])


def _shuffled(builder: Any, one: Any, other: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(one, other, ir.Constant(ir.VectorType(_LANE, LANES), lanes))


@intrinsic
def zeros(_: Any) -> Vector:
    return _VECTOR(), lambda *_: _ZEROS


@intrinsic
def load(_: Any, table: Any, row: Any) -> Vector:
    """A row of a contiguous float array with `LANES` columns."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_row_address(context, builder, table, *values), align=8)

    return _VECTOR(table, types.int64), emit


@intrinsic
def store(_: Any, table: Any, row: Any, vector: Vector) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _row_address(context, builder, table, *values[:2]), align=8)

    return types.none(table, types.int64, _VECTOR), emit


@intrinsic
def add_scaled(_: Any, total: Vector, factor: Any, vector: Vector) -> Vector:
    """``total + factor * vector``. It is not fused, so that every CPU rounds alike."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        spread = _shuffled(builder, builder.insert_element(_ZEROS, values[1], _LANE(0)), _ZEROS, [0] * LANES)
        return builder.fadd(values[0], builder.fmul(spread, values[2]))

    return _VECTOR(_VECTOR, types.float64, _VECTOR), emit


@intrinsic
def shifted(_: Any, vector: Vector) -> Vector:
    """Each entry one lane up, and 0 in the first."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _shuffled(builder, values[0], _ZEROS, [LANES, *range(LANES - 1)])

    return _VECTOR(_VECTOR), emit


@intrinsic
def dot(_: Any, one: Vector, other: Vector) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        sums = builder.fmul(*values)
        for partners in [2, 3, 0, 1], [1, 0, 3, 2]:
            sums = builder.fadd(sums, _shuffled(builder, sums, _ZEROS, partners))
        return builder.extract_element(sums, _LANE(0))

    return types.float64(_VECTOR, _VECTOR), emit
