"""The alignment that is shown: the path through a band's posteriors with the most pairs that are likely
right.

A gap letter costs half of an unlikely pair, so a path pays a *toll* by how far it gets in both sequences,
whatever its way. A cell's *gain* is the best path up to it, without the toll. Gains are integers, so the way
back can look for them.
"""

from typing import Any

import numpy as np

from hypsi.align.band import CELL, Band, Pair
from hypsi.align.posterior import Posteriors, blocks_of
from hypsi.align.steps import DELETED, INSERTED
from hypsi.core import tuning
from hypsi.simd.blocks import (
    BLOCK,
    floats,
    highest_bit,
    integers,
    lanes_above,
    load,
    only,
    spread_last,
    spread_middle,
    store,
)
from hypsi.simd.jit import inline, kernel, variable
from hypsi.simd.vector import add, bits_of, fma, largest, maximum, pointer, pointer_as, shift, subtract

# What the likeliest pair gains. The longest query's gains still fit 32 bits.
_UNITS = 8192
_TOLL = round(_UNITS * tuning.POSTERIOR_THRESHOLD / 2)
_LANE_TOLLS = _TOLL * np.arange(BLOCK, dtype=np.int32)
# Adding this leaves the nearest integer in a float's lowest bits.
_ROUNDING = 2.0**23


def path_space(blocks: int) -> np.ndarray:
    return np.empty(blocks * BLOCK, np.int32)


@inline
def _add_up_gains(pair: Pair, band: Band, found: Posteriors, before: np.ndarray) -> tuple[Any, Any]:
    """Give each likely cell its own share and its gain, and ban it. Gives each lane's best path, and its row.

    `before[i]` is the best gain before column i. Rows count from the first position, which is 1.
    """
    blocks, cells, zero = len(band.state) - 1, pointer_as(band.cells, np.int32), integers(0)
    least, unit = floats(tuning.OWNED_POSTERIOR * found.likeliest), floats(_UNITS / found.likeliest)
    best, best_rows, overall, filled = zero, zero, zero, 0
    for row in range(1, found.rows + 1):
        low, high, base = blocks_of(band, found.rows - row, blocks)
        if low >= high:
            continue
        while filled < high:
            store(before, filled * BLOCK, overall)
            filled += 1
        carried, bans = zero, pointer(pair.banned, found.last - found.rows + row)
        for b in range(low, high):
            posterior, earlier = load(band.cells, base - b * CELL), load(before, b * BLOCK)
            likely, toll = (
                lanes_above(posterior, least),
                add(load(_LANE_TOLLS, 0), integers(_TOLL * (b * BLOCK + row))),
            )
            bans[b * len(pair.codes)] |= likely
            share = subtract(bits_of(fma(posterior, unit, floats(_ROUNDING))), bits_of(floats(_ROUNDING)))
            gain = only(add(maximum(earlier, toll), share), likely)
            store(cells, base - b * CELL, share)
            store(cells, base - b * CELL + BLOCK, gain)
            best_rows = maximum(best_rows, only(integers(row), lanes_above(subtract(gain, toll), best)))
            best = maximum(best, subtract(gain, toll))
            gain = maximum(gain, spread_middle(gain, 1))
            gain = maximum(gain, spread_middle(gain, 2))
            gain = maximum(gain, spread_middle(gain, 4))
            gain = maximum(gain, spread_middle(gain, 8))
            store(before, b * BLOCK, maximum(maximum(earlier, carried), shift(gain, zero, 1)))
            carried = maximum(carried, spread_last(gain))
        for b in range(high, filled):
            store(before, b * BLOCK, maximum(load(before, b * BLOCK), carried))
        overall = maximum(overall, carried)
    return best, best_rows


@inline
def _last_cell(band: Band, count: int, best: Any, best_rows: Any) -> tuple[int, int]:
    """The row and the column where the best path ends."""
    top, cells = largest(best), pointer(pointer_as(band.cells, np.int32), BLOCK)
    best_rows = only(best_rows, lanes_above(best, integers(top - 1)))
    row = largest(best_rows)
    low, high, base = blocks_of(band, count - row, len(band.state) - 1)
    lane, b = highest_bit(lanes_above(best_rows, integers(row - 1))), high - 1
    while b > low and cells[base - b * CELL + lane] != top + _TOLL * (b * BLOCK + lane + row):
        b -= 1
    return variable(row), b * BLOCK + lane


@inline
def _cell_before(band: Band, count: int, row: int, column: int, gain: int) -> tuple[int, int]:
    """The row and the column of the nearest cell before this one that has this gain."""
    cells = pointer(pointer_as(band.cells, np.int32), BLOCK)
    for earlier in range(row - 1, 0, -1):
        low, high, base = blocks_of(band, count - earlier, len(band.state) - 1)
        b, lane = (column - 1) // BLOCK, (column - 1) % BLOCK
        if low <= b < high and cells[base - b * CELL + lane] == gain:
            return earlier, column - 1
        for other in range(min(b, high - 1), low - 1, -1):
            lanes = lanes_above(load(cells, base - other * CELL), integers(gain - 1))
            if lanes := lanes & (1 << lane) - 1 if other == b else lanes:
                return earlier, other * BLOCK + highest_bit(lanes)
    return variable(0), variable(0)


@kernel
def most_accurate_path(
    pair: Pair, band: Band, found: Posteriors, space: np.ndarray, steps: np.ndarray
) -> tuple[int, int, int, int, int]:
    """The local path with the largest sum of posteriors, each less POSTERIOR_THRESHOLD. Its cells are banned.

    Gives how many `steps` it wrote, and the start and end on the query and on the target.
    """
    blocks, cells, out = len(band.state) - 1, pointer_as(band.cells, np.int32), pointer(steps, 0)
    row = column = variable(0)
    if found.likeliest > 0:
        row, column = _last_cell(band, found.rows, *_add_up_gains(pair, band, found, space))
    length, origin, percent = 0, found.last - found.rows, 100 * found.likeliest / _UNITS
    i, j = query_end, target_end = column + 1, origin + row + 1
    while row:
        # Nothing is known of the letters between two cells, so their gap goes in the middle.
        position = origin + row
        before_gap = (min(i - column, j - position) - 1) // 2
        while i > column + 1 or j > position + 1:
            excess = i - column - (j - position)
            ban, bit = pointer(pair.banned, (i - 1) // BLOCK * len(pair.codes) + j - 1), 1 << (i - 1) % BLOCK
            if min(i - column, j - position) > 1 and (before_gap > 0 or not excess) and not ban[0] & bit:
                ban[0] |= bit
                out[length], i, j, before_gap = 0, i - 1, j - 1, before_gap - 1
            elif excess > 0:
                out[length], i = DELETED, i - 1
            else:
                out[length], j = INSERTED, j - 1
            length += 1
        cell = blocks_of(band, found.rows - row, blocks)[2] - column // BLOCK * CELL + column % BLOCK
        out[length], earlier = min(int(percent * cells[cell] + 0.5), 100), cells[cell + BLOCK] - cells[cell]
        length, i, j = length + 1, i - 1, j - 1
        if earlier <= _TOLL * (column + row):
            break
        row, column = _cell_before(band, found.rows, row, column, earlier)
    for k in range(length // 2):
        out[k], out[length - 1 - k] = out[length - 1 - k], out[k]
    return length, i, query_end, j, target_end
