"""Posterior decoding inside the band that a backward extension left: forward sums, then the best path."""

import math

import numpy as np

from hypsi.align.xdrop import BASE, HIGH, LOW, RESCALE_ABOVE, weigh_row
from hypsi.core.alphabet import GAP, LETTERS
from hypsi.profile.model import DD, DM, II, IM, MD, MI, MM
from hypsi.simd.jit import kernel
from hypsi.simd.target import FLOAT_LANES as LANES
from hypsi.simd.vector import pointer

_CHARACTERS = np.frombuffer((LETTERS + "-").encode().ljust(32, b"X"), np.uint8)
_X, _PLUS, _SPACE = b"X+ "
_START, _PAIR, _INSERT, _DELETE = range(4)


@kernel
def forward_in_band(
    weights: np.ndarray,
    moves: np.ndarray,
    codes: np.ndarray,
    null: np.ndarray,
    last: int,
    count: int,
    end_rows: int,
    log_best: float,
    log_total: float,
    negligible: float,
    margin: float,
    state: np.ndarray,
    row_weights: np.ndarray,
    rows: np.ndarray,
    scales: np.ndarray,
    cells: np.ndarray,
) -> tuple[float, float, int, int]:
    """Run the recurrence on the cells whose share of `log_total` is not negligible.

    Row 0 of the band's `count` is at position `last`, and paths end in the first `end_rows`. Rows
    narrow to the cells visited, which then hold posterior probabilities. Gives the score, the largest
    posterior, and the span of the target that is left when each end gives up `margin` nats.
    """
    columns = len(moves)
    # The state leaves out the paths that start in the row before, so that it is zero outside the band.
    entering, inserting, w = pointer(state, 0), pointer(state, columns + 2), pointer(row_weights, 0)
    best, removed, one, likeliest, ended = 1.0, 0.0, 1.0, 0.0, 0.0
    low, high = columns, 0
    # `scales` holds the best backward sum before each row, and is left holding the best forward sum.
    start_row = count - 1
    while start_row > 0 and scales[start_row] >= log_best - margin:
        start_row -= 1
    for r in range(count - 1, -1, -1):
        position = last - r
        left, right = columns - rows[r, HIGH], columns - rows[r, LOW]
        mirrored = pointer(cells, rows[r, BASE] + columns - 1)
        share = math.exp(min(scales[r] + removed - log_total, 600.0))
        scales[r] = math.log(best) + removed
        if one * share * 100 > negligible:
            for i in range(left, right):
                if one * mirrored[-i] * share > negligible:
                    low, high = min(low, i), max(high, i + 1)
        for i in range(low, min(high, left)):
            entering[i] = inserting[i] = 0.0
        for i in range(max(low, right), high):
            entering[i] = inserting[i] = 0.0
        low, high = max(low, left), min(high, right)
        if low >= high:
            rows[r, LOW] = rows[r, HIGH] = 0
            low, high = columns, 0
            continue

        deletion, onward, summed = 0.0, 0.0, 0.0
        live_low, live_high, weighed, i = columns, 0, low, low
        while i < right and (i < high or live_high == i or deletion > 0.01 * best):
            if i == weighed:
                weighed = min(right, max(high, i) + LANES)
                weigh_row(weights, codes[position], null, position, i, weighed, row_weights)
            move = pointer(moves, 7 * i)
            start = one if i == 0 else one * move[MM - 7]
            match = w[i] * (entering[i] + start)
            insertion = inserting[i] + one * move[MI]
            backward = mirrored[-i] * share
            if (one + match + insertion + deletion) * backward > negligible:
                live_low, live_high = min(live_low, i), i + 1
            mirrored[-i] = min(match * backward, 1.0)
            likeliest = max(likeliest, match * backward)
            entering[i] = onward
            onward = move[MM] * match + move[IM] * insertion + move[DM] * deletion
            inserting[i] = move[MI] * match + move[II] * insertion
            deletion = move[MD] * (match + one) + move[DD] * deletion
            best = max(best, match + one)
            summed += match
            i += 1
        if r < end_rows:
            ended += summed * math.exp(min(removed - log_total, 600.0))
        entering[i] = onward
        rows[r, LOW], rows[r, HIGH] = columns - i, columns - low
        live_high = min(live_high + 1, columns) if live_high else 0
        for dead in range(low, min(live_low, i + 1)):
            entering[dead] = inserting[dead] = 0.0
        for dead in range(max(live_high, low), i + 1):
            entering[dead] = inserting[dead] = 0.0
        low, high = live_low, live_high
        if best > RESCALE_ABOVE:
            for i in range(low, high):
                entering[i] /= best
                inserting[i] /= best
            removed += math.log(best)
            one, best = one / best, 1.0
    for i in range(low, high):
        entering[i] = inserting[i] = 0.0
    # Near a border, fewer paths start than the backward sums assume. The forward total corrects for it.
    raised = 1 / min(max(ended, 0.5), 1.0)
    for r in range(count):
        for cell in range(rows[r, BASE] + rows[r, LOW], rows[r, BASE] + rows[r, HIGH]):
            cells[np.uint64(cell)] = min(cells[np.uint64(cell)] * raised, 1.0)
    score, end_row = math.log(best) + removed, 0
    while end_row < count - 1 and scales[end_row] >= score - margin:
        end_row += 1
    return score, likeliest, last - start_row, last - end_row + 1


