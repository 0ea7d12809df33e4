"""Jumping alignment scores of many targets at once, one target a lane.

Values count up from the lowest integer, so that saturation gives local alignment its floor of zero. Whole
scores run exactly in 8 bits. Others run in 16, rounded in the target's favour, so no hit is ever lost.
"""

from __future__ import annotations

import math

import numpy as np

from hypsi.align.jump_model import RowModel
from hypsi.core.alphabet import GAP
from hypsi.simd.integer_lanes import (
    interleave_lower,
    interleave_upper,
    minimum,
    saturating_add,
    saturating_subtract,
)
from hypsi.simd.jit import inline, kernel
from hypsi.simd.target import VECTOR_BYTES
from hypsi.simd.vector import aligned_zeros, load, maximum, pointer, splat, store

_LETTERS = 32
_PADDING = _LETTERS - 1
# Target positions for each pass over the places, which spares the caches when an alignment is large.
_BAND = 8
# 16 bits then reach 200 nats, and rounding adds under a hundredth of a nat a position.
_UNITS_A_NAT = 320


def score_bounds(
    model: RowModel,
    residues: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    *,
    enough: float = math.inf,
) -> np.ndarray:
    """For each target, its score or slightly more. A score of `enough` or more may be given as infinity."""
    scoring = model.scoring
    finite = np.append(scoring.scores, [cost for cost in scoring.costs if cost < math.inf])
    passes: list[tuple[type, float]] = [
        (np.int16, _units(scoring.matrix.scale, np.abs(scoring.scores).max()))
    ]
    if (finite % 1 == 0).all() and max(np.abs(scoring.scores).max(), scoring.costs[0]) < 128:
        passes.insert(0, (np.int8, 1.0))
    residues = residues.view()
    residues.flags.writeable = False
    bounds = np.zeros(len(starts))
    waiting = np.argsort(lengths, kind="stable")
    for dtype, units in passes:
        limits: np.iinfo = np.iinfo(dtype)
        counts = _Lanes(model, dtype, units).scores(residues, starts[waiting], lengths[waiting])
        bounds[waiting] = np.where(counts == limits.max, math.inf, (counts - limits.min) / units)
        waiting = waiting[bounds[waiting] == math.inf]
        if not len(waiting) or (limits.max - limits.min) / units >= enough:
            break
    return bounds


def _units(nats_a_score: float, largest_score: float) -> float:
    """Integer steps a score unit: a multiple of ten if there is room, so that a cost like 0.7 stays exact."""
    units = min(_UNITS_A_NAT * nats_a_score, 32767 / largest_score)
    return units // 10 * 10 or units


