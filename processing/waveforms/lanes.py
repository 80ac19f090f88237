"""Short vectors that stay in the processor's registers, for use inside kernels only.

Numba vectorises a loop, but keeps its running sums in memory. With these, a sum over traces or the state of a
filter never leaves the registers. LLVM maps them onto whatever vector instructions the processor has.
"""

import math
import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model
from numpy.typing import NDArray

_FLAGS = ("contract",)

# An intrinsic is called without its first argument, which a type checker cannot follow.
intrinsic: Any = extending.intrinsic


def aligned_empty(*shape: int, dtype: type = np.float32) -> NDArray:
    """It starts on a line of the cache. NumPy's own alignment would split vectors between two lines."""
    memory: NDArray = np.empty(math.prod(shape) + 64, dtype)
    first = -memory.__array_interface__["data"][0] % 64 // memory.itemsize
    return memory[first : first + math.prod(shape)].reshape(shape)


class _Lanes(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count, self.is_whole = dtype, count, isinstance(dtype, types.Integer)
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


def _mask(lanes: Iterable[int]) -> Any:
    numbers = list(lanes)
    return ir.VectorType(ir.IntType(32), len(numbers))(numbers)


def _spaced(context: Any, builder: Any, array_type: Any, place: Any, lanes: _Lanes, parts: int) -> list[Any]:
    """Pointers to some parts. `place` holds the array, the index of the first, and how far apart they are."""
    array, first, pitch = place
    indices = (builder.add(first, builder.mul(pitch, pitch.type(part))) for part in range(parts))
    return [_pointer(context, builder, array_type, array, index, lanes) for index in indices]


@intrinsic(prefer_literal=True)
def load_spaced(typing: Any, array: Any, index: Any, pitch: Any, count: Any, parts: Any) -> Any:
    """Some `parts` of `count` values each that start `pitch` apart, as one. Their number is a power of two."""
    if not (isinstance(count, types.IntegerLiteral) and isinstance(parts, types.IntegerLiteral)) or array.layout != "C":
        return None

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        part = _Lanes(array.dtype, count.literal_value)
        pointers = _spaced(context, builder, array, arguments[:3], part, parts.literal_value)
        loaded = [builder.load(pointer, align=array.dtype.bitwidth // 8) for pointer in pointers]
        while len(loaded) > 1:
            both = _mask(range(2 * loaded[0].type.count))
            loaded = [builder.shuffle_vector(*pair, both) for pair in zip(loaded[::2], loaded[1::2], strict=True)]
        return loaded[0]

    lanes = _Lanes(array.dtype, count.literal_value * parts.literal_value)
    return lanes(array, types.intp, types.intp, count, parts), build


@intrinsic(prefer_literal=True)
def store_spaced(typing: Any, array: Any, index: Any, pitch: Any, lanes: Any, parts: Any) -> Any:
    if not isinstance(parts, types.IntegerLiteral) or array.layout != "C" or array.dtype != lanes.dtype:
        return None
    part = _Lanes(lanes.dtype, lanes.count // parts.literal_value)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for number, pointer in enumerate(_spaced(context, builder, array, arguments[:3], part, parts.literal_value)):
            mask = _mask(range(number * part.count, (number + 1) * part.count))
            builder.store(builder.shuffle_vector(arguments[3], arguments[3], mask), pointer, array.dtype.bitwidth // 8)

    return types.none(array, types.intp, types.intp, lanes, parts), build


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


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    """One of LLVM's own functions, whose result is like its first argument."""
    vector = arguments[0].type
    kind = ir.FunctionType(vector, [one.type for one in arguments])
    element = vector.element.intrinsic_name
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{vector.count}{element}")
    return builder.call(function, arguments)


@intrinsic
def magnitude(typing: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if lanes.is_whole:
            return _call(builder, "abs", *arguments, cgutils.false_bit)
        return _call(builder, "fabs", *arguments)

    return lanes(lanes), build


@intrinsic
def larger(typing: Any, one: Any, other: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return one(one, one), build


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
    """Lanes of the same type as this number. Floats round to the nearest integer, and integers can only widen."""
    converted = _Lanes(like, lanes.count)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given, wanted = arguments[0], context.get_value_type(converted)
        if like == lanes.dtype:
            return given
        if lanes.is_whole:
            return (builder.sext if converted.is_whole else builder.sitofp)(given, wanted)
        if converted.is_whole:
            return builder.fptosi(_call(builder, "rint", given), wanted)
        return (builder.fpext if like.bitwidth > lanes.dtype.bitwidth else builder.fptrunc)(given, wanted)

    return converted(lanes, like), build


@intrinsic(prefer_literal=True)
def summed(typing: Any, lanes: Any, count: Any) -> Any:
    """The sum of the parts that have `count` lanes each. Their number is a power of two."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total = arguments[0]
        while (half := total.type.count // 2) >= count.literal_value:
            masks = (_mask(range(first, first + half)) for first in (0, half))
            total = (builder.add if lanes.is_whole else builder.fadd)(
                *(builder.shuffle_vector(total, total, mask) for mask in masks)
            )
        return total

    return _Lanes(lanes.dtype, count.literal_value)(lanes, count), build


@intrinsic(prefer_literal=True)
def transpose_square(
    typing: Any, source: Any, start: Any, stride: Any, target: Any, place: Any, pitch: Any, count: Any
) -> Any:
    """Copy a square whose rows are `stride` apart, to columns whose rows are `pitch` apart. Indices are flat.

    Its side is a constant `count`, and a power of two.
    """
    if not (isinstance(count, types.IntegerLiteral) and source.layout == target.layout == "C"):
        return None
    side = count.literal_value
    lanes, align = _Lanes(source.dtype, side), source.dtype.bitwidth // 8

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        rows = [builder.load(one, align=align) for one in _spaced(context, builder, source, arguments[:3], lanes, side)]
        for size in (1 << bit for bit in range(side.bit_length() - 1)):  # Swap the off-diagonal squares of each size.
            for row in (row for row in range(side) if not row & size):
                low = [lane - size + side if lane & size else lane for lane in range(side)]
                masks = _mask(low), _mask(lane + size for lane in low)
                rows[row], rows[row + size] = [
                    builder.shuffle_vector(rows[row], rows[row + size], one) for one in masks
                ]
        for row, pointer in zip(rows, _spaced(context, builder, target, arguments[3:6], lanes, side), strict=True):
            builder.store(row, pointer, align)

    signature = types.none(source, types.intp, types.intp, target, types.intp, types.intp, count)
    return (signature, build) if source.dtype == target.dtype else None


def _define(operation: Callable[[Any, Any], Any], of_floats: str, of_integers: str) -> None:
    @intrinsic
    def apply(typing: Any, one: Any, other: Any) -> Any:
        instruction, flags = (of_integers, ()) if one.is_whole else (of_floats, _FLAGS)
        return one(one, other), lambda context, builder, _, pair: getattr(builder, instruction)(*pair, flags=flags)

    def choose(one, other):  # type: ignore[no-untyped-def]  # Numba wants the signature of the lambda.
        return (lambda one, other: apply(one, other)) if isinstance(one, _Lanes) and one == other else None

    overload(operation)(choose)


_define(operator.add, "fadd", "add")
_define(operator.sub, "fsub", "sub")
_define(operator.mul, "fmul", "mul")
_define(operator.truediv, "fdiv", "")
_define(operator.lshift, "", "shl")
_define(operator.rshift, "", "ashr")
