"""Posterior decoding inside the band that a backward extension left: forward sums, then the best path."""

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
    handed_on,
    scale,
    starts_at,
)
from hypsi.align.steps import DELETED, INSERTED
from hypsi.align.xdrop import Extension
from hypsi.core import tuning
from hypsi.simd.blocks import BLOCK, floats, highest_bit, lanes_above, load, only, reverse, spread_last, store
from hypsi.simd.jit import inline, kernel
from hypsi.simd.vector import add, bits_of, fma, largest, maximum, multiply, pointer


@inline
def _blocks_of(band: Band, r: int, blocks: int) -> tuple[int, int, int]:
    """A backward row's blocks in the profile's order, and where block 0 would lie. Later ones lie lower."""
    row = pointer(band.rows, 4 * r)
    return blocks - row[HIGH], blocks - row[LOW], row[BASE] + (blocks - 1) * CELL


@inline
def _rescaled(state: np.ndarray, low: int, high: int, top: Any, one: float) -> tuple[Any, float]:
    scale(state, low, high, 1 / CEILING)
    return multiply(top, floats(1 / CEILING)), one / CEILING if one > NEGLIGIBLE else 0.0


@inline
def _pass_over(table: np.ndarray, state: np.ndarray, carried: tuple[Any, Any]) -> None:
    """Like `advance`, for a block that counts as empty."""
    store(state, 0, handed_on(table, floats(0), floats(0), carried))
    store(state, BLOCK, floats(0))


@inline
def _log_top(band: Band, r: int) -> float:
    return math.log(band.tops[r]) + band.rows[r, SCALED] * LOG_CEILING


class Posteriors(NamedTuple):
    """What the band holds: `rows` rows of posterior probabilities, backwards from position `last`.

    `score` is under the pair's weights, and `plain` under those without the correction for bias. The core is
    the span of the target that is left when each end gives up CORE_MARGIN.
    """

    score: float
    plain: float
    likeliest: float
    core_start: int
    core_end: int
    last: int
    rows: int


@kernel
def forward_in_band(tables: np.ndarray, pair: Pair, band: Band, last: int, behind: Extension) -> Posteriors:
    """Run the recurrence on the cells that a backward extension from position `last` has left."""
    count, margin = behind.rows, tuning.CORE_MARGIN
    blocks, cells, zero = tables.shape[1] - 1, band.cells, floats(0)
    state, plain_state = pointer(band.state, 0), pointer(band.state, 2 * BLOCK)
    top = plain_top = likeliest = zero
    one, plain_one, share = 1.0, 1.0, 0.0
    scaled, plain_scaled, shared, old_low, old_high = 0, 0, -1, 0, 0
    start_row = count - 1
    while start_row > 0 and _log_top(band, start_row) >= behind.best - margin:
        start_row -= 1
    for r in range(count - 1, -1, -1):
        position, row = last - r, pointer(band.rows, 4 * r)
        low, high, base = _blocks_of(band, r, blocks)
        if low > old_low or high < old_high - 1:
            for each in (state, plain_state):
                scale(each, old_low, min(low, old_high), 0.0)
                scale(each, max(high, old_low), old_high, 0.0)
        old_low, old_high = low, high + 1
        if shared != scaled + row[SCALED]:
            shared = scaled + row[SCALED]
            share = math.exp(min(shared * LOG_CEILING - behind.total, 40.0))
            share = share if share > 1e-30 else 0.0
        row[SCALED], pointer(band.tops, r)[0] = scaled, np.int32(largest(bits_of(top))).view(np.float32) + one
        letter = pointer(pair.codes, position)[0] & 31
        carried = plain_carried = (zero, zero)
        first_kept, last_kept = high, low
        for b in range(low, high):
            own, cell, at = pointer(tables, b * STRIDE), pointer(cells, base - b * CELL), 4 * BLOCK * b
            backward = multiply(reverse(load(cell, 0)), floats(share))
            passing = add(
                add(load(state, at), load(state, at + BLOCK)), add(floats(one), spread_last(carried[1]))
            )
            if not lanes_above(multiply(passing, backward), floats(tuning.NEGLIGIBLE_POSTERIOR)):
                _pass_over(own, pointer(state, at), carried)
                _pass_over(own, pointer(plain_state, at), plain_carried)
                store(cell, 0, zero)
                carried = plain_carried = (zero, zero)
                continue
            first_kept, last_kept = min(first_kept, b), b + 1
            weight, starts = reverse(load(cell, BLOCK)), starts_at(own, position)
            match = multiply(fma(starts, floats(one), load(state, at)), weight)
            carried, top = advance(own, pointer(state, at), match, carried), maximum(top, match)
            posterior = multiply(match, backward)
            store(cell, 0, posterior)
            likeliest = maximum(likeliest, posterior)
            weight = only(load(own, letter * BLOCK), lanes_above(weight, zero))
            match = multiply(fma(starts, floats(plain_one), load(plain_state, at)), weight)
            plain_carried = advance(own, pointer(plain_state, at), match, plain_carried)
            plain_top = maximum(plain_top, match)
        # The path is looked for only in the blocks that were kept.
        row[LOW], row[HIGH] = blocks - last_kept, blocks - min(first_kept, last_kept)
        own = pointer(tables, high * STRIDE)
        _pass_over(own, pointer(state, 4 * BLOCK * high), carried)
        _pass_over(own, pointer(plain_state, 4 * BLOCK * high), plain_carried)
        if lanes_above(top, floats(CEILING)):
            (top, one), scaled = _rescaled(state, low, high + 1, top, one), scaled + 1
        if lanes_above(plain_top, floats(CEILING)):
            plain_top, plain_one = _rescaled(plain_state, low, high + 1, plain_top, plain_one)
            plain_scaled += 1
    for each in (state, plain_state):
        scale(each, old_low, old_high, 0.0)
    score, end_row = math.log(largest(top) + one) + scaled * LOG_CEILING, 0
    while end_row < count - 1 and _log_top(band, end_row) >= score - margin:
        end_row += 1
    plain = math.log(largest(plain_top) + plain_one) + plain_scaled * LOG_CEILING
    largest_posterior = min(np.float64(largest(likeliest)), 1.0)
    return Posteriors(score, plain, largest_posterior, last - start_row, last - end_row + 1, last, count)


