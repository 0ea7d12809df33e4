"""X-drop extension: the hybrid recurrence from a starting cell, until every sum is far below the best."""

import math
from typing import Any, NamedTuple

import numpy as np

from hypsi.align.band import (
    BASE,
    CEILING,
    CELL,
    HIGH,
    LOG_CEILING,
    LOW,
    NEGLIGIBLE,
    SCALED,
    STRIDE,
    Band,
    Pair,
    advance,
    scale,
    starts_at,
)
from hypsi.core import tuning
from hypsi.simd.blocks import BLOCK, floats, lanes_above, load, only, reverse, store
from hypsi.simd.jit import inline, kernel, variable
from hypsi.simd.vector import add, bits_of, divide, fma, largest, maximum, multiply, pointer, total

# A guided extension goes backwards too, and keeps the blocks of `Band.guide` however far their sums drop.
FORWARD, BACKWARD, GUIDED = range(3)
# In blocks. It bounds the memory of a band through long repeats. No gap longer than this is bridged.
WIDEST_BAND = 64


class Start(NamedTuple):
    """Paths begin in this cell, or in the next 2 * slack rows within slack / 2 of its diagonal."""

    column: int
    position: int
    slack: int


class Extension(NamedTuple):
    """The best cell's score, the logarithm of the sum over all cells, the rows reached, and the best one."""

    best: float
    total: float
    rows: int
    best_row: int


