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
    MEANS,
    NEGLIGIBLE,
    NEXT_WEIGHTS,
    SCALED,
    STATE,
    STRIDE,
    Band,
    Pair,
    advance,
    log_top,
    scale,
    starts_at,
)
from hypsi.align.correction import corrected_in_row, words_at
from hypsi.core import tuning
from hypsi.simd.blocks import (
    BLOCK,
    first_lane,
    floats,
    lanes_above,
    load,
    only,
    reverse,
    spread_largest,
    store,
)
from hypsi.simd.jit import inline, kernel, variable
from hypsi.simd.vector import add, fma, largest, maximum, multiply, pointer, total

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
    """The best cell's score, the logarithm of the sum over all cells, and the rows reached."""

    best: float
    total: float
    rows: int


class _Way(NamedTuple):
    """A direction's table, the bans of its first block, and how far on the next block's bans lie."""

    table: Any
    bans: Any
    ban_step: int


@kernel
def extend(
    tables: np.ndarray, pair: Pair, band: Band, start: Start, way: int, drop: float, enough: float
) -> Extension:
    """Fill the band from `start`, in this `way`, until all sums are `drop` nats below the best, or that
    scores `enough`.
    """
    blocks, length = tables.shape[1] - 1, len(pair.codes)
    column, step = (blocks * BLOCK - 1 - start.column, -1) if way else (start.column, 1)
    bans = pointer(pair.banned, (blocks - 1) * length if way else 0)
    own_way = _Way(pointer(tables[min(way, BACKWARD)], 0), bans, step * length)
    usual, narrow = np.float32(math.exp(-drop)), np.float32(math.exp(-tuning.GUIDED_DROP))
    best, summed, one, highest = floats(1), floats(1e-30), 1.0, floats(math.exp(min(enough, LOG_CEILING)))
    low, high, used, scaled, reached, position = blocks, variable(0), variable(0), 0, 0, start.position
    count = position + 1 if way else length - position
    while reached < count and not pointer(pair.closed, position)[0]:
        held, share, before, guide = (blocks, 0), usual, (low, high), pointer(band.guide, 3 * position)
        if reached <= 2 * start.slack:
            low, high = _begin_paths(band.state, column + reached, start.slack // 2, one, low, high)
        if way == GUIDED and guide[0] <= guide[1]:
            held, share = (blocks - 1 - guide[1], blocks - guide[0]), narrow if guide[2] else usual
            low, high = min(low, held[0]), max(high, held[1])
        if used + CELL * blocks > len(band.cells):
            band.full[0] = True
            break
        if low >= high and reached > 2 * start.slack:
            break
        for b in range(low, high if (low, high) != before else 0):
            _weigh(own_way, pair, band, b, position)
        row, cutoff = pointer(band.rows, 4 * reached), multiply(best, floats(share))
        row[LOW], row[HIGH], row[BASE], row[SCALED] = low, low, used - CELL * low, scaled
        pointer(band.tops, reached)[0] = first_lane(best)
        if low < high:
            where = position, position + step * (reached + 1 < count), low, high
            top, summed, high = _fill_row(own_way, pair, band, used, where, cutoff, summed)
            row[HIGH], used, best = high, used + CELL * (high - low), maximum(best, spread_largest(top))
        reached, position = reached + 1, position + step
        # Not in every row, since each change of the band costs a wrong guess at a branch.
        if reached % 4 == 0:
            low, high = _drop_weak_blocks(band.state, low, high, held, cutoff)
        if first_lane(best) > first_lane(highest):
            if math.log(np.float64(first_lane(best))) + scaled * LOG_CEILING >= enough:
                break
            scale(band.state, low, high, 1 / CEILING)
            summed, best = multiply(summed, floats(1 / CEILING)), multiply(best, floats(1 / CEILING))
            one, scaled = one / CEILING if one > NEGLIGIBLE else 0.0, scaled + 1
            highest = floats(math.exp(min(enough - scaled * LOG_CEILING, LOG_CEILING)))
    scale(band.state, low, high, 0.0)
    removed = scaled * LOG_CEILING
    best_score, total_score = math.log(np.float64(first_lane(best))), math.log(np.float64(total(summed)))
    return Extension(best_score + removed, total_score + removed, reached)


@inline
def _begin_paths(
    state: np.ndarray, middle: int, reach: int, one: float, low: int, high: int
) -> tuple[int, int]:
    """Let paths begin in the columns within `reach` of `middle`. Gives the row's blocks."""
    left, right = max(0, middle - reach), min((len(state) - 1) * BLOCK, middle + reach + 1)
    for b in range(left // BLOCK, (right + BLOCK - 1) // BLOCK if left < right else 0):
        lanes = (1 << (right - b * BLOCK)) - (1 << max(left - b * BLOCK, 0))
        store(state, STATE * b, add(load(state, STATE * b), only(floats(one), lanes)))
        low, high = min(low, b), max(high, b + 1)
    return low, high


@inline
def _weights(way: _Way, pair: Pair, b: int, position: int, words: Any) -> Any:
    """A block's weights at a position that has these `words`."""
    own = pointer(way.table, b * STRIDE)
    weights = load(own, (pointer(pair.codes, position)[0] & 31) * BLOCK)
    if pair.is_corrected:
        weights = corrected_in_row(weights, pointer(own, MEANS), words)
    ban = np.int64(way.bans[b * way.ban_step + position])
    if not ban:
        return weights
    return reverse(only(reverse(weights), ~ban)) if way.ban_step < 0 else only(weights, ~ban)


@inline
def _weigh(way: _Way, pair: Pair, band: Band, b: int, position: int) -> None:
    """For a block that the row before did not have."""
    store(
        band.state, STATE * b + NEXT_WEIGHTS, _weights(way, pair, b, position, words_at(pair.null, position))
    )


@inline
def _fill_row(
    way: _Way, pair: Pair, band: Band, used: int, where: tuple[int, ...], cutoff: Any, summed: Any
) -> tuple[Any, Any, int]:
    """Run the row's blocks, and further ones while a deletion is above `cutoff`. Gives its largest sums too.

    `where` is the position, the next one, and the blocks. Weights are made a row ahead, so that the processor
    has work while it waits for the deletions.
    """
    (position, following, b, high), zero = where, floats(0)
    carried, top, cell, words = (zero, zero), zero, pointer(band.cells, used), words_at(pair.null, following)
    while True:
        while b < high:
            own, sums = pointer(way.table, b * STRIDE), pointer(band.state, STATE * b)
            entering, weight = load(sums, 0), load(sums, NEXT_WEIGHTS)
            store(sums, NEXT_WEIGHTS, _weights(way, pair, b, following, words))
            store(cell, 0, entering)
            store(cell, BLOCK, weight)
            match = multiply(entering, weight)
            carried, top = advance(own, sums, match, carried), maximum(top, match)
            summed, b, cell = fma(match, starts_at(own, position), summed), b + 1, pointer(cell, CELL)
        if not lanes_above(add(carried[0], carried[1]), cutoff) >> (BLOCK - 2) or b == len(band.state) - 1:
            return top, summed, high
        _weigh(way, pair, band, b, position)
        high += 1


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
    return add(load(state, STATE * block), load(state, STATE * block + BLOCK))


@inline
def best_cell(band: Band, found: Extension) -> tuple[int, int]:
    """The row and the column of a forward extension's largest sum. The row is 0 if none is above 1."""
    r, highest, column = found.rows - 1, np.float32(0), 0
    while r > 0 and log_top(band, r) >= found.best - 1e-9:
        r -= 1
    for i in range(band.rows[r, LOW] * BLOCK, band.rows[r, HIGH] * BLOCK if r > 0 else 0):
        cell = pointer(band.cells, band.rows[r, BASE] + i // BLOCK * CELL + i % BLOCK)
        if cell[0] * cell[BLOCK] > highest:
            highest, column = cell[0] * cell[BLOCK], i
    return max(r, 0), column


@kernel
def score_through(
    tables: np.ndarray, pair: Pair, band: Band, start: Start, drop: float, enough: float
) -> float:
    """The hybrid score of the paths through one cell, whose weight counts twice. It may stop at `enough`."""
    behind = extend(tables, pair, band, start, variable(BACKWARD), drop, enough).best
    if behind >= enough:
        return behind
    return behind + extend(tables, pair, band, start, variable(FORWARD), drop, enough - behind).best
