"""The inner loop of the diagonal filter, generated for each count of registers that a tile fills."""

import functools
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.containers import UniTuple
from numba.extending import intrinsic

from hypsi.core.alphabet import UNKNOWN
from hypsi.simd.target import VECTOR_BYTES
from hypsi.simd.vector import call_llvm, joined, shifted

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
# What one tile may have. AVX-512 can hold two vectors side by side, which is quicker than two tiles in turn.
LANE_COUNTS = (32, 64, 96, 128) if VECTOR_BYTES == 64 else (VECTOR_BYTES,)
WIDE = LANE_COUNTS[-1]
# A small tile mostly waits for its own sums, so two targets run side by side. Larger ones gained nothing.
PAIRED_CELLS = NARROW * (7 if VECTOR_BYTES == 64 else 5)
_WHOLE = ir.IntType(64)
_UNKNOWN_BLOCK = _WHOLE(int.from_bytes(bytes([UNKNOWN] * BLOCK)))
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
    shapes += [
        _Shape(size, lanes, False) for size in large if 3 * size > 2 * MOST_REGISTERS for lanes in LANE_COUNTS
    ]
    return list(dict.fromkeys(shapes))


def _three_quarters(builder: Any, start: Any, quarter: int) -> Any:
    """A vector whose last quarter is not loaded, but zero."""

    def part(at: int, size: int) -> Any:
        kind = ir.VectorType(ir.IntType(8), size)
        return builder.load(builder.bitcast(builder.gep(start, [_WHOLE(at)]), kind.as_pointer()), align=1)

    third = part(2 * quarter, quarter)
    return joined(builder, [part(0, 2 * quarter), joined(builder, [third, third.type(None)])])


def _emit(builder: Any, shape: _Shape, tile: list[Any], targets: list[list[Any]]) -> list[Any]:
    """The loop over the blocks of one or two targets. The first is the longer."""
    # LLVM takes a vector apart unless its size is a power of two. Spare lanes score 0.
    kind = ir.VectorType(ir.IntType(8), 1 << (shape.lanes - 1).bit_length())
    floor, unknown = kind([FLOOR] * kind.count), cgutils.alloca_once_value(builder, _UNKNOWN_BLOCK)
    kept = [[cgutils.alloca_once_value(builder, floor) for _ in range(shape.registers + 2)] for _ in targets]
    word_slots = [cgutils.alloca_once_value(builder, word) for word, _, _ in targets]
    block_slot = cgutils.alloca_once_value(builder, _WHOLE(0))
    body, again, done = (builder.append_basic_block() for _ in range(3))
    builder.branch(body)
    builder.position_at_end(body)
    block = builder.load(block_slot)
    for slots, word_slot in zip(kept, word_slots, strict=True):
        sums = _emit_block(
            builder, shape, tile, (builder.load(word_slot), block), [*map(builder.load, slots)]
        )
        for slot, value in zip(slots, sums, strict=True):
            builder.store(value, slot)
    builder.cbranch(builder.icmp_signed("<", block, targets[0][2]), again, done)

    builder.position_at_end(again)
    for word_slot, (_, codes, blocks) in zip(word_slots, targets, strict=True):
        place = builder.gep(builder.bitcast(codes, _WHOLE.as_pointer()), [block])
        # After its end, the shorter target reads letters that add nothing.
        place = builder.select(builder.icmp_signed("<", block, blocks), place, unknown)
        builder.store(builder.load(place, align=1), word_slot)
    builder.store(builder.add(block, _WHOLE(1)), block_slot)
    builder.branch(body)
    builder.position_at_end(done)
    return [call_llvm(builder, "vector.reduce.smax", kind.element, builder.load(own[-1])) for own in kept]


def _emit_block(
    builder: Any, shape: _Shape, tile: list[Any], letters: tuple[Any, Any], sums: list[Any]
) -> list[Any]:
    """`letters` are a block's word and its number. `sums` are the cells, the waiting ones and the best."""
    (table, rows, costs, edge_in, edge_out), (word, block), (*cells, waiting, best) = tile, letters, sums
    kind = best.type
    floor, leaving = kind([FLOOR] * kind.count), kind(ir.Undefined)

    def vector_at(address: Any, number: Any) -> Any:
        return builder.gep(builder.bitcast(address, kind.as_pointer()), [number])

    def add_from(sums: Any, address: Any, number: int) -> Any:
        start = builder.gep(address, [_WHOLE(number * shape.lanes)])
        if shape.lanes == kind.count:
            scores = builder.load(vector_at(start, _WHOLE(0)), align=1)
        else:
            scores = _three_quarters(builder, start, kind.count // 4)
        return call_llvm(builder, "sadd.sat", kind, sums, scores)

    def larger(a: Any, b: Any) -> Any:
        return call_llvm(builder, "smax", kind, a, b)

    def next_lane(sums: Any, slot: int) -> Any:
        if not shape.linked:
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
        cells = [add_from(cells[k], row, k) for k in reversed(range(shape.registers))][::-1]
        if step + 2 == LANDING:
            cells = [larger(cell, waiting) for cell in cells]
    top = functools.reduce(larger, cells)
    jumped = add_from(larger(top, next_lane(top, BLOCK)), costs, 0)
    return [*cells, larger(jumped, add_from(waiting, costs, 1)), larger(best, top)]


@intrinsic
def best_in_tile(typing: Any, shape: Any, tile: Any, targets: Any) -> Any:
    """The best saturating sums in one tile, counted up from FLOOR. `shape` is its registers, its lanes, and
    whether it is linked to other tiles.

    Of the two `targets`, the second is run only if the tile has at most PAIRED_CELLS, and is not the longer.
    Each is a word with its first letters, lowest byte first, and the place and number of its further blocks.
    Letters are added two at a time, which halves the work. `tile` is five pointers:

    - scores, with a row for each pair of letters, and column lane * registers + k in the row's vector k
    - the offset of each pair's row, by the pair's two bytes
    - two vectors: what a jump adds, and what a further block of waiting adds
    - if `linked`, the last lanes of the tile before, and room for this one's: EDGE_BYTES a block,
      downwards from the end of the vector at each pointer
    """
    bests = UniTuple(types.int8, 2)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (count, lanes, links), pointers, both = (cgutils.unpack_tuple(builder, each) for each in arguments)
        both = [cgutils.unpack_tuple(builder, each) for each in both]
        results = [cgutils.alloca_once_value(builder, ir.IntType(8)(FLOOR)) for _ in both]
        done, number = builder.append_basic_block(), builder.add(count, lanes)
        cases = builder.switch(builder.select(links, builder.neg(number), number), done)
        for each in _shapes():
            block = builder.append_basic_block()
            cases.add_case(count.type((each.registers + each.lanes) * (-1 if each.linked else 1)), block)
            builder.position_at_end(block)
            is_paired = each.registers * each.lanes <= PAIRED_CELLS and not each.linked
            for best, result in zip(
                _emit(builder, each, pointers, both[: 1 + is_paired]), results, strict=False
            ):
                builder.store(best, result)
            builder.branch(done)
        builder.position_at_end(done)
        return context.make_tuple(builder, bests, [builder.load(each) for each in results])

    return bests(shape, tile, targets), build
