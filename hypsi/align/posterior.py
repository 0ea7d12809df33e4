"""The forward sums inside the band that a backward extension left, and from both each pair's posterior."""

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
    PLAIN_SUMS,
    SCALED,
    STATE,
    STRIDE,
    Band,
    Pair,
    advance,
    handed_on,
    log_top,
    scale,
    starts_at,
)
from hypsi.align.xdrop import Extension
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
    spread_last,
    store,
)
from hypsi.simd.jit import inline, kernel, variable
from hypsi.simd.vector import add, fma, largest, maximum, multiply, pointer


@inline
def blocks_of(band: Band, r: int, blocks: int) -> tuple[int, int, int]:
    """A backward row's blocks in the profile's order, and where block 0 would lie. Later ones lie lower."""
    row = pointer(band.rows, 4 * r)
    return blocks - row[HIGH], blocks - row[LOW], row[BASE] + (blocks - 1) * CELL


@inline
def _rescaled(state: np.ndarray, low: int, high: int, top: Any, one: float) -> tuple[Any, float]:
    scale(state, low, high, 1 / CEILING)
    return multiply(top, floats(1 / CEILING)), one / CEILING if one > NEGLIGIBLE else 0.0


@inline
def _pass_over(table: np.ndarray, state: np.ndarray, carried: Any, plain_carried: Any) -> None:
    """Like `advance` under both weights, for a block that counts as empty but follows one that does not."""
    store(state, 0, handed_on(table, floats(0), floats(0), carried))
    store(state, PLAIN_SUMS, handed_on(table, floats(0), floats(0), plain_carried))
    store(state, BLOCK, floats(0))
    store(state, PLAIN_SUMS + BLOCK, floats(0))


@inline
def _may_matter(sums: np.ndarray, others: Any, backward: Any) -> bool:
    """Whether a likely path could pass through a block, from its `sums` or as one of the `others`."""
    passing = add(add(load(sums, 0), load(sums, BLOCK)), others)
    return lanes_above(multiply(passing, backward), floats(tuning.NEGLIGIBLE_POSTERIOR)) != 0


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
    state, plain_state = pointer(band.state, 0), pointer(band.state, PLAIN_SUMS)
    top = plain_top = likeliest = zero
    one, plain_one, share = 1.0, 1.0, 0.0
    scaled, plain_scaled, shared, old_low, old_high = 0, 0, -1, variable(0), variable(0)
    start_row = count - 1
    while start_row > 0 and log_top(band, start_row) >= behind.best - margin:
        start_row -= 1
    for r in range(count - 1, -1, -1):
        position, row = last - r, pointer(band.rows, 4 * r)
        low, high, base = blocks_of(band, r, blocks)
        if low > old_low or high < old_high - 1:
            for each in (state, plain_state):
                scale(each, old_low, min(low, old_high), 0.0)
                scale(each, max(high, old_low), old_high, 0.0)
        old_low, old_high = low, high + 1
        if shared != scaled + row[SCALED]:
            shared = scaled + row[SCALED]
            share = math.exp(min(shared * LOG_CEILING - behind.total, 40.0))
            share = share if share > 1e-30 else 0.0
        row[SCALED], pointer(band.tops, r)[0] = scaled, first_lane(spread_largest(top)) + one
        letter = pointer(pair.codes, position)[0] & 31
        first_kept, last_kept, b = high, low, low
        shares, ones, plain_ones = floats(share), floats(one), floats(plain_one)
        while b < high:
            # Most blocks lie where no likely path goes, and are only emptied.
            cell, sums = pointer(cells, base - b * CELL), pointer(state, STATE * b)
            backward = multiply(reverse(load(cell, 0)), shares)
            if not _may_matter(sums, ones, backward):
                for at in range(0, 2 * PLAIN_SUMS, BLOCK):
                    store(sums, at, zero)
                store(cell, 0, zero)
                b += 1
                continue
            first_kept, carried, plain_carried = min(first_kept, b), (zero, zero), (zero, zero)
            while True:
                own = pointer(tables, b * STRIDE)
                weight, starts = reverse(load(cell, BLOCK)), starts_at(own, position)
                match = multiply(fma(starts, ones, load(sums, 0)), weight)
                carried, top = advance(own, sums, match, carried), maximum(top, match)
                posterior = multiply(match, backward)
                store(cell, 0, posterior)
                likeliest = maximum(likeliest, posterior)
                weight = only(load(own, letter * BLOCK), lanes_above(weight, zero))
                match = multiply(fma(starts, plain_ones, load(sums, PLAIN_SUMS)), weight)
                plain_carried = advance(own, pointer(sums, PLAIN_SUMS), match, plain_carried)
                plain_top = maximum(plain_top, match)
                b, cell, sums = b + 1, pointer(cell, -CELL), pointer(sums, STATE)
                if b == high:
                    break
                backward = multiply(reverse(load(cell, 0)), shares)
                if not _may_matter(sums, add(ones, spread_last(carried[1])), backward):
                    store(cell, 0, zero)
                    break
            _pass_over(pointer(tables, b * STRIDE), sums, carried, plain_carried)
            last_kept, b = b, b + 1
        # The path is looked for only in the blocks that were kept.
        row[LOW], row[HIGH] = blocks - last_kept, blocks - min(first_kept, last_kept)
        for at in range(0, 2 * PLAIN_SUMS if last_kept < high else 0, BLOCK):
            store(state, STATE * high + at, zero)
        if lanes_above(top, floats(CEILING)):
            (top, one), scaled = _rescaled(state, low, high + 1, top, one), scaled + 1
        if lanes_above(plain_top, floats(CEILING)):
            plain_top, plain_one = _rescaled(plain_state, low, high + 1, plain_top, plain_one)
            plain_scaled += 1
    for each in (state, plain_state):
        scale(each, old_low, old_high, 0.0)
    score, end_row = math.log(largest(top) + one) + scaled * LOG_CEILING, 0
    while end_row < count - 1 and log_top(band, end_row) >= score - margin:
        end_row += 1
    plain = math.log(largest(plain_top) + plain_one) + plain_scaled * LOG_CEILING
    largest_posterior = min(np.float64(largest(likeliest)), 1.0)
    return Posteriors(score, plain, largest_posterior, last - start_row, last - end_row + 1, last, count)
