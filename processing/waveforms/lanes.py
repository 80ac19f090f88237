"""Short vectors that stay in the processor's registers, for use inside kernels only.

Numba vectorises a loop, but keeps its running sums in memory. With these, a sum over traces or the state of a
filter never leaves the registers. LLVM maps them onto whatever vector instructions the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

_FLAGS = ("contract",)

# An intrinsic is called without its first argument, which a type checker cannot follow.
intrinsic: Any = extending.intrinsic


class _Lanes(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Lanes({dtype}, {count})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), lanes.count))


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, index: Any, lanes: _Lanes) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), context.get_value_type(lanes).as_pointer())


@intrinsic(prefer_literal=True)
def load(typing: Any, array: Any, index: Any, count: Any) -> Any:
    """A constant `count` of a contiguous array's values, from a flat index. Bounds are not checked."""
    if not isinstance(count, types.IntegerLiteral) or array.layout != "C":
        return None
    lanes = _Lanes(array.dtype, count.literal_value)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(
            _pointer(context, builder, array, arguments[0], arguments[1], lanes), align=array.dtype.bitwidth // 8
        )

    return lanes(array, types.intp, count), build


@intrinsic
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    if array.layout != "C" or array.dtype != lanes.dtype:
        return None

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(
            arguments[2],
            _pointer(context, builder, array, arguments[0], arguments[1], lanes),
            array.dtype.bitwidth // 8,
        )

    return types.none(array, types.intp, lanes), build


@intrinsic(prefer_literal=True)
def spread(typing: Any, value: Any, count: Any) -> Any:
    """One number in each of `count` lanes."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    lanes = _Lanes(value, count.literal_value)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        empty = context.get_value_type(lanes)(ir.Undefined)
        first = builder.insert_element(empty, arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), lanes.count)(None))

    return lanes(value, count), build


@intrinsic
def magnitude(typing: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, name = arguments[0].type, f"llvm.fabs.v{lanes.count}f{lanes.dtype.bitwidth}"
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(vector, [vector]), name)
        return builder.call(function, arguments)

    return lanes(lanes), build


@intrinsic
def where_above(typing: Any, test: Any, floor: Any, lanes: Any) -> Any:
    """`lanes` where `test` exceeds `floor`, and 0 elsewhere."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), arguments[2], arguments[2].type(None))

    return lanes(test, floor, lanes), build


@intrinsic
def any_reaches(typing: Any, lanes: Any, limits: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">=", *arguments), ir.IntType(lanes.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(lanes, limits), build


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Have the values at a flat index brought into the cache, for use soon. The index may lie outside the array."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address, word, word, word])
        value = _pointer(context, builder, array, arguments[0], arguments[1], _Lanes(array.dtype, 1))
        pointer = builder.bitcast(value, address)
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [pointer, word(0), word(2), word(1)])  # To read, into the second cache, as data.

    return types.none(array, types.intp), build


@intrinsic
def convert(typing: Any, lanes: Any, like: Any) -> Any:
    """Lanes of float32 as float64, or the reverse, to be like this number."""
    converted = _Lanes(like, lanes.count)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        cast = builder.fpext if like.bitwidth > lanes.dtype.bitwidth else builder.fptrunc
        return cast(arguments[0], context.get_value_type(converted))

    return converted(lanes, like), build


@intrinsic
def transpose_square(typing: Any, source: Any, start: Any, stride: Any, target: Any, place: Any, pitch: Any) -> Any:
    """Copy 8 x 8 values, whose rows are `stride` apart, to columns whose rows are `pitch` apart. Indices are flat."""
    if not (source.layout == target.layout == "C" and source.dtype == target.dtype):
        return None
    lanes, align = _Lanes(source.dtype, 8), source.dtype.bitwidth // 8

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def pointers(array_type: Any, array: Any, first: Any, step: Any) -> list[Any]:
            indices = (builder.add(first, builder.mul(step, step.type(row))) for row in range(8))
            return [_pointer(context, builder, array_type, array, index, lanes) for index in indices]

        rows = [builder.load(pointer, align=align) for pointer in pointers(source, *arguments[:3])]
        for size in 1, 2, 4:  # Swap the off-diagonal squares of each size.
            for row in (row for row in range(8) if not row & size):
                low = [lane - size + 8 if lane & size else lane for lane in range(8)]
                masks = (ir.VectorType(ir.IntType(32), 8)(mask) for mask in (low, [lane + size for lane in low]))
                rows[row], rows[row + size] = [
                    builder.shuffle_vector(rows[row], rows[row + size], one) for one in masks
                ]
        for row, pointer in zip(rows, pointers(target, *arguments[3:]), strict=True):
            builder.store(row, pointer, align)

    return types.none(source, types.intp, types.intp, target, types.intp, types.intp), build


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, one: Any, other: Any) -> Any:
        return one(one, other), lambda context, builder, _, pair: getattr(builder, instruction)(*pair, flags=_FLAGS)

    def choose(one, other):  # type: ignore[no-untyped-def]  # Numba wants the signature of the lambda.
        return (lambda one, other: apply(one, other)) if isinstance(one, _Lanes) and one == other else None

    overload(operation)(choose)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
