"""The kernel that looks up a query's words in a block's index, and scores their windows and diagonals."""

import math
from typing import Any, NamedTuple

import numpy as np

from hypsi.core import tuning
from hypsi.seeding.diagonals import UNITS_A_NAT
from hypsi.seeding.word_index import PAIR_PLACES, POSITION_SHIFT, WINDOW, WORD_PLACES
from hypsi.simd.blocks import lanes_above, lowest_bit
from hypsi.simd.diagonal_tile import FLOOR
from hypsi.simd.integer_lanes import saturating_add
from hypsi.simd.jit import inline, kernel, routine, variable
from hypsi.simd.letters import prefetch
from hypsi.simd.lookups import LANES, PART, in_all_lanes, letters_from, looked_up, unpacked_letters
from hypsi.simd.vector import maximum, pointer

# A seed's diagonal is this many letters, with its window in the middle.
DIAGONAL = 4 * PART
FLANK = (DIAGONAL - WINDOW) // 2
# Columns that score 0 stand beyond the profile.
MARGIN = FLANK + WINDOW
# Where a window has the letters that are not its word's.
_OTHER_PLACES = tuple(place + second for place in PAIR_PLACES for second in (0, 1))
# Words by which the fetching of their entries runs ahead.
_AHEAD = 12
_POSITION_MASK = (1 << 64 - POSITION_SHIFT) - 1


class Query(NamedTuple):
    """Scores by column and letter; each word's window, number and score, in the windows' order; and
    thresholds.

    A diagonal needs `least_diagonal` and the logarithm of its target's length.
    """

    scores: np.ndarray
    words: np.ndarray
    least_window: int
    least_diagonal: float


class IndexedBlock(NamedTuple):
    """`entries` has at least LANES items."""

    table: np.ndarray
    entries: np.ndarray
    residues: np.ndarray
    offsets: np.ndarray


def lookup_space() -> np.ndarray:
    return np.empty(LANES, np.int64)


@kernel
def seed_targets(query: Query, block: IndexedBlock, waiting: np.ndarray, seeded: np.ndarray) -> None:
    """A damaged index can lose seeds, but leads nowhere outside the block.

    The diagonals of good windows are `waiting` until they fill the lanes, or the query's window moves on.
    """
    words, size, entries = pointer(query.words, 0), len(query.words), pointer(block.entries, 0)
    firsts, count = pointer(block.table, 0), 0
    for n in range(size):
        prefetch(firsts, words[3 * min(n + 2 * _AHEAD, size - 1) + 1])
        first, last = _entries_of(firsts, words[3 * min(n + _AHEAD, size - 1) + 1], len(block.entries))
        # A count that does not change spares a wrong guess at a branch.
        for line in range(0, LANES + 8, 8):
            prefetch(entries, min(first + line, last + 7))
        start, columns = variable(words[3 * n]), pointer(query.scores, 32 * words[3 * n])
        bar = in_all_lanes(max(query.least_window - words[3 * n + 2] - 1, FLOOR))
        first, last = _entries_of(firsts, words[3 * n + 1], len(block.entries))
        while first < last:
            at = min(first, len(block.entries) - LANES)
            letters, sums = unpacked_letters(pointer(entries, at), last - at), in_all_lanes(0)
            for k in range(len(_OTHER_PLACES)):
                sums = saturating_add(sums, looked_up(pointer(columns, 32 * _OTHER_PLACES[k]), letters[k]))
            lanes = lanes_above(sums, bar) & (1 << min(last - at, LANES)) - (1 << first - at)
            while lanes:
                word_at = min(
                    entries[at + lowest_bit(lanes)] >> POSITION_SHIFT & _POSITION_MASK,
                    len(block.residues) - 1,
                )
                position, lanes = word_at - WORD_PLACES[0] - FLANK, lanes & lanes - 1
                if 0 <= position <= len(block.residues) - DIAGONAL:
                    prefetch(block.residues, position)
                    prefetch(block.residues, position + DIAGONAL - 1)
                    pointer(waiting, count)[0], count = position, count + 1
                else:
                    _check(query, block, start, position, seeded)
                if count == LANES:
                    count = _follow(query, block, start, waiting[:count], seeded)
            first += LANES
        if count and (n + 1 == size or words[3 * n + 3] != start):
            count = _follow(query, block, start, waiting[:count], seeded)


@inline
def _entries_of(firsts: np.ndarray, word: int, count: int) -> tuple[Any, Any]:
    last: Any = np.int64(firsts[word + 1])
    return np.int64(firsts[word]), min(last, count)


@inline
def _least_for(query: Query, length: int) -> int:
    return int(query.least_diagonal + UNITS_A_NAT * math.log(max(length, tuning.INDEX_SHORTEST)))


@routine
def _follow(query: Query, block: IndexedBlock, start: int, waiting: np.ndarray, seeded: np.ndarray) -> int:
    """Few diagonals score even when they may run into the next target, so only those look for their own."""
    positions, running = pointer(waiting, 0), in_all_lanes(FLOOR)
    for lane in range(len(waiting), LANES):
        positions[lane] = positions[0]
    best = running
    for part in range(0, DIAGONAL, PART):
        letters = letters_from(pointer(block.residues, part), positions)
        for k in range(PART):
            running = saturating_add(
                running, looked_up(pointer(query.scores, 32 * (start - FLANK + part + k)), letters[k])
            )
            best = maximum(best, running)
    lanes = lanes_above(best, in_all_lanes(_least_for(query, 0) + FLOOR - 1)) & (1 << len(waiting)) - 1
    while lanes:
        _check(query, block, start, positions[lowest_bit(lanes)], seeded)
        lanes &= lanes - 1
    return variable(0)


@routine
def _check(query: Query, block: IndexedBlock, start: int, position: int, seeded: np.ndarray) -> None:
    """Score the best segment of one diagonal, inside the target that holds its word."""
    offsets, target, count = pointer(block.offsets, 0), 0, len(seeded)
    while count > 1:
        half = count >> 1
        target += half * (offsets[target + half] <= position + FLANK + WORD_PLACES[0])
        count -= half
    if not seeded[target]:
        columns, letters = pointer(query.scores, 32 * (start - FLANK)), pointer(block.residues, position)
        running = best = 0
        for k in range(max(offsets[target] - position, 0), min(offsets[target + 1] - position, DIAGONAL)):
            running = max(running + columns[32 * k + (letters[k] & 31)], 0)
            best = max(best, running)
        seeded[target] = best >= _least_for(query, offsets[target + 1] - offsets[target])
