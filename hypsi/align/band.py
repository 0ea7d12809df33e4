"""X-drop extension of the hybrid recurrence, in a band of float32 blocks that follows the alignment.

One kernel serves both directions: backward sums are forward sums of the mirrored profile. Deletions are a
prefix sum inside each block.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hypsi.core import tuning
from hypsi.profile.model import DD, DM, II, IM, MD, MI, MM, Profile, letter_weights
from hypsi.simd.blocks import BLOCK, floats, lanes_above, load, only, reverse, spread_last, store
from hypsi.simd.jit import inline, kernel, variable
from hypsi.simd.vector import (
    add,
    aligned_zeros,
    bits_of,
    divide,
    fma,
    largest,
    maximum,
    multiply,
    pointer,
    shift,
    total,
)

# A table has these blocks for each BLOCK columns. The first 32 are weights, by letter. _DM belongs to the
# column before. _RUNS are products of 1, 2, 4 and 8 dd, and of all since the block began.
_MM, _MI, _MD, _IM, _II, _DM, _RUNS = range(32, 39)
# What the paths that begin in a cell weigh, and the same at the target's first letter.
_START, _FIRST_START = 43, 44
STRIDE = 45 * BLOCK
# In blocks. It bounds the memory of a band through long repeats. No gap longer than this is bridged.
_WIDEST_BAND = 64
# Sums are scaled down by this whenever they pass it.
CEILING = 2.0**30
LOG_CEILING = math.log(CEILING)
# Anything smaller would lead to denormal numbers, which are slow on some processors.
NEGLIGIBLE = 1e-18
# The columns of `Band.rows`: a row's blocks, where block 0 would lie in `cells`, and how often it was scaled.
LOW, HIGH, BASE, SCALED = range(4)
# The ways to extend. A guided extension goes backwards too.
FORWARD, BACKWARD, GUIDED = range(3)
# Each block of a row has two in `Band.cells`.
CELL = 2 * BLOCK


class Band(NamedTuple):
    """The space that one thread aligns in. `full[0]` is set when `cells` was too small.

    `state` is zero between calls. After `extend`, `cells` has each cell's sum before its own weight, and
    then that weight; and `tops` has the best sum before each row. For each position, `guide` has the first
    and last block that a guided extension keeps, and whether its way there is certain.
    """

    state: np.ndarray
    rows: np.ndarray
    tops: np.ndarray
    cells: np.ndarray
    full: np.ndarray
    guide: np.ndarray


class Pair(NamedTuple):
    """A target, and the cells that better alignments hold.

    Weights are divided by their mean under each position's `null`, or else by each column's `means`. Both
    are empty if weights are not corrected. `banned` is blocks by positions, with a bit for each column. No
    alignment enters a position that is `closed`.
    """

    codes: np.ndarray
    null: np.ndarray
    means: np.ndarray
    banned: np.ndarray
    closed: np.ndarray


def blocks_for(columns: int) -> int:
    return -(-columns // BLOCK)


def new_band(columns: int, length: int, cells: int) -> Band:
    state = aligned_zeros((blocks_for(columns) + 1, 4 * BLOCK), np.float32)
    # Not zeroed, since most of it is never touched.
    space = np.empty(cells + BLOCK, np.float32)
    space = space[-space.ctypes.data % 64 // 4 :][:cells]
    return Band(
        state,
        np.empty((length, 4), np.int64),
        np.empty(length),
        space,
        np.zeros(1, bool),
        np.empty((length, 3), np.int64),
    )


def column_means(profile: Profile, null: np.ndarray) -> np.ndarray:
    """For `Pair.means`: each column's mean weight under its row of `null`, and then their mirror image."""
    means = np.ones(blocks_for(len(profile)) * BLOCK, np.float32)
    means[: len(profile)] = (profile.weights * null).sum(axis=1)
    return np.concatenate([means, means[::-1]])


