"""Rows: a fixed number of float32 lanes, a multiple of four, in as many registers as they need.

A row is a tuple of vectors, since LLVM takes a vector of an odd size apart into scalars. Sums across a row
run in one order, so that every instruction set rounds alike.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.containers import Tuple
from numba.extending import intrinsic

from hypsi.simd.target import FLOAT_LANES
from hypsi.simd.vector import Vector, address_of, broadcast, call_llvm, chosen_floats, lanes_of, larger_float

_GROUP = 4
_INT32 = ir.IntType(32)


def _places(builder: Any, address: Any, kind: Any) -> list[Any]:
    """A pointer to each vector of the row at `address`."""
    places, start = [], 0
    for part in kind.elements:
        places.append(builder.bitcast(builder.gep(address, [_INT32(start)]), part.as_pointer()))
        start += part.count
    return places


def _joined(builder: Any, kind: Any, parts: list[Any]) -> Any:
    row = ir.Constant(kind, ir.Undefined)
    for number, part in enumerate(parts):
        row = builder.insert_value(row, part, number)
    return row


@intrinsic(prefer_literal=True)
def load(typing: Any, memory: Any, offset: Any, lanes: Any) -> Any:
    """The row of a constant number of lanes, at a flat element offset of an array or pointer."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None
    whole, rest = divmod(lanes.literal_value, FLOAT_LANES)
    row = Tuple([Vector(memory.dtype)] * whole + [Vector(memory.dtype, _GROUP)] * (rest // _GROUP))

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = context.get_value_type(row)
        places = _places(builder, address_of(context, builder, memory, *arguments[:2]), kind)
        return _joined(builder, kind, [builder.load(place, align=1) for place in places])

    return row(memory, types.intp, lanes), build


@intrinsic
def store(typing: Any, memory: Any, offset: Any, row: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = _places(builder, address_of(context, builder, memory, *arguments[:2]), arguments[2].type)
        for part, place in zip(cgutils.unpack_tuple(builder, arguments[2]), places, strict=True):
            builder.store(part, place, align=1)

    return types.void(memory, types.intp, row), build


@intrinsic
def like(typing: Any, row: Any, value: Any) -> Any:
    """A row of the same size, with the value in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        return _joined(builder, kind, [broadcast(builder, part, arguments[1]) for part in kind.elements])

    return row(row, types.float32), build


def _by_parts(emit: Callable[..., Any]) -> Callable[..., Any]:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = zip(*(cgutils.unpack_tuple(builder, row) for row in arguments), strict=True)
        return _joined(builder, arguments[0].type, [emit(builder, *parts) for parts in operands])

    return build


def _binary(emit: Callable[..., Any]) -> Any:
    def operation(typing: Any, a: Any, b: Any) -> Any:
        return a(a, a), _by_parts(emit)

    return intrinsic(operation)


add, multiply, maximum = map(_binary, (ir.IRBuilder.fadd, ir.IRBuilder.fmul, larger_float))


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c."""
    return a(a, a, a), _by_parts(lambda builder, *parts: call_llvm(builder, "fmuladd", parts[0].type, *parts))


def _choosing(relation: str) -> Any:
    def operation(typing: Any, a: Any, b: Any, value: Any) -> Any:
        return a(a, a, a), _by_parts(lambda builder, *parts: chosen_floats(builder, relation, *parts))

    return intrinsic(operation)


# `value` in the lanes where a equals b, or is above it, and zero in the others.
where_equal, where_above = _choosing("=="), _choosing(">")


@intrinsic
def total(typing: Any, row: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def some(vector: Any, start: int, count: int) -> Any:
            return lanes_of(builder, vector, range(start, start + count))

        parts = cgutils.unpack_tuple(builder, arguments[0])
        sums = [some(part, start, _GROUP) for part in parts for start in range(0, part.type.count, _GROUP)]
        while len(sums) > 1:
            sums = [*sums[2:], builder.fadd(*sums[:2])]
        halves = builder.fadd(some(sums[0], 0, 2), some(sums[0], 2, 2))
        return builder.fadd(*(builder.extract_element(halves, _INT32(lane)) for lane in range(2)))

    return types.float32(row), build
