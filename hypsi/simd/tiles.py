"""Tiles: tuples of blocks that stay in registers while a matrix product runs. Also a few float operations."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.containers import UniTuple
from numba.extending import intrinsic

from hypsi.simd.vector import address_of, broadcast, call_llvm

_INT32 = ir.IntType(32)


@intrinsic(prefer_literal=True)
def tile_of(typing: Any, block: Any, count: Any) -> Any:
    """A constant number of copies of the block."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    tile = UniTuple(block, count.literal_value)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_tuple(builder, tile, [arguments[0]] * tile.count)

    return tile(block, count), build


@intrinsic
def add_multiples(typing: Any, tile: Any, block: Any, factors: Any, stride: Any) -> Any:
    """Add the block, times factors[n * stride], to the tile's nth block."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, added = arguments[1].type, []
        for number, sums in enumerate(cgutils.unpack_tuple(builder, arguments[0])):
            offset = builder.mul(arguments[3], arguments[3].type(number))
            factor = builder.load(address_of(context, builder, factors, arguments[2], offset))
            added.append(
                call_llvm(builder, "fmuladd", kind, broadcast(builder, kind, factor), arguments[1], sums)
            )
        return context.make_tuple(builder, tile, added)

    return tile(tile, block, factors, types.intp), build


def _unary(name: str) -> Any:
    def operation(typing: Any, value: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return call_llvm(builder, name, arguments[0].type, *arguments)

        return value(value), build

    return intrinsic(operation)


square_root, magnitude, nearest_integer = _unary("sqrt"), _unary("fabs"), _unary("rint")


@intrinsic
def times_power_of_two(typing: Any, value: Any, exponent: Any) -> Any:
    """The exponents are whole numbers held as floats, and the result must be a normal float32."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integers = ir.VectorType(_INT32, value.lanes)
        moved = builder.shl(builder.fptosi(arguments[1], integers), integers([23] * value.lanes))
        return builder.bitcast(builder.add(builder.bitcast(arguments[0], integers), moved), arguments[0].type)

    return value(value, value), build
