"""Products of 16-bit words, which do the work of two floats in each 32-bit lane. Every set rounds alike."""

import functools
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.containers import UniTuple
from numba.extending import intrinsic

from hypsi.simd.blocks import BLOCK
from hypsi.simd.target import VECTOR_BYTES
from hypsi.simd.vector import FEATURES, Vector, address_of, broadcast, joined, lanes_of

_INT16, _INT32 = ir.IntType(16), ir.IntType(32)
_SUMS = ir.VectorType(_INT32, BLOCK)
# For each register size: the feature that x86 needs, and its instructions for 8-bit and for 16-bit numbers.
_X86 = {
    64: ("avx512bw", {8: "avx512.pmaddubs.w.512", 16: "avx512.pmaddw.d.512"}),
    32: ("avx2", {8: "avx2.pmadd.ub.sw", 16: "avx2.pmadd.wd"}),
    16: ("ssse3", {8: "ssse3.pmadd.ub.sw.128", 16: "sse2.pmadd.wd"}),
}
_FEATURE, _INSTRUCTIONS = _X86[VECTOR_BYTES]


def emit_pair_products(builder: Any, a: Any, b: Any, bits: int) -> Any:
    """Multiplies two registers as integers of so many bits, and adds neighbours into lanes twice as wide."""
    count = VECTOR_BYTES * 8 // bits
    given, result = ir.VectorType(ir.IntType(bits), count), ir.VectorType(ir.IntType(2 * bits), count // 2)
    a, b = builder.bitcast(a, given), builder.bitcast(b, given)
    if FEATURES.get(_FEATURE):
        signature, name = ir.FunctionType(result, [given, given]), f"llvm.x86.{_INSTRUCTIONS[bits]}"
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [a, b])

    def every_other(value: Any, first: int) -> Any:
        return builder.sext(lanes_of(builder, value, range(first, count, 2)), result)

    return builder.add(*(builder.mul(every_other(a, first), every_other(b, first)) for first in (0, 1)))


def _block_products(builder: Any, a: Any, b: Any) -> Any:
    lanes = VECTOR_BYTES // 4
    parts = [range(first, first + lanes) for first in range(0, BLOCK, lanes)]
    factors = ([lanes_of(builder, block, part) for block in (a, b)] for part in parts)
    return joined(builder, [emit_pair_products(builder, a, b, 16) for a, b in factors])


def _block_at(builder: Any, address: Any, offset: Any) -> Any:
    return builder.load(builder.bitcast(builder.gep(address, [offset]), _SUMS.as_pointer()), align=1)


def _pair_at(builder: Any, address: Any, offset: Any) -> Any:
    place = builder.bitcast(builder.gep(address, [offset]), _INT32.as_pointer())
    return broadcast(builder, _SUMS, builder.load(place))


@intrinsic(prefer_literal=True)
def load_blocks(typing: Any, memory: Any, stride: Any, count: Any) -> Any:
    """A constant number of blocks of pairs, which lie `stride` lanes apart."""
    return _loading(_block_at, memory, count)


@intrinsic(prefer_literal=True)
def load_pairs(typing: Any, memory: Any, stride: Any, count: Any) -> Any:
    """The same for single pairs, each of which fills a block."""
    return _loading(_pair_at, memory, count)


def _loading(load: Callable[..., Any], memory: Any, count: Any) -> Any:
    if not isinstance(count, types.IntegerLiteral):
        return None
    tile = UniTuple(Vector(types.int32, BLOCK), count.literal_value)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        offsets = (builder.mul(arguments[1], arguments[1].type(n)) for n in range(tile.count))
        return context.make_tuple(builder, tile, [load(builder, arguments[0], each) for each in offsets])

    return tile(memory, types.intp, count), build


@intrinsic
def dot_product(typing: Any, first: Any, second: Any) -> Any:
    """Of two tuples of blocks of pairs, lane by lane, as floats."""
    result = Vector(types.float32, BLOCK)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        factors = zip(*(cgutils.unpack_tuple(builder, each) for each in arguments), strict=True)
        products, kind = [_block_products(builder, *pair) for pair in factors], context.get_value_type(result)
        # Two sums, which run side by side. As integers, LLVM would join them in one long chain.
        sums = (functools.reduce(builder.add, products[start::2]) for start in (0, 1))
        return builder.fadd(*(builder.sitofp(each, kind) for each in sums))

    return result(first, second), build


@intrinsic
def add_pair_multiples(typing: Any, tile: Any, block: Any, pairs: Any) -> Any:
    """Add the block's pairs, times `pairs[n]`, to the tile's nth block of int32."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        added = [
            builder.add(
                sums, _block_products(builder, arguments[1], _pair_at(builder, arguments[2], _INT32(n)))
            )
            for n, sums in enumerate(cgutils.unpack_tuple(builder, arguments[0]))
        ]
        return context.make_tuple(builder, tile, added)

    return tile(tile, block, pairs), build


@intrinsic
def as_pairs(typing: Any, lower: Any, upper: Any) -> Any:
    """Two blocks of floats from 0 to 32,000, rounded, as the two words of each lane. The type stays."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        # Adding this leaves the nearest integer in a float's lowest bits.
        low, high = (
            builder.bitcast(builder.fadd(each, kind([2.0**23] * BLOCK)), _SUMS) for each in arguments
        )
        low, high = builder.and_(low, _SUMS([0xFFFF] * BLOCK)), builder.shl(high, _SUMS([16] * BLOCK))
        return builder.bitcast(builder.or_(low, high), kind)

    return lower(lower, lower), build


@intrinsic
def store_words(typing: Any, memory: Any, offset: Any, block: Any) -> Any:
    """Store a block of floats as int16, without their fractions."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = builder.trunc(builder.fptosi(arguments[2], _SUMS), ir.VectorType(_INT16, BLOCK))
        address = address_of(context, builder, memory, *arguments[:2])
        builder.store(words, builder.bitcast(address, words.type.as_pointer()), align=1)

    return types.void(memory, types.intp, block), build


@intrinsic
def four_columns(typing: Any, rows: Any, stride: Any) -> Any:
    """The first four pairs of BLOCK rows that lie `stride` elements apart, as a block for each column."""
    columns = UniTuple(Vector(types.int32, BLOCK), 4)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def start_of(row: int) -> Any:
            place = builder.gep(arguments[0], [builder.mul(arguments[1], arguments[1].type(row))])
            return builder.load(builder.bitcast(place, ir.VectorType(_INT32, 4).as_pointer()), align=1)

        # Lanes move cheaply only within each group of four, so the loads do the rest.
        parts = [joined(builder, [start_of(row) for row in range(first, BLOCK, 4)]) for first in range(4)]
        for lower, (a, b, c, d) in (
            ((0, BLOCK, 1, BLOCK + 1), (0, 1, 2, 3)),
            ((0, 1, BLOCK, BLOCK + 1), (0, 2, 1, 3)),
        ):
            orders = [[group + half + k for group in range(0, BLOCK, 4) for k in lower] for half in (0, 2)]
            pairs = (parts[a], parts[b]), (parts[c], parts[d])
            parts = [builder.shuffle_vector(*pair, _SUMS(order)) for pair in pairs for order in orders]
        return context.make_tuple(builder, columns, parts)

    return columns(rows, types.intp), build
