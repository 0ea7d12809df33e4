"""The diagonal filter's kernels, which lay out a profile's tables and run targets through its tiles."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from hypsi.core.alphabet import UNKNOWN
from hypsi.simd.diagonal_tile import (
    BLOCK,
    EDGE_BYTES,
    FLOOR,
    LANE_COUNTS,
    MOST_REGISTERS,
    NARROW,
    PAIR_MASK,
    PAIRED_CELLS,
    WIDE,
    best_in_tile,
)
from hypsi.simd.jit import inline, kernel, routine, variable
from hypsi.simd.target import VECTOR_BYTES
from hypsi.simd.vector import add, aligned_zeros, load, pointer, pointer_as, store

# The amino acids, and one letter that scores 0 and stands for all others.
LETTERS = 21
# Residues that pass one tile before the next has its turn, since only one tile's scores fit the L2 cache.
_BATCH = 1 << 17
# Targets of one class differ by a few blocks.
_LENGTH_CLASSES = 128


class PairTables(NamedTuple):
    """The first three parts of a tile, as `best_in_tile` describes them, for all tiles and lane widths."""

    scores: np.ndarray
    rows: np.ndarray
    costs: np.ndarray
    tiles: int
    width: int
    lanes: int


class TableSpace(NamedTuple):
    """Room for one profile's tables, and the offsets of their rows for each size."""

    striped: np.ndarray
    pairs: np.ndarray
    costs: np.ndarray
    rows: np.ndarray


def table_space(columns: int) -> TableSpace:
    # Filling up the last tile adds less than half.
    padded = 3 * (columns + BLOCK) // 2 + WIDE
    # The kernel fills all that it reads, and clearing this much would cost more than one protein does.
    room = np.empty(LETTERS**2 * padded + 2 * VECTOR_BYTES, np.int8)
    striped, costs = np.empty(LETTERS * (MOST_REGISTERS + 1) * WIDE, np.int8), np.empty(2 * WIDE, np.int8)
    return TableSpace(striped, room[-room.ctypes.data % VECTOR_BYTES :], costs, _row_offsets())


@functools.cache
def _row_offsets() -> np.ndarray:
    """For each size of a row, in NARROW vectors, where the row of each pair of letters starts."""
    pairs = np.arange(PAIR_MASK + 1)
    first, second = np.minimum([pairs & 31, pairs >> 8], LETTERS - 1)
    sizes = np.arange(MOST_REGISTERS * WIDE + 1, step=NARROW, dtype=np.uint32)
    return np.outer(sizes, (first * LETTERS + second).astype(np.uint32))


