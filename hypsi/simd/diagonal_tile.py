"""The inner loop of the diagonal filter, generated for each count of registers that a tile fills."""

import functools
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from hypsi.simd.target import VECTOR_BYTES
from hypsi.simd.vector import call_llvm, shifted

# Of AVX2's sixteen registers, the rest hold the sums that wait to jump, the floor and temporaries.
MOST_REGISTERS = 12
# Target letters between two chances to jump. They are read as one 64-bit word.
BLOCK = 8
# A jump lands this many letters into the next block, so that the processor need not wait for it.
LANDING = 4
# The bits of two neighbouring codes in a word.
PAIR_MASK = 0x1F1F
FLOOR = -128
# A profile of one tile fills no more lanes than this, and a wider vector would only load twice the bytes.
NARROW = min(32, VECTOR_BYTES)
# AVX-512 has the registers for two vectors side by side, which is quicker than two tiles in turn.
WIDE = 128 if VECTOR_BYTES == 64 else VECTOR_BYTES
_WHOLE = ir.IntType(64)
# What a block hands to the next tile. Bytes move cheaply only within parts of a vector of this size.
EDGE_BYTES = 16
# In each such part: the second vector's last byte, and then the first vector's bytes.
_PUSH_LAST = ir.Constant(
    ir.VectorType(ir.IntType(32), VECTOR_BYTES),
    [k - 1 if k % EDGE_BYTES else VECTOR_BYTES + k + EDGE_BYTES - 1 for k in range(VECTOR_BYTES)],
)


class _Shape(NamedTuple):
    registers: int
    lanes: int
    linked: bool


def _shapes() -> list[_Shape]:
    """From 32 lanes up, a profile that needs more fills over half of the registers."""
    sizes = range(1, MOST_REGISTERS + 1)
    large = [size for size in sizes if VECTOR_BYTES < 32 or 2 * size > MOST_REGISTERS]
    shapes = [_Shape(size, NARROW, False) for size in sizes]
    shapes += [_Shape(size, VECTOR_BYTES, linked) for size in large for linked in (False, True)]
    shapes += [_Shape(size, WIDE, False) for size in large if 3 * size > 2 * MOST_REGISTERS]
    return list(dict.fromkeys(shapes))


def _emit(builder: Any, shape: _Shape, arguments: Any) -> Any:
    registers, linked, kind = shape.registers, shape.linked, ir.VectorType(ir.IntType(8), shape.lanes)
    (table, rows, costs, edge_in, edge_out), first_word, words, blocks = arguments
    floor = ir.Constant(kind, [FLOOR] * shape.lanes)
    kept = [cgutils.alloca_once_value(builder, floor) for _ in range(registers + 2)]
    word_slot, block_slot = (cgutils.alloca_once_value(builder, start) for start in (first_word, _WHOLE(0)))
    body, again, done = (builder.append_basic_block() for _ in range(3))
    builder.branch(body)
    builder.position_at_end(body)
    word, block = builder.load(word_slot), builder.load(block_slot)
    *cells, waiting, best = map(builder.load, kept)
    leaving = ir.Constant(kind, ir.Undefined)

    def vector_at(address: Any, number: Any) -> Any:
        return builder.gep(builder.bitcast(address, kind.as_pointer()), [number])

    def add_from(sums: Any, address: Any, number: int) -> Any:
        scores = builder.load(vector_at(address, _WHOLE(number)), align=1)
        return call_llvm(builder, "sadd.sat", kind, sums, scores)

    def larger(a: Any, b: Any) -> Any:
        return call_llvm(builder, "smax", kind, a, b)

    def next_lane(sums: Any, slot: int) -> Any:
        if not linked:
            return shifted(builder, sums, floor, 1)
        # A store for each would cost more than the sums do, so a block's last lanes leave together.
        nonlocal leaving
        leaving = builder.shuffle_vector(leaving, sums, _PUSH_LAST)
        place = builder.mul(block, _WHOLE(-EDGE_BYTES))
        if slot == BLOCK:
            builder.store(leaving, vector_at(builder.gep(edge_out, [place]), _WHOLE(0)), align=1)
        place = builder.add(place, _WHOLE(BLOCK + 1 - EDGE_BYTES - slot))
        entering = builder.load(vector_at(builder.gep(edge_in, [place]), _WHOLE(0)), align=1)
        return shifted(builder, sums, entering, 1)

    for step in range(0, BLOCK, 2):
        pair = builder.and_(builder.lshr(word, _WHOLE(8 * step)), _WHOLE(PAIR_MASK))
        row = builder.gep(table, [builder.zext(builder.load(builder.gep(rows, [pair])), _WHOLE)])
        for slot in (step, step + 1):
            cells = [next_lane(cells[-1], slot), *cells[:-1]]
        cells = [add_from(cells[k], row, k) for k in reversed(range(registers))][::-1]
        if step + 2 == LANDING:
            cells = [larger(cell, waiting) for cell in cells]
    top = functools.reduce(larger, cells)
    jumped = add_from(larger(top, next_lane(top, BLOCK)), costs, 0)
    waiting = larger(jumped, add_from(waiting, costs, 1))
    best = larger(best, top)
    for slot, value in zip(kept, [*cells, waiting, best], strict=True):
        builder.store(value, slot)
    builder.cbranch(builder.icmp_signed("<", block, blocks), again, done)

    builder.position_at_end(again)
    builder.store(builder.load(builder.gep(words, [block]), align=1), word_slot)
    builder.store(builder.add(block, _WHOLE(1)), block_slot)
    builder.branch(body)
    builder.position_at_end(done)
    return call_llvm(builder, "vector.reduce.smax", kind.element, best)


@intrinsic
def best_in_tile(typing: Any, shape: Any, tile: Any, word: Any, codes: Any, blocks: Any) -> Any:
    """The best saturating sum in one tile, counted up from FLOOR. `shape` is its registers, its lanes, and
    whether it is linked to other tiles.

    The target is the letters of `word`, lowest byte first, and then `blocks` more blocks at `codes`. Letters
    are added two at a time, which halves the work. `tile` is five pointers:

    - scores, with a row for each pair of letters, and column lane * registers + k in the row's vector k
    - the offset of each pair's row, by the pair's two bytes
    - two vectors: what a jump adds, and what a further block of waiting adds
    - if `linked`, the last lanes of the tile before, and room for this one's: EDGE_BYTES a block,
      downwards from the end of the vector at each pointer
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (count, lanes, links), (pointers, first_word, letters, more) = (
            cgutils.unpack_tuple(builder, arguments[0]),
            arguments[1:],
        )
        work = (
            cgutils.unpack_tuple(builder, pointers),
            first_word,
            builder.bitcast(letters, _WHOLE.as_pointer()),
            more,
        )
        result = cgutils.alloca_once_value(builder, ir.IntType(8)(FLOOR))
        done = builder.append_basic_block()
        number = builder.add(count, lanes)
        cases = builder.switch(builder.select(links, builder.neg(number), number), done)
        for each in _shapes():
            block = builder.append_basic_block()
            cases.add_case(count.type((each.registers + each.lanes) * (-1 if each.linked else 1)), block)
            builder.position_at_end(block)
            builder.store(_emit(builder, each, work), result)
            builder.branch(done)
        builder.position_at_end(done)
        return builder.load(result)

    return types.int8(shape, tile, types.int64, codes, types.intp), build
