"""One pair's posterior probabilities under the recurrence of scoring.py, and the best path through them."""

import math

import numpy as np

from hypsi.align.steps import DELETED, INSERTED
from hypsi.embeddings import tuning
from hypsi.embeddings.tuning import GAP_EXTEND, GAP_OPEN
from hypsi.simd.jit import inline, kernel
from hypsi.simd.vector import pointer

_CEILING = 1e100
_START, _PAIR, _INSERTION, _DELETION = range(4)


def posteriors(weights: np.ndarray) -> tuple[float, np.ndarray]:
    """The score, and for each cell of the float32 `weights` the probability that the alignment pairs it."""
    rows, columns = weights.shape
    sums, log_scales = np.empty((2, rows, columns)), np.empty((2, rows))
    state, result = np.empty((3, columns + 1)), np.empty((rows, columns), np.float32)
    # The backward sums are the forward sums of both sequences reversed.
    log_total = _forward(weights, state, sums[0], log_scales[0])
    _forward(weights[::-1, ::-1].copy(), state, sums[1], log_scales[1])
    _combine(weights, sums, log_scales, log_total, result)
    return log_total - math.log(weights.size), result


def best_path(chances: np.ndarray) -> tuple[int, int, np.ndarray]:
    """The first row and column, and the steps of align/steps.py, of the path with the most likely pairs."""
    rows, columns = chances.shape
    moves, steps = np.empty((rows, columns), np.uint8), np.empty(rows + columns, np.uint8)
    # However vague the posteriors are, the likeliest pair is worth taking.
    costs = min(tuning.PAIR_COST, float(chances.max()) / 2), tuning.GAP_LETTER_COST
    row, column, count = _trace(chances, costs, np.zeros((2, columns + 1), np.float32), moves, steps)
    return row, column, steps[:count][::-1].copy()


@kernel
def _forward(weights: np.ndarray, state: np.ndarray, sums: np.ndarray, log_scales: np.ndarray) -> float:
    """Mt is `sums` times the exponential of its row's `log_scales`. Gives the logarithm of its total."""
    rows, columns = weights.shape
    above, here, insertions = pointer(state[0], 0), pointer(state[1], 0), pointer(state[2], 0)
    for i in range(columns + 1):
        above[i] = here[i] = insertions[i] = 0.0
    one, total, log_scale = 1.0, 0.0, 0.0
    for j in range(rows):
        weight, out, deletion = pointer(weights, j * columns), pointer(sums, j * columns), 0.0
        for i in range(columns):
            out[i] = match = weight[i] * (one + above[i])
            here[i + 1] = match + GAP_OPEN * (insertions[i] + deletion)
            insertions[i], deletion = match + GAP_EXTEND * insertions[i], match + GAP_EXTEND * deletion
            total += match
        above, here, log_scales[j] = here, above, log_scale
        if total > _CEILING:
            for i in range(columns + 1):
                above[i], insertions[i] = above[i] / _CEILING, insertions[i] / _CEILING
            one, total, log_scale = one / _CEILING, total / _CEILING, log_scale + math.log(_CEILING)
    return math.log(total) + log_scale


@kernel
def _combine(
    weights: np.ndarray, sums: np.ndarray, log_scales: np.ndarray, log_total: float, result: np.ndarray
) -> None:
    rows, columns = weights.shape
    for j in range(rows):
        share = math.exp(log_scales[0, j] + log_scales[1, rows - 1 - j] - log_total)
        weight, out = pointer(weights, j * columns), pointer(result, j * columns)
        forward, backward = pointer(sums[0, j], 0), pointer(sums[1, rows - 1 - j], 0)
        for i in range(columns):
            # Both sums hold the cell's own weight. The floor keeps out denormal numbers, which are slow.
            out[i] = max(forward[i] * share * backward[columns - 1 - i] / weight[i], 1e-20)


@inline
def _fill(chances: np.ndarray, costs: tuple[float, float], state: np.ndarray, moves: np.ndarray) -> int:
    """Gives the flat place of the cell in which the best path ends."""
    rows, columns = chances.shape
    pair_cost, gap_cost, zero = np.float32(costs[0]), np.float32(costs[1]), np.float32(0)
    above, here, best, best_place = pointer(state[0], 0), pointer(state[1], 0), zero, 0
    for j in range(rows):
        chance, move, left = pointer(chances, j * columns), pointer(moves, j * columns), zero
        for i in range(columns):
            paired, inserted, deleted = (
                above[i] + (chance[i] - pair_cost),
                above[i + 1] - gap_cost,
                left - gap_cost,
            )
            here[i + 1] = left = max(max(max(paired, inserted), zero), deleted)
            gap = _INSERTION if left == inserted else _DELETION
            move[i] = _START if left == zero else _PAIR if left == paired else gap
            if left > best:
                best, best_place = left, j * columns + i
        above, here = here, above
    return best_place


@kernel
def _trace(
    chances: np.ndarray, costs: tuple[float, float], state: np.ndarray, moves: np.ndarray, steps: np.ndarray
) -> tuple[int, int, int]:
    """`steps` gets the path from its end."""
    j, i = divmod(_fill(chances, costs, state, moves), chances.shape[1])
    count = 0
    while j >= 0 and i >= 0 and moves[j, i] != _START:
        move = moves[j, i]
        percent = min(int(100 * chances[j, i] + 0.5), 100)
        steps[count] = percent if move == _PAIR else INSERTED if move == _INSERTION else DELETED
        j, i, count = j - (move != _DELETION), i - (move != _INSERTION), count + 1
    return j + 1, i + 1, count