@kernel
def most_accurate_path(
    weights: np.ndarray,
    query: np.ndarray,
    codes: np.ndarray,
    last: int,
    count: int,
    threshold: float,
    state: np.ndarray,
    rows: np.ndarray,
    cells: np.ndarray,
    steps: np.ndarray,
    text: np.ndarray,
) -> tuple[int, int, int, int, int]:
    """The local path with the largest sum of posterior less `threshold`. A gap letter costs half of that.

    The last columns of `text` get the query row, the target row, the midline and the percent posteriors.
    Gives their number, and the start and end on the query and on the target.
    """
    columns = len(query)
    above, here = pointer(state, 0), pointer(state, columns + 2)
    best, best_row, best_column = 0.0, 0, -1
    low, high = 0, 0
    for r in range(count - 1, -1, -1):
        old_low, old_high = low, high
        low, high = columns - rows[r, HIGH], columns - rows[r, LOW]
        posterior, step = (
            pointer(cells, rows[r, BASE] + columns - 1),
            pointer(steps, rows[r, BASE] + columns - 1),
        )
        gain = 0.0
        for i in range(low, high):
            deleted, inserted = gain - threshold / 2, above[i + 1] - threshold / 2
            gain = above[i] + posterior[-i] - threshold
            kind = _PAIR if above[i] > 0 else _START
            if gain > best:
                best, best_row, best_column = gain, r, i
            if inserted > max(gain, 0.0) + 1e-9:
                gain, kind = inserted, _INSERT
            if deleted > max(gain, 0.0) + 1e-9:
                gain, kind = deleted, _DELETE
            here[i + 1] = gain = max(gain, 0.0)
            step[-i] = kind
        for i in range(old_low, old_high):
            above[i + 1] = 0.0
        above, here = here, above
    for i in range(low, high):
        above[i + 1] = 0.0
    if best_column < 0:
        return 0, 0, 0, 0, 0

    r, i, place, kind = best_row, best_column, text.shape[1], _PAIR
    while kind != _START:
        cell = rows[r, BASE] + columns - 1 - i
        kind, letter = steps[cell], codes[last - r] & 31
        place -= 1
        text[0, place] = _CHARACTERS[GAP if kind == _INSERT else query[i]]
        text[1, place] = _CHARACTERS[GAP] if kind == _DELETE else _CHARACTERS[letter] if letter < GAP else _X
        text[2, place], text[3, place] = _SPACE, 0
        if kind <= _PAIR:
            if letter == query[i] or weights[letter, i] > 1.0001:
                text[2, place] = text[0, place] if letter == query[i] else _PLUS
            text[3, place] = int(100 * cells[cell] + 0.5)
        r += kind != _DELETE
        i -= kind != _INSERT
    return text.shape[1] - place, i + 1, best_column + 1, last - r + 1, last - best_row + 1