def band_tables(profile: Profile) -> np.ndarray:
    """The profile and its mirror image. Each has a spare block at the end."""
    tables = aligned_zeros((2, blocks_for(len(profile)) + 1, STRIDE // BLOCK, BLOCK), np.float32)
    _fill_tables(letter_weights(profile), profile.transitions, tables)
    return tables


@kernel
def _fill_tables(weights: np.ndarray, moves: np.ndarray, tables: np.ndarray) -> None:
    padded, deleting = (tables.shape[1] - 1) * BLOCK, 0.0
    for i in range(len(moves)):
        move, before = moves[i], moves[i - 1]
        for way in range(2):
            place = padded - 1 - i if way else i
            column = pointer(tables[way], place // BLOCK * STRIDE + place % BLOCK)
            for letter in range(32):
                # A damaged file can hold any letter code.
                column[letter * BLOCK] = weights[letter, i] if letter < len(weights) else 1.0
            column[_FIRST_START * BLOCK] = before[MM] if i else 1.0
            column[_START * BLOCK] = before[MM] + before[MI] + before[DM] * deleting if i else 1.0
            own = before if way else move
            column[_MM * BLOCK], column[_II * BLOCK], column[_RUNS * BLOCK] = own[MM], own[II], own[DD]
            column[_MI * BLOCK], column[_IM * BLOCK] = own[IM if way else MI], own[MI if way else IM]
            column[_MD * BLOCK], column[_DM * BLOCK] = own[DM if way else MD], move[MD] if way else before[DM]
        deleting = before[MD] + before[DD] * deleting if i else 0.0
    for block in range(2 * tables.shape[1]):
        runs = pointer(tables, block * STRIDE + _RUNS * BLOCK)
        for level in range(4):
            for lane in range(BLOCK):
                back = lane - (1 << level)
                run = runs[level * BLOCK + lane] * (runs[level * BLOCK + back] if back >= 0 else 1.0)
                runs[(level + 1) * BLOCK + lane] = run if run > NEGLIGIBLE else 0.0
            # Rotating is quicker than shifting in zeros, and the lanes that wrap around count for nothing.
            for lane in range(1 << level):
                runs[level * BLOCK + lane] = 0.0


@inline
def is_corrected(pair: Pair) -> bool:
    return len(pair.null) + len(pair.means) > 0


@inline
def starts_at(table: np.ndarray, position: int) -> Any:
    return load(table, (_START if position else _FIRST_START) * BLOCK)


@inline
def handed_on(table: np.ndarray, onward: Any, deletion: Any, carried: tuple[Any, Any]) -> Any:
    """What enters a block's pairs in the next row. `carried` is the same two sums of the block before."""
    return fma(shift(deletion, carried[1], 2), load(table, _DM * BLOCK), shift(onward, carried[0], 1))


@inline
def advance(table: np.ndarray, state: np.ndarray, match: Any, carried: tuple[Any, Any]) -> tuple[Any, Any]:
    """Take a block's `state`, its entering and inserting sums, to the next row. Gives what it carries on."""
    insertion = load(state, BLOCK)
    deletion = multiply(match, load(table, _MD * BLOCK))
    deletion = fma(shift(deletion, deletion, 1), load(table, _RUNS * BLOCK), deletion)
    deletion = fma(shift(deletion, deletion, 2), load(table, (_RUNS + 1) * BLOCK), deletion)
    deletion = fma(shift(deletion, deletion, 4), load(table, (_RUNS + 2) * BLOCK), deletion)
    deletion = fma(shift(deletion, deletion, 8), load(table, (_RUNS + 3) * BLOCK), deletion)
    deletion = fma(spread_last(carried[1]), load(table, (_RUNS + 4) * BLOCK), deletion)
    onward = fma(match, load(table, _MM * BLOCK), multiply(insertion, load(table, _IM * BLOCK)))
    store(state, 0, handed_on(table, onward, deletion, carried))
    store(state, BLOCK, fma(match, load(table, _MI * BLOCK), multiply(insertion, load(table, _II * BLOCK))))
    return onward, deletion


@inline
def scale(state: np.ndarray, low: int, high: int, factor: float) -> None:
    for at in range(4 * BLOCK * low, 4 * BLOCK * high, 4 * BLOCK):
        store(state, at, multiply(load(state, at), floats(factor)))
        store(state, at + BLOCK, multiply(load(state, at + BLOCK), floats(factor)))


@inline
def _five_weights(table: np.ndarray, shares: np.ndarray, first: int) -> Any:
    # The small start keeps padding columns at 0, not 0 / 0.
    mean, weights, own = floats(1e-30), pointer(table, first * BLOCK), pointer(shares, first)
    for a in range(5):
        mean = fma(floats(own[a]), load(weights, a * BLOCK), mean)
    return mean


@inline
def _weights(table: np.ndarray, letter: int, null: np.ndarray, position: int) -> Any:
    """A block's weights for a letter, divided by their mean under the null model if there is one."""
    weight, shares = load(table, letter * BLOCK), pointer(null, 20 * position)
    if not len(null):
        return weight
    half = add(_five_weights(table, shares, variable(0)), _five_weights(table, shares, variable(5)))
    rest = add(_five_weights(table, shares, variable(10)), _five_weights(table, shares, variable(15)))
    return divide(weight, add(half, rest))


@inline
def _sums(state: np.ndarray, block: int) -> Any:
    return add(load(state, 4 * BLOCK * block), load(state, 4 * BLOCK * block + BLOCK))


@kernel
def extend(
    tables: np.ndarray,
    pair: Pair,
    band: Band,
    way: int,
    column: int,
    first: int,
    drop: float,
    slack: int,
) -> tuple[float, float, int, int]:
    """Extend from `column` and position `first`, in this `way`, until all is `drop` below the best.

    Paths may begin in the first 2 * slack + 1 rows, within slack / 2 of that diagonal. Gives the best cell's
    score, the logarithm of the sum over cells, the number of rows reached, and the best cell's row.
    """
    codes, null, means, banned, closed = pair
    state, rows, tops, cells, full, guide = band
    blocks, table = tables.shape[1] - 1, pointer(tables[min(way, 1)], 0)
    column = blocks * BLOCK - 1 - column if way else column
    zero, summed = floats(0), floats(1e-30)
    usual, strict = np.float32(math.exp(-drop)), np.float32(math.exp(-tuning.GUIDED_DROP))
    best, one = np.float32(1), 1.0
    low, high, used, scaled, reached, best_row = blocks, 0, 0, 0, 0, 0
    for r in range(first + 1 if way else len(codes) - first):
        position = first - r if way else first + r
        if r <= 2 * slack:
            left, right = max(0, column + r - slack // 2), min(blocks * BLOCK, column + r + slack // 2 + 1)
            for b in range(left // BLOCK, (right + BLOCK - 1) // BLOCK if left < right else 0):
                lanes = (1 << (right - b * BLOCK)) - (1 << max(left - b * BLOCK, 0))
                store(state, 4 * BLOCK * b, add(load(state, 4 * BLOCK * b), only(floats(one), lanes)))
                low, high = min(low, b), max(high, b + 1)
        kept, held_low, held_high, way_on = usual, blocks, 0, pointer(guide, 3 * position)
        if way == GUIDED and way_on[0] <= way_on[1]:
            kept, held_low, held_high = (
                strict if way_on[2] else usual,
                blocks - 1 - way_on[1],
                blocks - way_on[0],
            )
            low, high = min(low, held_low), max(high, held_high)
        if (low >= high and r > 2 * slack) or pointer(closed, position)[0]:
            break
        if used + CELL * blocks > len(cells):
            full[0] = True
            break
        row, letter = pointer(rows, 4 * r), pointer(codes, position)[0] & 31
        row[LOW], row[BASE], row[SCALED], pointer(tops, r)[0] = low, used - CELL * low, scaled, best
        cutoff, carried, top, b = floats(best * kept), (zero, zero), zero, low
        while b < high or (b < blocks and lanes_above(add(carried[0], carried[1]), cutoff) >> (BLOCK - 2)):
            own, sums = pointer(table, b * STRIDE), pointer(state, 4 * BLOCK * b)
            weight = _weights(own, letter, null, position)
            if len(means):
                weight = divide(weight, load(means, (min(way, 1) * blocks + b) * BLOCK))
            ban = np.int64(pointer(banned, (blocks - 1 - b if way else b) * len(codes))[position])
            if ban:
                weight = reverse(only(reverse(weight), ~ban)) if way else only(weight, ~ban)
            match = multiply(load(sums, 0), weight)
            store(cells, used, load(sums, 0))
            store(cells, used + BLOCK, weight)
            carried = advance(own, sums, match, carried)
            top, summed = maximum(top, match), fma(match, starts_at(own, position), summed)
            used, b = used + CELL, b + 1
        row[HIGH], high, reached = b, b if low < b else 0, r + 1
        highest = np.int32(largest(bits_of(top))).view(np.float32)
        best, best_row = max(best, highest), r if highest > best else best_row
        # Not in every row, since each change of the band costs a wrong guess at a branch.
        while r % 4 == 3 and low < high:
            weak_low = low < held_low and not lanes_above(_sums(state, low), cutoff)
            weak_high = high > held_high and not lanes_above(_sums(state, high - 1), cutoff)
            if high - low > _WIDEST_BAND:
                weak_low, weak_high = largest(_sums(state, low)) <= largest(_sums(state, high - 1)), True
            if not (weak_low or weak_high):
                break
            low, high, b = (low + 1, high, low) if weak_low else (low, high - 1, high - 1)
            scale(state, b, b + 1, 0.0)
            if low == high:
                low, high = blocks, 0
        if best > CEILING:
            scale(state, low, high, 1 / CEILING)
            summed, best = multiply(summed, floats(1 / CEILING)), best * np.float32(1 / CEILING)
            one, scaled = one / CEILING if one > NEGLIGIBLE else 0.0, scaled + 1
    scale(state, low, high, 0.0)
    removed = scaled * LOG_CEILING
    return (
        math.log(np.float64(best)) + removed,
        math.log(np.float64(total(summed))) + removed,
        reached,
        best_row,
    )


@inline
def best_column(band: Band, r: int) -> int:
    """The column with the largest sum in a row of a forward extension."""
    highest, column = np.float32(0), 0
    for i in range(band.rows[r, LOW] * BLOCK, band.rows[r, HIGH] * BLOCK):
        cell = pointer(band.cells, band.rows[r, BASE] + i // BLOCK * CELL + i % BLOCK)
        if cell[0] * cell[BLOCK] > highest:
            highest, column = cell[0] * cell[BLOCK], i
    return column
