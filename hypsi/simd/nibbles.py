"""Dot products of four-bit numbers with signed bytes, four of each to a 32-bit lane."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.containers import UniTuple
from numba.extending import intrinsic

from hypsi.simd.vector import Vector, broadcast
from hypsi.simd.word_products import emit_pair_products

_INT16, _INT32 = ir.IntType(16), ir.IntType(32)


@intrinsic
def split_nibbles(typing: Any, words: Any) -> Any:
    """The lower and the upper four bits of every byte."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        upper = builder.lshr(arguments[0], kind([4] * kind.count))
        halves = [builder.and_(each, kind([0x0F0F0F0F] * kind.count)) for each in (arguments[0], upper)]
        return context.make_tuple(builder, signature.return_type, halves)

    return UniTuple(words, 2)(words), build


@intrinsic
def scaled_dot(typing: Any, nibbles: Any, factors: Any, scale: Any) -> Any:
    """In each lane, `scale` times the dot product of its nibbles with the signed bytes at `factors`.

    `nibbles` is a tuple of vectors, and `factors` points to an int32 of four bytes for each. `scale`, and
    the sum over any half of the numbers, must fit 16 bits.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = None
        for number, vector in enumerate(cgutils.unpack_tuple(builder, arguments[0])):
            word = builder.load(builder.gep(arguments[1], [_INT32(number)]))
            own = emit_pair_products(builder, vector, broadcast(builder, vector.type, word), 8)
            sums = own if sums is None else builder.add(sums, own)
        assert sums is not None
        scales = broadcast(builder, sums.type, builder.trunc(arguments[2], _INT16))
        return emit_pair_products(builder, sums, scales, 16)

    return nibbles.dtype(nibbles, factors, types.int64), build


@intrinsic
def floats_from_bits(typing: Any, value: Any) -> Any:
    """The int32 lanes, read as float32."""
    floats = Vector(types.float32, value.lanes)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(floats))

    return floats(value), build