@inline
def _link_cells(pair: Pair, band: Band, found: Posteriors, stairs: np.ndarray) -> int:
    """Link each likely cell to the best one before it, and ban it. Gives the best path's last cell.

    A gap letter costs half of an unlikely pair, so a path pays by how far it gets in both sequences,
    whatever its way. Without that toll, `gains[i]` is the best path that ends before column i.
    """
    blocks, last, count = len(band.state) - 1, found.last, found.rows
    threshold, least = tuning.POSTERIOR_THRESHOLD * found.likeliest, tuning.OWNED_POSTERIOR * found.likeliest
    gains, ends = pointer(stairs, 0), pointer(stairs[1].view(np.int64), 0)
    links = pointer(band.cells.view(np.int32), BLOCK)
    best, best_cell, first, filled = 0.0, -1, blocks * BLOCK, 0
    for r in range(count):
        first = min(first, _blocks_of(band, r, blocks)[0] * BLOCK)
    gains[first], ends[first], filled = -math.inf, -1, first
    for r in range(count - 1, -1, -1):
        low, high, base = _blocks_of(band, r, blocks)
        for b in range(high - 1, low - 1, -1):
            lanes = lanes_above(load(band.cells, base - b * CELL), floats(least))
            pointer(pair.banned, b * len(pair.codes))[last - r] |= lanes
            while lanes:
                lane = highest_bit(lanes)
                lanes, cell, i = lanes ^ (1 << lane), base - b * CELL + lane, b * BLOCK + lane
                while filled <= i:
                    gains[filled + 1], ends[filled + 1] = gains[filled], ends[filled]
                    filled += 1
                toll = threshold / 2 * (i - r)
                links[cell] = ends[i] if gains[i] > toll else -1
                gain = max(gains[i], toll) + pointer(band.cells, cell)[0]
                if gain - toll - threshold > best:
                    best, best_cell = gain - toll - threshold, cell
                while i < filled and gains[i + 1] < gain:
                    gains[i + 1], ends[i + 1] = gain, cell
                    i += 1
    return best_cell


@kernel
def most_accurate_path(
    pair: Pair, band: Band, found: Posteriors, stairs: np.ndarray, steps: np.ndarray
) -> tuple[int, int, int, int, int]:
    """The local path with the largest sum of posteriors, each less POSTERIOR_THRESHOLD. Its cells are banned.

    `stairs` is work space, two by the padded columns and one. Gives how many `steps` it wrote, and the start
    and end on the query and on the target.
    """
    blocks, links = len(band.state) - 1, pointer(band.cells.view(np.int32), BLOCK)
    cell, last = _link_cells(pair, band, found, stairs), found.last
    length = r = i = j = query_end = target_end = 0
    while cell >= 0:
        while cell >= band.rows[r, BASE] + band.rows[r, HIGH] * CELL:
            r += 1
        column = (blocks - 1 - (cell - band.rows[r, BASE]) // CELL) * BLOCK + cell % BLOCK
        if not length:
            i, j = query_end, target_end = column + 1, last - r + 1
        # Nothing is known of the letters between two cells, so their gap goes in the middle.
        before_gap = min(i - column - 1, j - last + r - 1) // 2
        while i > column + 1 or j > last - r + 1:
            excess = i - column - (j - last + r)
            ban, bit = pointer(pair.banned, (i - 1) // BLOCK * len(pair.codes) + j - 1), 1 << (i - 1) % BLOCK
            if min(i - column, j - last + r) > 1 and (before_gap > 0 or not excess) and not ban[0] & bit:
                ban[0] |= bit
                steps[length], i, j, before_gap = 0, i - 1, j - 1, before_gap - 1
            elif excess > 0:
                steps[length], i = DELETED, i - 1
            else:
                steps[length], j = INSERTED, j - 1
            length += 1
        steps[length] = int(100 * min(band.cells[cell], 1.0) + 0.5)
        length, i, j, cell = length + 1, i - 1, j - 1, links[cell]
    for k in range(length // 2):
        steps[k], steps[length - 1 - k] = steps[length - 1 - k], steps[k]
    return length, i, query_end, j, target_end
