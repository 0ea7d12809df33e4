"""The exact jumping alignment of one target, with its path, in bounded memory.

A layer holds the values D, V and H after one target letter, for each place and row, and after the rows their
maximum. V takes no jumps: its costs are the same in every row, so a jump after the gap does as well.
"""

from __future__ import annotations

import numpy as np

from hypsi.align.jump_alignment import ABSENT, JumpPath
from hypsi.align.jump_model import RowModel
from hypsi.core.alphabet import GAP
from hypsi.simd.jit import inline, kernel
from hypsi.simd.target import VECTOR_BYTES
from hypsi.simd.vector import add, largest, load, maximum, multiply, pointer, splat, store, subtract

_D, _V, _H, _DONE = range(4)
_LANES = VECTOR_BYTES // 8
# Evenly spaced layers are kept, up to this size. What lies between two is computed again when the path gets
# there: whole if it is at most _BLOCK layers, or else in the same way.
TRACE_BYTES = 16 << 20
_BLOCK = 16
_Marks = list[tuple[int, np.ndarray]]


def best_score(model: RowModel, target: np.ndarray) -> float:
    return _Tracer(model, target).fill(0, len(target), None)[1][0]


def best_path(model: RowModel, target: np.ndarray, at_least: float = 0.0) -> JumpPath | None:
    """The best local alignment, unless it scores 0 or less than `at_least`."""
    tracer = _Tracer(model, target)
    marks, (score, position, place, row) = tracer.fill(0, len(target), None)
    if score <= 0 or score < at_least:
        return None
    steps = np.empty((position + place, 3), np.int64)
    cursor = np.array([position, place, row, _D, 0])
    tracer.trace(marks, cursor, steps)
    return JumpPath(score, *steps[: cursor[4]][::-1].T.copy())


