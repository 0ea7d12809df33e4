"""The hybrid recurrence over whole targets, in float32 vectors striped along the profile.

Column lane * steps + k sits in vector k. In and De are rescaled so that each takes one multiply-add, and
deletions that cross from one lane to the next are added a row late, from a prefix sum over the lanes.
"""

import math

import numpy as np

from hypsi.align.correction import no_prediction, prediction_at
from hypsi.align.striped_pairs import (
    EXACT_BELOW,
    MOVES,
    Striped,
    late_deletions,
    score_and_sum,
    score_targets,
)
from hypsi.core.alphabet import UNKNOWN
from hypsi.profile.model import DD, DM, II, IM, MD, MI, MM, Profile, letter_weights
from hypsi.simd.blocks import BLOCK
from hypsi.simd.jit import inline, kernel, read_only
from hypsi.simd.target import FLOAT_LANES as LANES
from hypsi.simd.vector import (
    aligned_zeros,
    any_above,
    divide,
    fma,
    largest,
    load,
    maximum,
    multiply,
    pointer,
    shift,
    splat,
    store,
)

# Past this the state is scaled down but new paths are not. The result is then an upper bound, which
# is enough to find a strong hit and its end; `posterior` gives its score.
_CEILING = math.exp(EXACT_BELOW)
_SCALE_DOWN = 15.0
# Products of many dd would reach the denormal numbers, which are slow on some processors.
_NEGLIGIBLE = 1e-18


