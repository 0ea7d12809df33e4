"""How many alignments of a given score fit side by side in a target, from the hybrid recurrence alone."""

import math

import numpy as np

from hypsi.align.striped import StripedProfile
from hypsi.align.striped_pairs import EXACT_BELOW, MOVES, Striped, late_deletions
from hypsi.simd.jit import inline, kernel, read_only
from hypsi.simd.target import FLOAT_LANES as LANES
from hypsi.simd.vector import any_above, fma, load, maximum, pointer, shift, splat, store


def most_domains(
    striped: StripedProfile, residues: np.ndarray, starts: np.ndarray, ends: np.ndarray, scores: np.ndarray
) -> np.ndarray:
    """For each target, the most pieces that it can be cut into, if each must score above its `scores`.

    Cutting as soon as a piece has reached the score leaves the most room for the others.
    """
    counts, needed = np.zeros(len(starts), np.int64), scores.clip(0, EXACT_BELOW)
    _count(striped.tables(), read_only(residues), read_only(starts), read_only(ends), needed, counts)
    return counts


@kernel
def _count(
    tables: Striped,
    residues: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    scores: np.ndarray,
    counts: np.ndarray,
) -> None:
    for number in range(len(starts)):
        done = starts[number]
        while done < ends[number]:
            length = _rows_to_reach(tables, residues[done : ends[number]], scores[number])
            if not length:
                break
            done += length
            counts[number] += 1


@inline
def _rows_to_reach(tables: Striped, codes: np.ndarray, score: float) -> int:
    """How many letters the recurrence reads before an alignment exceeds the score, or 0 if none does."""
    weights, moves, state = tables
    steps, one, needed = len(moves) - 1, splat(np.float32(1)), splat(np.float32(math.exp(score)))
    scan, last_late = pointer(moves, steps * MOVES * LANES), load(moves, (steps - 1) * MOVES * LANES)
    for k in range(2 * steps):
        store(state, k * LANES, one)
    late, last, top = splat(np.float32(0)), one, one
    for j in range(len(codes)):
        letter, deletion = pointer(weights, (codes[j] & 31) * steps * LANES), splat(np.float32(0))
        diagonal = shift(fma(late, last_late, last), one, 1)
        for k in range(steps):
            cell, move = pointer(state, 2 * k * LANES), pointer(moves, k * MOVES * LANES)
            match, inserted = fma(load(letter, k * LANES), diagonal, one), load(cell, LANES)
            top, diagonal = maximum(top, match), fma(late, load(move, 0), load(cell, 0))
            last = fma(deletion, load(move, 3 * LANES), fma(inserted, load(move, 2 * LANES), match))
            deletion = fma(deletion, load(move, 4 * LANES), match)
            store(cell, 0, last)
            store(cell, LANES, fma(inserted, load(move, LANES), match))
        late = late_deletions(deletion, scan)
        if any_above(top, needed):
            return j + 1
    return 0