class _Tracer:
    def __init__(self, model: RowModel, target: np.ndarray) -> None:
        self.target = np.minimum(target, GAP - 1).astype(np.uint8)
        # Copies of the last row fill the lanes. They only ever tie with it, and ties go to the earlier row.
        rows = model.letters.shape[1]
        self.letters = model.letters.take(np.arange(rows + -rows % _LANES), axis=1, mode="clip")
        self.gaps = (self.letters == GAP).astype(np.float64)
        self.scoring = (model.scoring.scores, model.scoring.costs)

    def fill(
        self, start: int, end: int, layer: np.ndarray | None
    ) -> tuple[_Marks, tuple[float, int, int, int]]:
        """Go on from the layer at `start`. Gives evenly spaced layers, and the best score with its end."""
        if layer is None:
            layer = np.zeros((len(self.letters) + 1, 3, self.letters.shape[1] + 1))
        stride = max(_BLOCK, -((start - end) // max(2, TRACE_BYTES // layer.nbytes)))
        ring = np.stack([layer, layer])
        starts = range(start, end, stride)
        # One allocation, since fresh pages for each layer would cost more than filling it.
        marks = list(zip(starts, np.empty((len(starts), *layer.shape)), strict=True))
        best = (0.0, 0, 0, 0)
        for mark, kept in marks:
            kept[:] = ring[0]
            letters = self.target[mark : min(end, mark + stride)]
            score, position, place, row = _fill(self.letters, *self.scoring, self.gaps, letters, ring)
            # Of equal copies the middle one wins, so that searching what lies on either side halves the work.
            if score > best[0] or (score == best[0] and mark < (start + end) // 2):
                best = (score, mark + position, place, row)
            ring[0] = ring[len(letters) % 2]
        return marks, best

    def trace(self, marks: _Marks, cursor: np.ndarray, steps: np.ndarray) -> None:
        while marks and cursor[3] != _DONE:
            start, layer = marks.pop()
            end, layer = int(cursor[0]), layer[: cursor[1] + 1]
            if end - start > _BLOCK:
                self.trace(self.fill(start, end, layer)[0], cursor, steps)
            elif end > start:
                block = np.empty((end - start + 1, *layer.shape))
                block[0], block[:, 0] = layer, 0
                _fill(self.letters, *self.scoring, self.gaps, self.target[start:end], block)
                _walk(self.letters, self.scoring, self.target, block, start, cursor, steps)


@kernel
def _fill(
    letters: np.ndarray,
    scores: np.ndarray,
    costs: tuple[float, float, float],
    gaps: np.ndarray,
    target: np.ndarray,
    layers: np.ndarray,
) -> tuple[float, int, int, int]:
    """Fill the ring `layers` onward from its first, for as many places as it has. One row a lane."""
    first, extend, jump, zero = splat(costs[0]), splat(costs[1]), costs[2], splat(0.0)
    places, rows = layers.shape[1] - 1, letters.shape[1]
    size, v, h = 3 * (rows + 1), _V * (rows + 1), _H * (rows + 1)
    best, best_position, best_place, best_row = 0.0, 0, 0, 0
    for position in range(1, len(target) + 1):
        above, here = layers[(position - 1) % len(layers)], layers[position % len(layers)]
        letter_scores = pointer(scores, target[position - 1] * (GAP + 1))
        for place in range(places):
            column, cell = pointer(letters, place * rows), pointer(here, (place + 1) * size)
            for row in range(rows):
                cell[row] = letter_scores[column[row]]
        for place in range(places):
            diagonal, up = pointer(above, place * size), pointer(above, (place + 1) * size)
            left, cell = pointer(here, place * size), pointer(here, (place + 1) * size)
            jumped_diagonal, jumped_left = splat(diagonal[rows] - jump), splat(left[rows] - jump)
            jumped_gap = splat(left[h + rows] - jump)
            top = top_gap = zero
            for row in range(0, rows, _LANES):
                is_gap = load(gaps, place * rows + row)
                from_left = maximum(load(left, row), jumped_left)
                vertical = maximum(subtract(load(up, row), first), subtract(load(up, v + row), extend))
                extension = subtract(extend, multiply(extend, is_gap))
                horizontal = subtract(maximum(load(left, h + row), jumped_gap), extension)
                horizontal = maximum(horizontal, subtract(from_left, first))
                paired = add(maximum(load(diagonal, row), jumped_diagonal), load(cell, row))
                # The product is the free pass through a row's own gap, or else the floor of zero.
                value = maximum(maximum(paired, vertical), maximum(horizontal, multiply(from_left, is_gap)))
                store(cell, row, value)
                store(cell, v + row, vertical)
                store(cell, h + row, horizontal)
                top, top_gap = maximum(top, value), maximum(top_gap, horizontal)
            cell[rows], cell[h + rows] = largest(top), largest(top_gap)
            if cell[rows] > best:
                best, best_position, best_place = cell[rows], position, place + 1
                best_row = _row_with(here[place + 1], _D, best)
    return best, best_position, best_place, best_row


@inline
def _row_with(cell: np.ndarray, state: int, value: float) -> int:
    row = 0
    while cell[state, row] != value:
        row += 1
    return row


@inline
def _source(cell: np.ndarray, state: int, row: int, jump: float) -> tuple[float, int]:
    """The value with which `row` goes on from a cell, and the row it comes from. Ties stay in the row."""
    top = cell[state, cell.shape[1] - 1]
    if top - jump > cell[state, row]:
        return top - jump, _row_with(cell, state, top)
    return cell[state, row], row


@kernel
def _walk(
    letters: np.ndarray,
    scoring: tuple[np.ndarray, tuple[float, float, float]],
    target: np.ndarray,
    layers: np.ndarray,
    start: int,
    cursor: np.ndarray,
    steps: np.ndarray,
) -> None:
    """Follow the path back through `layers`, the first of which comes after `start` target letters."""
    scores, (gap_first, _, jump) = scoring
    position, place, row, state, count = cursor[0], cursor[1], cursor[2], cursor[3], cursor[4]
    while position > start:
        here, above = layers[position - start], layers[position - start - 1]
        value = here[place, state, row]
        if value <= 0:
            state = _DONE
            break
        letter = letters[place - 1, row]
        from_left, left_row = _source(here[place - 1], _D, row, jump)
        step = (ABSENT, place - 1, row)
        if state == _V:
            step = (position - 1, ABSENT, row)
            state = _D if value == above[place, _D, row] - gap_first else _V
            position -= 1
        elif state == _H:
            if value == from_left - gap_first:
                state, row = _D, left_row
            else:
                row = _source(here[place - 1], _H, row, jump)[1]
            place -= 1
        elif letter == GAP and value == from_left:
            place, row = place - 1, left_row
        else:
            from_diagonal, diagonal_row = _source(above[place - 1], _D, row, jump)
            if value != from_diagonal + scores[target[position - 1], letter]:
                state = _V if value == here[place, _V, row] else _H
                continue
            step = (position - 1, place - 1, row)
            position, place, row = position - 1, place - 1, diagonal_row
        steps[count, 0], steps[count, 1], steps[count, 2] = step
        count += 1
    cursor[0], cursor[1], cursor[2], cursor[3], cursor[4] = position, place, row, state, count
