"""The striped recurrence for scores alone, two runs at a time. They share the loads of the transitions, and
each fills the time that the other waits for its deletions.
"""

import math
from typing import NamedTuple

import numpy as np

from hypsi.simd.jit import inline, kernel
from hypsi.simd.target import FLOAT_LANES as LANES
from hypsi.simd.vector import add, bits_of, fma, largest, load, maximum, pointer, shift, splat, store, total

# Scores above this are not exact, since float32 ends at 88 nats.
EXACT_BELOW = 50.0
_CEILING_BITS = int(np.float32(math.exp(EXACT_BELOW)).view(np.int32))
# Vectors of transitions for each step along the lanes.
MOVES = 5
# This letter has the weight 0, and fills up the shorter target.
_NO_LETTER = 31


class Striped(NamedTuple):
    """A profile's weights and moves as the kernels read them, and the rows that they work in."""

    weights: np.ndarray
    moves: np.ndarray
    state: np.ndarray


@inline
def late_deletions(deletion: np.ndarray, scan: np.ndarray) -> np.ndarray:
    """What enters each lane from all lanes before it, given what leaves each."""
    zero = splat(np.float32(0))
    deletion = fma(shift(deletion, zero, 1), load(scan, 0), deletion)
    deletion = fma(shift(deletion, zero, 2), load(scan, LANES), deletion)
    if LANES > 4:
        deletion = fma(shift(deletion, zero, 4), load(scan, 2 * LANES), deletion)
    if LANES > 8:
        deletion = fma(shift(deletion, zero, 8), load(scan, 3 * LANES), deletion)
    return shift(deletion, zero, 1)


@inline
def _score_of(top: np.ndarray) -> float:
    bits = largest(top)
    return math.log(np.int32(bits).view(np.float32)) if bits < _CEILING_BITS else math.inf


@inline
def _two_runs(
    weights: tuple[np.ndarray, np.ndarray],
    moves: np.ndarray,
    state: np.ndarray,
    codes: tuple[np.ndarray, np.ndarray],
    lengths: tuple[int, int],
    sums: bool,
) -> tuple[float, float]:
    """Both scores. With `sums`, the second result is the sum of Mt over the second run's cells instead."""
    steps = len(moves) - 1
    zero, one = splat(np.float32(0)), splat(np.float32(1))
    for k in range(4 * steps):
        store(state, k * LANES, one)
    scan, last_late = pointer(moves, steps * MOVES * LANES), load(moves, (steps - 1) * MOVES * LANES)
    late_a = late_b = summed = zero
    last_a = last_b = one
    # Positive floats are in the order of their bits, and integers have more ports to be compared on.
    top_a = top_b = bits_of(one)
    for j in range(max(lengths)):
        a = pointer(weights[0], (codes[0][j] & 31 if j < lengths[0] else _NO_LETTER) * steps * LANES)
        b = pointer(weights[1], (codes[1][j] & 31 if j < lengths[1] else _NO_LETTER) * steps * LANES)
        cell, move = pointer(state, 0), pointer(moves, 0)
        diagonal_a = shift(fma(late_a, last_late, last_a), one, 1)
        diagonal_b = shift(fma(late_b, last_late, last_b), one, 1)
        deletion_a = deletion_b = zero
        for _ in range(steps):
            match_a, match_b = fma(load(a, 0), diagonal_a, one), fma(load(b, 0), diagonal_b, one)
            top_a = maximum(top_a, bits_of(match_a))
            if sums:
                summed = add(summed, match_b)
            else:
                top_b = maximum(top_b, bits_of(match_b))
            by = load(move, 0)
            diagonal_a, diagonal_b = fma(late_a, by, load(cell, 0)), fma(late_b, by, load(cell, LANES))
            insertion_a, insertion_b = load(cell, 2 * LANES), load(cell, 3 * LANES)
            by = load(move, 2 * LANES)
            last_a, last_b = fma(insertion_a, by, match_a), fma(insertion_b, by, match_b)
            by = load(move, LANES)
            store(cell, 2 * LANES, fma(insertion_a, by, match_a))
            store(cell, 3 * LANES, fma(insertion_b, by, match_b))
            by = load(move, 3 * LANES)
            last_a, last_b = fma(deletion_a, by, last_a), fma(deletion_b, by, last_b)
            by = load(move, 4 * LANES)
            deletion_a, deletion_b = fma(deletion_a, by, match_a), fma(deletion_b, by, match_b)
            store(cell, 0, last_a)
            store(cell, LANES, last_b)
            a, b = pointer(a, LANES), pointer(b, LANES)
            cell, move = pointer(cell, 4 * LANES), pointer(move, MOVES * LANES)
        late_a, late_b = late_deletions(deletion_a, scan), late_deletions(deletion_b, scan)
        if not sums and j % 32 == 31 and min(largest(top_a), largest(top_b)) >= _CEILING_BITS:
            break
    return _score_of(top_a), np.float64(total(summed)) if sums else _score_of(top_b)


@kernel
def score_targets(
    tables: Striped,
    residues: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    order: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Neighbours in `order` run together, so it should be the order of their lengths."""
    weights, moves, state = tables
    for n in range(len(order), 0, -2):
        a, b = order[n - 1], order[max(n - 2, 0)]
        codes = (pointer(residues, starts[a]), pointer(residues, starts[b]))
        lengths = (ends[a] - starts[a], ends[b] - starts[b])
        scores[a], scores[b] = _two_runs((weights, weights), moves, state, codes, lengths, False)


@kernel
def score_and_sum(tables: Striped, others: np.ndarray, targets: np.ndarray, results: np.ndarray) -> None:
    weights, moves, state = tables
    count, length = targets.shape
    for n in range(count):
        codes = pointer(targets, n * length)
        score, summed = _two_runs((weights, others), moves, state, (codes, codes), (length, length), True)
        results[0, n], results[1, n] = score, summed - length * (len(moves) - 1) * LANES
