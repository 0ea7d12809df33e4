"""The sum over all local alignments of a query with many targets, one target to a vector lane.

With w from weights.py, for target residue j and query residue i:

    Mt(j,i) = w(j,i) [ 1 + Mt(j-1,i-1) + GAP_OPEN (In(j-1,i-1) + De(j-1,i-1)) ]
    In(j,i) = Mt(j-1,i) + GAP_EXTEND In(j-1,i)
    De(j,i) = Mt(j,i-1) + GAP_EXTEND De(j,i-1)
    score   = ln of the mean of Mt over all cells

A lane never sees another, so a score depends neither on the other targets nor on the vector width.
"""

import math

import numpy as np

from hypsi.embeddings.layout import CODE_BYTES
from hypsi.embeddings.tuning import GAP_EXTEND, GAP_OPEN
from hypsi.embeddings.weights import BITS_A_UNIT, Columns
from hypsi.simd.jit import inline, kernel, read_only
from hypsi.simd.nibbles import floats_from_bits, scaled_dot, split_nibbles
from hypsi.simd.target import FLOAT_LANES as LANES
from hypsi.simd.vector import add, aligned_zeros, any_above, fma, load, multiply, pointer, splat, store

# The kernel writes 1 as _ONE, to use both halves of float32's range. Once a sum passes _CEILING, its state
# is scaled down but new paths are not, so a score above EXACT_BELOW can also count the target's next domain.
_ONE, _CEILING, _AFTER_SCALING = 1e-22, 1e28, 1e22
EXACT_BELOW = math.log(_CEILING / _ONE) - 25
_WORDS = CODE_BYTES // 4
# What is known of each lane: its target's number or _IDLE, the next residue, and the end.
_LANE = np.dtype([("target", "i8"), ("at", "i8"), ("end", "i8")])
_IDLE = -1


def alignment_scores(query: Columns, codes: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The score, in nats, of each `codes[starts[n]:ends[n]]`. None may be empty."""
    # Long targets go first, so that all lanes finish at about the same time.
    order = np.argsort(starts - ends, kind="stable")
    bounds, sums = np.stack([starts[order], ends[order]], axis=1).astype(np.int64), np.zeros(len(order))
    columns = np.concatenate([query.factors.view(np.int32), query.offsets[:, None]], axis=1)
    space = aligned_zeros((len(columns), 2, LANES), np.float32), aligned_zeros((_WORDS, LANES), np.int32)
    words = read_only(np.ascontiguousarray(codes).view(np.int32))
    _log_sums(columns, words, bounds, space, np.zeros(LANES, np.float32), np.zeros(LANES, _LANE), sums)
    scores = np.empty(len(order))
    scores[order] = sums
    return scores - np.log(len(columns) * (ends - starts).astype(float))


@inline
def _add_row(columns: np.ndarray, staged: np.ndarray, state: np.ndarray, totals: np.ndarray) -> None:
    """For each column, `state` has the bracket of the recurrence and In, which the next row needs."""
    lower0, upper0 = split_nibbles(load(staged, 0))
    lower1, upper1 = split_nibbles(load(staged, LANES))
    lower2, upper2 = split_nibbles(load(staged, 2 * LANES))
    nibbles = lower0, lower1, lower2, upper0, upper1, upper2
    one, opening, extending = (
        splat(np.float32(_ONE)),
        splat(np.float32(GAP_OPEN)),
        splat(np.float32(GAP_EXTEND)),
    )
    diagonal, deletion, total = one, splat(np.float32(0)), splat(np.float32(0))
    column, cell = pointer(columns, 0), pointer(state, 0)
    for _ in range(len(columns)):
        weight = floats_from_bits(add(scaled_dot(nibbles, column, BITS_A_UNIT), splat(column[2 * _WORDS])))
        match, insertion = multiply(weight, diagonal), load(cell, LANES)
        diagonal = load(cell, 0)
        store(cell, 0, fma(opening, add(insertion, deletion), add(match, one)))
        store(cell, LANES, fma(extending, insertion, match))
        deletion, total = fma(extending, deletion, match), add(total, match)
        column, cell = pointer(column, 2 * _WORDS + 1), pointer(cell, 2 * LANES)
    store(totals, 0, add(load(totals, 0), total))


@kernel
def _log_sums(
    columns: np.ndarray,
    words: np.ndarray,
    bounds: np.ndarray,
    space: tuple[np.ndarray, np.ndarray],
    totals: np.ndarray,
    lanes: np.ndarray,
    sums: np.ndarray,
) -> None:
    (state, staged), started, finished = space, 0, 0
    for lane in range(LANES):
        lanes[lane]["target"] = _IDLE
    while finished < len(bounds):
        for lane in range(LANES):
            own = lanes[lane]
            if own["target"] == _IDLE and started < len(bounds):
                own["target"], own["at"], own["end"] = started, bounds[started, 0], bounds[started, 1]
                started += 1
                totals[lane] = 0
                for i in range(len(columns)):
                    state[i, 0, lane], state[i, 1, lane] = _ONE, 0
            # An idle lane repeats its last residue, and its sum is not used.
            for word in range(_WORDS):
                staged[word, lane] = pointer(words, own["at"] * _WORDS)[word]
        _add_row(columns, staged, state, totals)
        is_high = any_above(load(totals, 0), splat(np.float32(_CEILING)))
        for lane in range(LANES):
            own = lanes[lane]
            if is_high and totals[lane] > _CEILING:
                down = np.float32(_AFTER_SCALING / totals[lane])
                totals[lane] *= down
                for i in range(len(columns)):
                    state[i, 0, lane] *= down
                    state[i, 1, lane] *= down
                if own["target"] != _IDLE:
                    sums[own["target"]] -= math.log(np.float64(down))
            if own["at"] + 1 < own["end"]:
                own["at"] += 1
            elif own["target"] != _IDLE:
                sums[own["target"]] += math.log(np.float64(totals[lane]) / _ONE)
                own["target"] = _IDLE
                finished += 1
