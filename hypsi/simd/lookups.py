"""Scoring 32 places of a database at once, one in each byte lane, against the same columns."""

from typing import Any

from llvmlite import ir
from numba.core import types
from numba.core.types.containers import UniTuple
from numba.extending import intrinsic

from hypsi.simd.vector import Vector, broadcast, joined, lanes_of

LANES = 32
# Bytes move cheaply only within parts of a vector of this size.
PART = 16
_BYTE, _INT16, _INT32 = ir.IntType(8), ir.IntType(16), ir.IntType(32)
_BYTES = ir.VectorType(_BYTE, LANES)
_CODES = Vector(types.int8, LANES)


def _loaded(builder: Any, address: Any, element: Any, count: int) -> Any:
    return builder.load(builder.bitcast(address, ir.VectorType(element, count).as_pointer()), align=1)


@intrinsic
def in_all_lanes(typing: Any, value: Any) -> Any:
    return _CODES(types.int8), lambda context, builder, signature, arguments: broadcast(
        builder, _BYTES, arguments[0]
    )


@intrinsic
def looked_up(typing: Any, table: Any, codes: Any) -> Any:
    """`table[code & 31]` in each lane. LLVM turns this into the byte shuffles that the processor has."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        scores, found = _loaded(builder, arguments[0], _BYTE, LANES), _BYTES(ir.Undefined)
        places = builder.and_(arguments[1], _BYTES([31] * LANES))
        for lane in map(_INT32, range(LANES)):
            found = builder.insert_element(
                found, builder.extract_element(scores, builder.extract_element(places, lane)), lane
            )
        return found

    return _CODES(table, codes), build


@intrinsic
def unpacked_letters(typing: Any, entries: Any, count: Any) -> Any:
    """The eight lowest 5-bit fields of LANES 64-bit entries, highest first. Other bits lie above each.

    Lanes from `count` on hold nothing of use, which spares reading their memory.
    """
    letters = UniTuple(_CODES, 8)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def lowered(value: Any, bits: int, narrow: Any) -> Any:
            return builder.trunc(
                builder.lshr(value, value.type([bits] * LANES)), ir.VectorType(narrow, LANES)
            )

        def eight_from(first: Any) -> Any:
            first = builder.select(builder.icmp_signed("<", first, arguments[1]), first, first.type(0))
            return _loaded(builder, builder.gep(arguments[0], [first]), _INT32, 16)

        halves = joined(builder, [eight_from(arguments[1].type(first)) for first in range(0, LANES, 8)])
        lower, upper = (lanes_of(builder, halves, range(first, 2 * LANES, 2)) for first in (0, 1))
        top = builder.or_(
            builder.lshr(lower, lower.type([30] * LANES)), builder.shl(upper, upper.type([2] * LANES))
        )
        threes = [lowered(lower, 0, _INT16), lowered(lower, 15, _INT16), lowered(top, 0, _INT16)]
        fields = [lowered(threes[n // 3], 5 * (n % 3), _BYTE) for n in reversed(range(8))]
        return context.make_tuple(builder, letters, fields)

    return letters(entries, types.intp), build


@intrinsic
def letters_from(typing: Any, residues: Any, positions: Any) -> Any:
    """For each of LANES positions, the PART letters from there on. The nth vector has every nth letter."""
    letters = UniTuple(_CODES, PART)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def stretch(lane: int) -> Any:
            position = builder.load(builder.gep(arguments[1], [_INT32(lane)]))
            return _loaded(builder, builder.gep(arguments[0], [position]), _BYTE, PART)

        rows = [joined(builder, [stretch(lane), stretch(lane + PART)]) for lane in range(PART)]
        orders = [
            ir.VectorType(_INT32, LANES)(
                [k // PART * PART + half + k % PART // 2 + k % 2 * LANES for k in range(LANES)]
            )
            for half in (0, PART // 2)
        ]
        # Four perfect shuffles turn rows into columns.
        for _ in range(4):
            pairs = zip(rows[: PART // 2], rows[PART // 2 :], strict=True)
            rows = [builder.shuffle_vector(*pair, order) for pair in pairs for order in orders]
        return context.make_tuple(builder, letters, rows)

    return letters(residues, positions), build