def new_edges(lengths: np.ndarray) -> np.ndarray:
    """Room for what one tile hands to the next, for targets of these lengths. One tile pairs them there."""
    batch = max(int(lengths.max(initial=0)), min(int(lengths.sum()), _BATCH))
    size = max((batch // BLOCK + 1) * EDGE_BYTES + VECTOR_BYTES, 4 * _LENGTH_CLASSES)
    edges = aligned_zeros((3, size), np.int8)
    edges[0] = FLOOR
    return edges


@inline
def _lane_count(columns: int) -> int:
    for lanes in LANE_COUNTS:
        if columns + BLOCK <= lanes * MOST_REGISTERS:
            return lanes
    return VECTOR_BYTES


@kernel
def lay_out(
    scores: np.ndarray, columns: int, width: int, costs: tuple[int, int], space: TableSpace
) -> tuple[int, int]:
    """From 20 rows of scores, end to end, for lanes of this width. Gives the counts of tiles and lanes."""
    lanes = _lane_count(columns)
    # Columns that score 0 carry a sum past the profile's end, until the end of its block reads it.
    tiles = -(-(columns + BLOCK) // (width * lanes))
    for tile in range(tiles):
        _stripe(scores, columns, tile * width * lanes, (width, lanes), space.striped)
        _add_pairs(space.striped, (width, lanes), pointer(space.pairs, tile * LETTERS**2 * width * lanes))
    for lane in range(lanes):
        space.costs[lane], space.costs[lanes + lane] = costs
    return tiles, lanes


@inline
def _stripe(
    scores: np.ndarray, columns: int, first: int, shape: tuple[int, int], striped: np.ndarray
) -> None:
    """For each letter, vector k gets the columns first + lane * width + k - 1, for k from 0 to `width`."""
    width, lanes = shape
    for k in range(width + 1):
        for lane in range(lanes):
            column, at = first + lane * width + k - 1, k * lanes + lane
            letters = 20 if 0 <= column < columns else 0
            for letter in range(LETTERS):
                score = scores[np.uint64(letter * columns + column)] if letter < letters else np.int8(0)
                striped[np.uint64(letter * (width + 1) * lanes + at)] = score


@inline
def _add_pairs(striped: np.ndarray, shape: tuple[int, int], pairs: np.ndarray) -> None:
    """A pair of letters scores the first in one column and the second in the next."""
    size, lanes = shape[0] * shape[1], shape[1]
    for first in range(LETTERS):
        for second in range(LETTERS):
            # A narrow row's last store may run into the next row, which is filled afterwards.
            for at in range(0, size, VECTOR_BYTES):
                before = load(striped, first * (size + lanes) + at)
                after = load(striped, second * (size + lanes) + lanes + at)
                store(pairs, (first * LETTERS + second) * size + at, add(before, after))


@kernel
def best_diagonals(
    tables: PairTables,
    residues: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    edges: np.ndarray,
    best: np.ndarray,
) -> None:
    """The rows of `edges` are the floor that enters the first tile, and two that later tiles take in turn."""
    if tables.tiles == 1 and tables.width * tables.lanes <= PAIRED_CELLS:
        _in_pairs(tables, residues, starts, ends, pointer_as(edges[1], np.int32), best)
        return
    first, room, tiles = 0, edges.shape[1], tables.tiles
    while first < len(best):
        last = first
        for number in range(tiles):
            source, sink = (1 + number % 2 if number else 0) * room, (2 - number % 2) * room
            last, place = first, room - VECTOR_BYTES
            while last < len(best):
                target = _in_blocks(residues, starts[last], ends[last])
                below = place - (tiles > 1) * (target[2] + 1) * EDGE_BYTES
                if below < 0:
                    break
                links = pointer(edges, source + place), pointer(edges, sink + place)
                best[last] = max(best[last], _run(tables, number, links, target, target)[0])
                last, place = last + 1, below
        first = last


@inline
def _in_pairs(
    tables: PairTables,
    residues: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    waiting: np.ndarray,
    best: np.ndarray,
) -> None:
    """A target waits for the next of about its length. Those that are left run with their neighbours."""
    for kind in range(_LENGTH_CLASSES):
        waiting[kind] = -1
    for n in range(len(best)):
        kind = min(int(math.sqrt(2 * (ends[n] - starts[n]))), _LENGTH_CLASSES - 1)
        other, waiting[kind] = variable(waiting[kind]), -1
        if other < 0:
            waiting[kind] = n
        else:
            _run_pair(tables, residues, starts, ends, (n, other), best)
    left = 0
    for kind in range(_LENGTH_CLASSES):
        waiting[left], left = waiting[kind], left + (waiting[kind] >= 0)
    for k in range(0, left, 2):
        pair = variable(waiting[k]), variable(waiting[min(k + 1, left - 1)])
        _run_pair(tables, residues, starts, ends, pair, best)


@inline
def _run_pair(
    tables: PairTables,
    residues: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    pair: tuple[int, int],
    best: np.ndarray,
) -> None:
    a, b = pair
    a, b = (a, b) if ends[a] - starts[a] > ends[b] - starts[b] else (b, a)
    longer, shorter = _in_blocks(residues, starts[a], ends[a]), _in_blocks(residues, starts[b], ends[b])
    unused = pointer(best, 0)
    best[a], best[b] = _run(tables, variable(0), (unused, unused), longer, shorter)


@routine
def _run(tables: PairTables, number: int, links: Any, longer: Any, shorter: Any) -> tuple[int, int]:
    """One tile, on targets as `_in_blocks` gives them."""
    size, rows = tables.width * tables.lanes, tables.rows
    scores, offsets = (
        pointer(tables.scores, number * LETTERS**2 * size),
        pointer(rows, size // NARROW * rows.shape[1]),
    )
    tile = (scores, offsets, pointer(tables.costs, 0), *links)
    return best_in_tile((tables.width, tables.lanes, tables.tiles > 1), tile, (longer, shorter))


@inline
def _in_blocks(residues: np.ndarray, start: int, end: int) -> tuple[np.int64, Any, int]:
    """Blocks are counted from the target's end, and X fills up the first."""
    blocks = (end - start - 1) // BLOCK
    codes = pointer(residues, end - blocks * BLOCK)
    return _first_block(codes, end - start - blocks * BLOCK), codes, blocks


@inline
def _first_block(after: np.ndarray, count: int) -> np.int64:
    """The `count` letters before `after`, as the end of a block."""
    word = np.int64(0)
    for back in range(1, BLOCK + 1):
        letter = np.int64(after[-min(back, count)])
        word = word << 8 | (letter + (back > count) * (UNKNOWN - letter))
    return word