class StripedProfile:
    """A profile laid out for the kernel. Threads may share it."""

    def __init__(self, profile: Profile) -> None:
        self.length = len(profile)
        self.steps = steps = -(-self.length // LANES)
        self._transitions = read_only(profile.transitions)
        self.weights = self._weight_table(letter_weights(profile))
        self.moves = aligned_zeros((steps + 1, MOVES, LANES), np.float32)
        _stripe_moves(self._transitions, self.moves)

    def _weight_table(self, weights: np.ndarray) -> np.ndarray:
        table = aligned_zeros((32, self.steps, LANES), np.float32)
        _stripe_weights(read_only(np.ascontiguousarray(weights)), self._transitions, table)
        return table

    def tables(self) -> Striped:
        """With a state of its own, for one thread."""
        return Striped(self.weights, self.moves, aligned_zeros((8, self.steps, LANES), np.float32))

    def scores(self, residues: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The score of each `residues[starts[n]:ends[n]]`. From EXACT_BELOW up, it is given as infinite."""
        scores, order = np.empty(len(starts)), np.argsort(ends - starts)
        score_targets(self.tables(), read_only(residues), read_only(starts), read_only(ends), order, scores)
        return scores

    def best_end(self, codes: np.ndarray, null: np.ndarray | None = None) -> tuple[float, int, int]:
        """See `find_best_end`."""
        tiles = no_prediction(0) if null is None else null
        score, column, position = find_best_end(self.tables(), read_only(codes), tiles, null is not None)
        return score, min(column, self.length - 1), position

    def scores_and_sums(self, targets: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row of codes: its score, and the sum of Mt - 1 over all cells under other weights.

        `others` is letters by columns. A sum that overflows is not finite.
        """
        results = np.empty((2, len(targets)))
        score_and_sum(self.tables(), self._weight_table(others), targets, results)
        return results[0], results[1]


@kernel
def _stripe_weights(weights: np.ndarray, transitions: np.ndarray, table: np.ndarray) -> None:
    """Each weight carries the mm that leads to it."""
    for i in range(len(transitions)):
        (lane, k), entering = divmod(i, table.shape[1]), transitions[i - 1, MM] if i else 1.0
        for letter in range(len(weights)):
            table[letter, k, lane] = weights[letter, i] * entering


@kernel
def _stripe_moves(transitions: np.ndarray, moves: np.ndarray) -> None:
    """The last step has what a deletion keeps across 1, 2, 4 and 8 whole lanes."""
    steps, last = len(moves) - 1, len(transitions) - 1
    for lane in range(LANES):
        through = 1.0
        for k in range(steps):
            i = lane * steps + k
            here, opened = transitions[min(i, last)], transitions[min(i - 1, last), MD] if i else 1.0
            from_deletion, onward = opened * here[DM] / here[MM], opened * here[DD] / here[MD]
            moves[k, 0, lane], moves[k, 1, lane] = through * from_deletion, here[II]
            moves[k, 2, lane] = here[MI] * here[IM] / here[MM]
            moves[k, 3, lane], moves[k, 4, lane] = from_deletion, onward
            through = through * onward if through * onward >= _NEGLIGIBLE else 0.0
        for level in range(4):
            moves[steps, level, lane] = through = through if through >= _NEGLIGIBLE else 0.0
            through *= moves[steps, level, lane - (1 << level)] if lane >= 1 << level else 0.0


@inline
def _correct_row(weights: np.ndarray, plain: np.ndarray, null: np.ndarray, out: np.ndarray) -> None:
    """Divide one letter's `plain` weights by each column's mean weight under `null`."""
    size = weights.shape[1] * LANES
    for k in range(0, size, 4 * LANES):
        # The small start keeps padding columns at 0, not 0 / 0. The last four may run into the next row.
        a = b = c = d = splat(np.float32(1e-30))
        for letter in range(20):
            share, own = splat(null[letter * BLOCK]), pointer(weights, letter * size + k)
            a, b = fma(share, load(own, 0), a), fma(share, load(own, LANES), b)
            c, d = fma(share, load(own, 2 * LANES), c), fma(share, load(own, 3 * LANES), d)
        for at, mean in ((0, a), (LANES, b), (2 * LANES, c), (3 * LANES, d)):
            store(out, k + at, mean)
    for k in range(0, size, LANES):
        # Every weight carries the factor mm, which the quotient loses and X's weight of 1 holds.
        store(out, k, divide(multiply(load(plain, k), load(weights, UNKNOWN * size + k)), load(out, k)))


@kernel
def find_best_end(
    tables: Striped, codes: np.ndarray, null: np.ndarray, corrected: bool
) -> tuple[float, int, int]:
    """The score of `codes`, however high, and the column and position that reach it.

    If it is `corrected`, weights are divided by their mean under each position's prediction in `null`.
    Three rows of the state take turns as the last row, this one, and the best so far. Then come In, and the
    corrected weights with room after them.
    """
    weights, moves, state = tables
    steps = state.shape[1]
    size = steps * LANES
    zero, one = splat(np.float32(0)), splat(np.float32(1))
    for k in range(0, 4 * size, LANES):
        store(state, k, one)
    inserting, before, kept = pointer(state, 3 * size), 0, 0
    scan = pointer(moves, steps * MOVES * LANES)
    last_late = load(moves, (steps - 1) * MOVES * LANES)
    late, last, best = zero, one, one
    best_row, removed = 0, 0.0
    for j in range(len(codes)):
        w = pointer(weights, (pointer(codes, j)[0] & 31) * size)
        if corrected:
            _correct_row(weights, w, prediction_at(null, j), pointer(state, 4 * size))
            w = pointer(state, 4 * size)
        now = (before + 1) % 3 if before == kept else 3 - before - kept
        above, here, move = pointer(state, before * size), pointer(state, now * size), pointer(moves, 0)
        diagonal = shift(fma(late, last_late, last), one, 1)
        deletion, top = zero, zero
        for k in range(0, size, LANES):
            match = fma(load(w, k), diagonal, one)
            top = maximum(top, match)
            diagonal = fma(late, load(move, 0), load(above, k))
            insertion = load(inserting, k)
            last = fma(deletion, load(move, 3 * LANES), fma(insertion, load(move, 2 * LANES), match))
            store(here, k, last)
            store(inserting, k, fma(insertion, load(move, LANES), match))
            deletion = fma(deletion, load(move, 4 * LANES), match)
            move = pointer(move, MOVES * LANES)
        before = now
        late = late_deletions(deletion, scan)
        if any_above(top, best):
            best, best_row, kept = splat(largest(top)), j, now
            if largest(top) > _CEILING:
                down = splat(np.float32(math.exp(-_SCALE_DOWN)))
                for k in range(0, size, LANES):
                    store(here, k, multiply(load(here, k), down))
                    store(inserting, k, multiply(load(inserting, k), down))
                late, last, best = multiply(late, down), multiply(last, down), multiply(best, down)
                removed += _SCALE_DOWN
    row, highest, column = state[kept], np.float32(0), 0
    for lane in range(LANES):
        for k in range(steps):
            if row[k, lane] > highest:
                highest, column = row[k, lane], lane * steps + k
    return math.log(largest(best)) + removed, column, best_row
