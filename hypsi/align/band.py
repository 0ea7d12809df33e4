"""The band: those cells of the hybrid recurrence that lie near an alignment, in blocks of 16 columns.

                   profile columns, by block
                  0      1      2      3
    position 0 |##### |      .      .      .   A row keeps the blocks from LOW up to HIGH.
             1 |   ###|##    |      .      .   A block joins when sums flow into it,
             2 .      |##### |      .      .   and leaves when all its sums have dropped.
             3 .      |  ####|######|###   |   A deletion widens the row.
             4 .      .      .      | #####|

The kept blocks lie end to end in `Band.cells`. Backward sums are forward sums of the mirrored profile, so one
step serves both directions. Deletions are a prefix sum inside each block.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hypsi.align.correction import PAIRS, mean_table
from hypsi.profile.model import DD, DM, II, IM, MD, MI, MM, Profile, letter_weights
from hypsi.simd.blocks import BLOCK, floats, load, spread_last, spread_middle, store
from hypsi.simd.jit import inline, kernel
from hypsi.simd.vector import aligned_zeros, fma, multiply, pointer, shift

# A table has these blocks for each BLOCK columns. The first 32 are weights, by letter. _DM belongs to the
# column before. _RUNS are the products of dd since the middle of each 2, 4, 8 and 16 columns, and since the
# block began.
_MM, _MI, _MD, _IM, _II, _DM, _RUNS = range(32, 39)
# What the paths that begin in a cell weigh, and the same at the target's first letter.
_START, _FIRST_START = 43, 44
# The last blocks are the columns' `mean_table`.
MEANS = 45 * BLOCK
STRIDE = MEANS + (PAIRS + 1) * BLOCK
# Sums are scaled down by this whenever they pass it.
CEILING = 2.0**30
LOG_CEILING = math.log(CEILING)
# Anything smaller would lead to denormal numbers, which are slow on some processors.
NEGLIGIBLE = 1e-18
# The columns of `Band.rows`: a row's blocks, where block 0 would lie in `cells`, and how often it was scaled.
LOW, HIGH, BASE, SCALED = range(4)
# Each block of a row has two in `Band.cells`.
CELL = 2 * BLOCK
# And five in `Band.state`: its entering and inserting sums, the same under plain weights, and its next
# weights.
STATE, PLAIN_SUMS, NEXT_WEIGHTS = 5 * BLOCK, 2 * BLOCK, 4 * BLOCK


class Band(NamedTuple):
    """The space that one thread aligns in. `full[0]` is set when `cells` was too small.

    The sums in `state` are zero between calls. After `extend`, `cells` has each cell's sum before its own
    weight, and then that weight; and `tops` has the best sum before each row. For each position, `guide` has
    the first and last block that a guided extension keeps, and whether seeds lie close on both sides.
    """

    state: np.ndarray
    rows: np.ndarray
    tops: np.ndarray
    cells: np.ndarray
    full: np.ndarray
    guide: np.ndarray


class Pair(NamedTuple):
    """A target, and the cells that better alignments hold.

    If it `is_corrected` for bias, weights are divided by their mean under each position's prediction in
    `null`. `banned` is blocks by positions, with a bit for each column. No alignment enters a `closed`
    position.
    """

    codes: np.ndarray
    is_corrected: bool
    null: np.ndarray
    banned: np.ndarray
    closed: np.ndarray


def blocks_for(columns: int) -> int:
    return -(-columns // BLOCK)


def new_band(columns: int, length: int, cells: int) -> Band:
    state = aligned_zeros((blocks_for(columns) + 1, STATE), np.float32)
    # Not zeroed, since most of it is never touched.
    space = np.empty(cells + BLOCK, np.float32)
    space = space[-space.ctypes.data % 64 // 4 :][:cells]
    return Band(
        state,
        np.empty((length, 4), np.int64),
        np.empty(length, np.float32),
        space,
        np.zeros(1, bool),
        np.empty((length, 3), np.int64),
    )


def band_tables(profile: Profile) -> np.ndarray:
    """The profile and its mirror image. Each has a spare block at the end."""
    tables = aligned_zeros((2, blocks_for(len(profile)) + 1, STRIDE // BLOCK, BLOCK), np.float32)
    _fill_tables(letter_weights(profile), profile.transitions, tables)
    # Padding has no weight, and any mean but 0 keeps it so.
    means = np.ones((PAIRS + 1, blocks_for(len(profile)) * BLOCK), np.float32)
    means[:, : len(profile)] = mean_table(letter_weights(profile))
    for table, own in zip(tables, (means, means[:, ::-1]), strict=True):
        table[:-1, MEANS // BLOCK :] = own.reshape(len(own), -1, BLOCK).swapaxes(0, 1)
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
                middle = (lane | (1 << level) - 1) - (1 << level)
                run = runs[level * BLOCK + lane] * (
                    runs[level * BLOCK + middle] if lane >> level & 1 else 1.0
                )
                runs[(level + 1) * BLOCK + lane] = run if run > NEGLIGIBLE else 0.0
            for lane in range(BLOCK):
                runs[level * BLOCK + lane] *= lane >> level & 1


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
    deletion = fma(spread_middle(deletion, 1), load(table, _RUNS * BLOCK), deletion)
    deletion = fma(spread_middle(deletion, 2), load(table, (_RUNS + 1) * BLOCK), deletion)
    deletion = fma(spread_middle(deletion, 4), load(table, (_RUNS + 2) * BLOCK), deletion)
    deletion = fma(spread_middle(deletion, 8), load(table, (_RUNS + 3) * BLOCK), deletion)
    deletion = fma(spread_last(carried[1]), load(table, (_RUNS + 4) * BLOCK), deletion)
    onward = fma(match, load(table, _MM * BLOCK), multiply(insertion, load(table, _IM * BLOCK)))
    store(state, 0, handed_on(table, onward, deletion, carried))
    store(state, BLOCK, fma(match, load(table, _MI * BLOCK), multiply(insertion, load(table, _II * BLOCK))))
    return onward, deletion


@inline
def log_top(band: Band, r: int) -> float:
    return math.log(np.float64(band.tops[r])) + band.rows[r, SCALED] * LOG_CEILING


@inline
def scale(state: np.ndarray, low: int, high: int, factor: float) -> None:
    for at in range(STATE * low, STATE * high, STATE):
        store(state, at, multiply(load(state, at), floats(factor)))
        store(state, at + BLOCK, multiply(load(state, at + BLOCK), floats(factor)))
