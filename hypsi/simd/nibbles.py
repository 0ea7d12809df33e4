"""Dot products of four-bit numbers with signed bytes, four of each to a 32-bit lane."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.containers import UniTuple
from numba.extending import intrinsic

from hypsi.simd.target import VECTOR_BYTES, host_features
from hypsi.simd.vector import Vector, broadcast

_INT8, _INT16, _INT32 = ir.IntType(8), ir.IntType(16), ir.IntType(32)
# For each register size: the feature that x86 needs, and its instructions for bytes and for 16-bit words.
_X86 = {
    64: ("avx512bw", "avx512.pmaddubs.w.512", "avx512.pmaddw.d.512"),
    32: ("avx2", "avx2.pmadd.ub.sw", "avx2.pmadd.wd"),
    16: ("ssse3", "ssse3.pmadd.ub.sw.128", "sse2.pmadd.wd"),
}
_FEATURE, _FOR_BYTES, _FOR_WORDS = _X86[VECTOR_BYTES]


def _paired_products(builder: Any, a: Any, b: Any, narrow: Any, instruction: str) -> Any:
    """Multiplies the `narrow` integers of a and b, and adds neighbours into lanes twice as wide."""
    count = VECTOR_BYTES * 8 // narrow.width
    given, result = ir.VectorType(narrow, count), ir.VectorType(ir.IntType(2 * narrow.width), count // 2)
    a, b = builder.bitcast(a, given), builder.bitcast(b, given)
    if host_features().get(_FEATURE):
        signature = ir.FunctionType(result, [given, given])
        function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.x86.{instruction}")
        return builder.call(function, [a, b])

    def every_other(value: Any, first: int) -> Any:
        order = ir.VectorType(_INT32, count // 2)(list(range(first, count, 2)))
        return builder.sext(builder.shuffle_vector(value, value, order), result)

    return builder.add(*(builder.mul(every_other(a, first), every_other(b, first)) for first in (0, 1)))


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
            own = _paired_products(builder, vector, broadcast(builder, vector.type, word), _INT8, _FOR_BYTES)
            sums = own if sums is None else builder.add(sums, own)
        assert sums is not None
        scales = broadcast(builder, sums.type, builder.trunc(arguments[2], _INT16))
        return _paired_products(builder, sums, scales, _INT16, _FOR_WORDS)

    return nibbles.dtype(nibbles, factors, types.int64), build


@intrinsic
def floats_from_bits(typing: Any, value: Any) -> Any:
    """The int32 lanes, read as float32."""
    floats = Vector(types.float32, value.lanes)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(floats))

    return floats(value), build