class _Lanes:
    """The kernel's tables and work space, for one integer type."""

    def __init__(self, model: RowModel, dtype: type, units: float) -> None:
        limits: np.iinfo = np.iinfo(dtype)
        places, rows = model.letters.shape
        self.lanes = lanes = VECTOR_BYTES * 8 // limits.bits
        self.offsets = model.letters.astype(np.uint16) * np.uint16(lanes)
        self.table: np.ndarray = np.full((_LETTERS + 1, _LETTERS), limits.min, dtype)
        self.table[:GAP, : GAP + 1] = np.ceil(model.scoring.scores * units - 1e-9).clip(
            limits.min, limits.max
        )
        first, extend, jump = np.floor(np.array(model.scoring.costs) * units + 1e-9)
        # A jump is paid in two parts, which between them span the whole range.
        costs = [first, extend, jump, max(0, jump - limits.max), limits.min]
        self.costs: np.ndarray = np.minimum(costs, limits.max).astype(dtype)
        # For each row letter: what extending a gap past it costs, and the most that passes it for free.
        self.moves = aligned_zeros((2, _LETTERS, lanes), dtype)
        self.moves[0, :GAP] = self.costs[1]
        self.moves[1, :GAP], self.moves[1, GAP] = limits.min, limits.max
        self.lookups = aligned_zeros((_BAND + 2, _LETTERS + 1, lanes), dtype)
        self.above = aligned_zeros((places, rows, 2, lanes), dtype)
        self.left = aligned_zeros((_BAND, rows + 1, 2, lanes), dtype)

    def scores(self, residues: np.ndarray, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        best = np.empty(len(starts) + self.lanes, self.table.dtype)
        tables = (self.offsets, self.table, self.costs, self.moves)
        targets = (residues, starts.astype(np.int64), lengths.astype(np.int64))
        _score_targets(targets, tables, self.lookups, self.above, self.left, best)
        return best[: len(starts)].astype(np.int64)


@inline
def _look_up(
    targets: tuple, first: int, position: int, table: np.ndarray, lookups: np.ndarray, at: int
) -> None:
    """Put in `lookups[at]` a vector for each row letter: its scores against the lanes' letters."""
    residues, starts, lengths = targets
    lanes = lookups.shape[2]
    source = lookups[_BAND]
    for lane in range(lanes):
        letter = _PADDING
        if first + lane < len(starts) and position < lengths[first + lane]:
            letter = residues[starts[first + lane] + position] & _PADDING
        for offset in range(0, _LETTERS, lanes):
            store(source, lane * _LETTERS + offset, load(table, letter * _LETTERS + offset))
    # Each perfect shuffle rotates the bits of an element's index by one, and these make a transposition.
    step, spare = 2, 1
    while step <= lanes:
        result = lookups[at if step == lanes else _BAND + spare]
        for offset in range(0, _LETTERS // 2 * lanes, lanes):
            lower, upper = load(source, offset), load(source, offset + _LETTERS // 2 * lanes)
            store(result, 2 * offset, interleave_lower(lower, upper))
            store(result, 2 * offset + lanes, interleave_upper(lower, upper))
        source, step, spare = result, 2 * step, 1 - spare


@kernel
def _score_targets(
    targets: tuple, tables: tuple, lookups: np.ndarray, above: np.ndarray, left: np.ndarray, best: np.ndarray
) -> None:
    """`above` carries the diagonal and V down each place, and `left` carries D and H along each position."""
    offsets, table, costs, moves = tables
    lengths = targets[2]
    places, rows = offsets.shape
    lanes = VECTOR_BYTES // table.itemsize
    gap_first, gap_extend, zero = splat(costs[0]), splat(costs[1]), splat(costs[4])
    for first in range(0, len(lengths), lanes):
        top_score = zero
        for offset in range(0, above.size, lanes):
            store(above, offset, zero)
        for start in range(0, lengths[min(first + lanes, len(lengths)) - 1], _BAND):
            for offset in range(0, left.size, lanes):
                store(left, offset, zero)
            for step in range(_BAND):
                _look_up(targets, first, start + step, table, lookups, step)
            for place in range(places):
                letters = pointer(offsets, place * rows)
                down = pointer(above, place * rows * 2 * lanes)
                for step in range(_BAND):
                    scores = pointer(lookups, step * (_LETTERS + 1) * lanes)
                    along = pointer(left, step * (rows + 1) * 2 * lanes)
                    end = rows * 2 * lanes
                    jumped, jumped_gap = load(along, end), load(along, end + lanes)
                    top = top_gap = zero
                    for row in range(rows):
                        at, letter = row * 2 * lanes, np.intp(letters[row])
                        from_left = maximum(load(along, at), jumped)
                        value = saturating_add(load(down, at), load(scores, letter))
                        store(down, at, from_left)
                        horizontal = maximum(load(along, at + lanes), jumped_gap)
                        horizontal = saturating_subtract(horizontal, load(moves, letter))
                        horizontal = maximum(horizontal, saturating_subtract(from_left, gap_first))
                        store(along, at + lanes, horizontal)
                        passed = minimum(from_left, load(moves, letter + _LETTERS * lanes))
                        vertical = load(down, at + lanes)
                        value = maximum(maximum(value, vertical), maximum(horizontal, passed))
                        store(along, at, value)
                        vertical = saturating_subtract(vertical, gap_extend)
                        store(down, at + lanes, maximum(vertical, saturating_subtract(value, gap_first)))
                        top, top_gap = maximum(top, value), maximum(top_gap, horizontal)
                    top_score = maximum(top_score, top)
                    jump, rest = splat(costs[2]), splat(costs[3])
                    store(along, end, saturating_subtract(saturating_subtract(top, jump), rest))
                    store(along, end + lanes, saturating_subtract(saturating_subtract(top_gap, jump), rest))
        store(best, first, top_score)