@kernel
def extend(tables: np.ndarray, pair: Pair, band: Band, start: Start, way: int, drop: float) -> Extension:
    """Fill the band from `start`, in this `way`, until all sums are `drop` nats below the best."""
    blocks, table = tables.shape[1] - 1, pointer(tables[min(way, BACKWARD)], 0)
    column = blocks * BLOCK - 1 - start.column if way else start.column
    usual, narrow = np.float32(math.exp(-drop)), np.float32(math.exp(-tuning.GUIDED_DROP))
    best, summed, one = np.float32(1), floats(1e-30), 1.0
    low, high, used, scaled, reached, best_row = blocks, 0, 0, 0, 0, 0
    for r in range(start.position + 1 if way else len(pair.codes) - start.position):
        position, is_starting = start.position - r if way else start.position + r, r <= 2 * start.slack
        if is_starting:
            low, high = _begin_paths(band.state, column + r, start.slack // 2, one, low, high)
        held, share, guide = (blocks, 0), usual, pointer(band.guide, 3 * position)
        if way == GUIDED and guide[0] <= guide[1]:
            held, share = (blocks - 1 - guide[1], blocks - guide[0]), narrow if guide[2] else usual
            low, high = min(low, held[0]), max(high, held[1])
        band.full[0] |= used + CELL * blocks > len(band.cells)
        if (low >= high and not is_starting) or pointer(pair.closed, position)[0] or band.full[0]:
            break
        row, cutoff = pointer(band.rows, 4 * r), floats(best * share)
        row[LOW], row[HIGH], row[BASE], row[SCALED] = low, high, used - CELL * low, scaled
        pointer(band.tops, r)[0] = best
        highest, summed = _fill_row(table, pair, band, row, (position, way), cutoff, summed)
        used, high, reached = row[BASE] + CELL * row[HIGH], row[HIGH] if low < row[HIGH] else 0, r + 1
        best, best_row = max(best, highest), r if highest > best else best_row
        # Not in every row, since each change of the band costs a wrong guess at a branch.
        if r % 4 == 3:
            low, high = _drop_weak_blocks(band.state, low, high, held, cutoff)
        if best > CEILING:
            scale(band.state, low, high, 1 / CEILING)
            summed, best = multiply(summed, floats(1 / CEILING)), best * np.float32(1 / CEILING)
            one, scaled = one / CEILING if one > NEGLIGIBLE else 0.0, scaled + 1
    scale(band.state, low, high, 0.0)
    removed = scaled * LOG_CEILING
    best_score, total_score = math.log(np.float64(best)), math.log(np.float64(total(summed)))
    return Extension(best_score + removed, total_score + removed, reached, best_row)


@inline
def _begin_paths(
    state: np.ndarray, middle: int, reach: int, one: float, low: int, high: int
) -> tuple[int, int]:
    """Let paths begin in the columns within `reach` of `middle`. Gives the row's blocks."""
    left, right = max(0, middle - reach), min((len(state) - 1) * BLOCK, middle + reach + 1)
    for b in range(left // BLOCK, (right + BLOCK - 1) // BLOCK if left < right else 0):
        lanes = (1 << (right - b * BLOCK)) - (1 << max(left - b * BLOCK, 0))
        store(state, 4 * BLOCK * b, add(load(state, 4 * BLOCK * b), only(floats(one), lanes)))
        low, high = min(low, b), max(high, b + 1)
    return low, high


@inline
def _fill_row(
    table: Any, pair: Pair, band: Band, row: Any, where: tuple[int, int], cutoff: Any, summed: Any
) -> tuple[Any, Any]:
    """Run the row's blocks, and further ones while a deletion is above `cutoff`. Gives its best cell."""
    (position, way), blocks, zero = where, len(band.state) - 1, floats(0)
    letter, cells = pointer(pair.codes, position)[0] & 31, pointer(band.cells, row[BASE])
    carried, top, b, high = (zero, zero), zero, row[LOW], row[HIGH]
    while b < high or (b < blocks and lanes_above(add(carried[0], carried[1]), cutoff) >> (BLOCK - 2)):
        own, sums = pointer(table, b * STRIDE), pointer(band.state, 4 * BLOCK * b)
        weight = load(own, letter * BLOCK)
        if pair.is_corrected:
            weight = divide(weight, _mean_weights(own, pointer(pair.null, 20 * position)))
        ban = np.int64(pointer(pair.banned, (blocks - 1 - b if way else b) * len(pair.codes))[position])
        if ban:
            weight = reverse(only(reverse(weight), ~ban)) if way else only(weight, ~ban)
        match = multiply(load(sums, 0), weight)
        store(cells, CELL * b, load(sums, 0))
        store(cells, CELL * b + BLOCK, weight)
        carried = advance(own, sums, match, carried)
        top, summed, b = maximum(top, match), fma(match, starts_at(own, position), summed), b + 1
    row[HIGH] = b
    return np.int32(largest(bits_of(top))).view(np.float32), summed


@inline
def _mean_weights(table: Any, null: Any) -> Any:
    """In four sums, which the processor can run side by side."""
    half = add(_five_weights(table, null, variable(0)), _five_weights(table, null, variable(5)))
    return add(half, add(_five_weights(table, null, variable(10)), _five_weights(table, null, variable(15))))


@inline
def _five_weights(table: Any, null: Any, first: int) -> Any:
    # The small start keeps padding columns at 0, not 0 / 0.
    mean, weights, shares = floats(1e-30), pointer(table, first * BLOCK), pointer(null, first)
    for a in range(5):
        mean = fma(floats(shares[a]), load(weights, a * BLOCK), mean)
    return mean


@inline
def _drop_weak_blocks(
    state: np.ndarray, low: int, high: int, held: tuple[int, int], cutoff: Any
) -> tuple[int, int]:
    """Take blocks off both ends of the row, except those that are `held`."""
    while low < high:
        weak_low = low < held[0] and not lanes_above(_sums(state, low), cutoff)
        weak_high = high > held[1] and not lanes_above(_sums(state, high - 1), cutoff)
        if high - low > WIDEST_BAND:
            weak_low, weak_high = largest(_sums(state, low)) <= largest(_sums(state, high - 1)), True
        if not (weak_low or weak_high):
            return low, high
        low, high, b = (low + 1, high, low) if weak_low else (low, high - 1, high - 1)
        scale(state, b, b + 1, 0.0)
    return len(state) - 1, variable(0)


@inline
def _sums(state: np.ndarray, block: int) -> Any:
    return add(load(state, 4 * BLOCK * block), load(state, 4 * BLOCK * block + BLOCK))


@inline
def best_column(band: Band, r: int) -> int:
    """The column with the largest sum in a row of a forward extension."""
    highest, column = np.float32(0), 0
    for i in range(band.rows[r, LOW] * BLOCK, band.rows[r, HIGH] * BLOCK):
        cell = pointer(band.cells, band.rows[r, BASE] + i // BLOCK * CELL + i % BLOCK)
        if cell[0] * cell[BLOCK] > highest:
            highest, column = cell[0] * cell[BLOCK], i
    return column


@kernel
def score_through(
    tables: np.ndarray, pair: Pair, band: Band, column: int, position: int, drop: float
) -> float:
    """The hybrid score of the paths through one cell. That cell's weight counts twice."""
    start = Start(column, position, variable(0))
    behind = extend(tables, pair, band, start, variable(BACKWARD), drop).best
    return behind + extend(tables, pair, band, start, variable(FORWARD), drop).best
