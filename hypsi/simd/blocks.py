"""Blocks: vectors of a fixed number of lanes, which LLVM splits into as many registers as they need.

What is computed in them does not depend on the instruction set. The operations of `vector.py` apply too.
"""

from typing import Any

from llvmlite import ir
from numba.core import types
from numba.core.types.containers import UniTuple
from numba.extending import intrinsic

from hypsi.simd.vector import Vector, address_of, broadcast, call_llvm, lanes_of

BLOCK_BYTES = 64
# The float32 lanes of a block.
BLOCK = BLOCK_BYTES // 4


def _block_of(element: Any) -> Vector:
    return Vector(element, BLOCK_BYTES * 8 // element.bitwidth)


@intrinsic
def load(typing: Any, memory: Any, offset: Any) -> Any:
    """The block at a flat element offset of an array or pointer."""
    block = _block_of(memory.dtype)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = address_of(context, builder, memory, *arguments)
        return builder.load(builder.bitcast(address, context.get_value_type(block).as_pointer()), align=1)

    return block(memory, types.intp), build


@intrinsic
def store(typing: Any, memory: Any, offset: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = address_of(context, builder, memory, *arguments[:2])
        builder.store(arguments[2], builder.bitcast(address, arguments[2].type.as_pointer()), align=1)

    return types.void(memory, types.intp, _block_of(memory.dtype)), build


def _filling(element: Any) -> Any:
    def operation(typing: Any, value: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return broadcast(builder, context.get_value_type(signature.return_type), arguments[0])

        return _block_of(element)(element), build

    return intrinsic(operation)


# A block with a number in every lane.
floats, integers, words, signed_bytes = map(_filling, (types.float32, types.int32, types.int16, types.int8))


@intrinsic
def reverse(typing: Any, value: Any) -> Any:
    order = list(reversed(range(value.lanes)))
    return value(value), lambda context, builder, signature, arguments: lanes_of(builder, arguments[0], order)


@intrinsic
def spread_last(typing: Any, value: Any) -> Any:
    """The last lane, in every lane."""
    order = [value.lanes - 1] * value.lanes
    return value(value), lambda context, builder, signature, arguments: lanes_of(builder, arguments[0], order)


@intrinsic
def spread_largest(typing: Any, value: Any) -> Any:
    """The largest lane, in every lane. It is for floats that are not negative, whose bits are in order."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], ir.VectorType(ir.IntType(32), BLOCK))
        for distance in (8, 4, 2, 1):
            other = lanes_of(builder, bits, [lane ^ distance for lane in range(BLOCK)])
            bits = call_llvm(builder, "smax", bits.type, bits, other)
        return builder.bitcast(bits, arguments[0].type)

    return value(value), build


@intrinsic
def first_lane(typing: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(arguments[0], ir.IntType(32)(0))

    return value.element(value), build


@intrinsic(prefer_literal=True)
def spread_middle(typing: Any, value: Any, half: Any) -> Any:
    """In each group of 2 * `half` lanes, the upper half gets the last lane of the lower, for prefix sums."""
    if not isinstance(half, types.IntegerLiteral):
        return None
    size = half.literal_value
    order = [min(lane, lane - lane % (2 * size) + size - 1) for lane in range(value.lanes)]
    return value(value, half), lambda context, builder, signature, arguments: lanes_of(
        builder, arguments[0], order
    )


@intrinsic
def lanes_above(typing: Any, a: Any, b: Any) -> Any:
    """A bit for each lane in which a is above b."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        compare = builder.fcmp_ordered if isinstance(a.element, types.Float) else builder.icmp_signed
        bits = builder.bitcast(compare(">", *arguments), ir.IntType(a.lanes))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(a, a), build


@intrinsic
def only(typing: Any, value: Any, bits: Any) -> Any:
    """Zero in the lanes whose bit is not set."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        narrow = builder.trunc(arguments[1], ir.IntType(value.lanes))
        chosen = builder.bitcast(narrow, ir.VectorType(ir.IntType(1), value.lanes))
        return builder.select(chosen, arguments[0], ir.Constant(arguments[0].type, None))

    return value(value, types.int64), build


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.int64), build


@intrinsic
def highest_bit(typing: Any, bits: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sub(ir.IntType(64)(63), builder.ctlz(arguments[0], ir.IntType(1)(1)))

    return types.int64(types.int64), build


@intrinsic
def to_floats(typing: Any, value: Any) -> Any:
    """A block of int32 as float32."""
    block = _block_of(types.float32)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sitofp(arguments[0], context.get_value_type(block))

    return block(value), build


@intrinsic
def as_floats(typing: Any, value: Any) -> Any:
    """The two float32 blocks that a block of int16 fills."""
    halves = UniTuple(_block_of(types.float32), 2)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = [lanes_of(builder, arguments[0], list(range(at, at + BLOCK))) for at in (0, BLOCK)]
        kind = context.get_value_type(halves.dtype)
        return context.make_tuple(builder, halves, [builder.sitofp(part, kind) for part in parts])

    return halves(value), build
