"""Seeds: the ungapped segments of one pair from which its alignments are extended.

They are found in 8-bit lanes, and then scored again with the correction for bias.
"""

import math
from typing import NamedTuple

import numpy as np

from hypsi.align.band import Pair
from hypsi.align.correction import PAIRS, corrections_on_diagonal, mean_table, prediction_at
from hypsi.profile.model import Profile, letter_weights
from hypsi.simd.blocks import BLOCK, BLOCK_BYTES, floats, lanes_above, load, lowest_bit, signed_bytes, store
from hypsi.simd.integer_lanes import saturating_add
from hypsi.simd.jit import inline, kernel
from hypsi.simd.vector import maximum, pointer, pointer_as

UNITS_A_NAT = 10
FLOOR, TOP = -128, 127
# A diagonal gives at most one seed in this many positions. A segment is scored again over twice as many more.
STRETCH = 32
# A seed lies at most this far before the end of its segment.
_INSIDE = 8
# Correction may cost a segment this many nats, before it no longer counts.
_ALLOWANCE = 1.5
# It fills up the last stretch, and ends every segment.
_NO_LETTER = 32
# A seed is one integer: its score, its position and its column. So seeds sort by score.
_BITS = 24
_MASK = (1 << _BITS) - 1


class SeedTables(NamedTuple):
    """`scores` is letters by columns, with margins. `weights` is columns by letters.

    `means` is the `mean_table`, with a block of margin on each side.
    """

    scores: np.ndarray
    weights: np.ndarray
    means: np.ndarray


def seed_tables(profile: Profile) -> SeedTables:
    weights = np.ones((len(profile), 32), np.float32)
    weights[:, : len(letter_weights(profile))] = letter_weights(profile).T
    scores = np.full((_NO_LETTER + 1, len(profile) + 2 * STRETCH + BLOCK_BYTES), FLOOR, np.int8)
    scores[:_NO_LETTER, STRETCH : STRETCH + len(profile)] = np.rint(UNITS_A_NAT * np.log(weights.T)).clip(
        FLOOR, TOP
    )
    means = np.ones((PAIRS + 1, len(profile) + 2 * BLOCK), np.float32)
    means[:, BLOCK:-BLOCK] = mean_table(letter_weights(profile))
    return SeedTables(scores, weights, means)


def seed_space(columns: int, length: int) -> tuple[np.ndarray, np.ndarray]:
    """For the seeds, and for the sums of each diagonal. Later that holds the corrections along a seed."""
    size = columns + length + 2 * STRETCH + 3 * BLOCK_BYTES
    return np.empty(4 * size + 2048 + STRETCH, np.int64), np.empty(max(size, 4 * 3 * STRETCH), np.int8)


@inline
def unpacked(seed: int) -> tuple[float, int, int]:
    """The segment's score in nats, and a column and position on it."""
    return (seed >> 2 * _BITS) / UNITS_A_NAT, seed & _MASK, seed >> _BITS & _MASK


@inline
def _plain_seeds(
    tables: SeedTables, codes: np.ndarray, least: float, seeds: np.ndarray, sums: np.ndarray
) -> int:
    """Each stretch of a diagonal in which the sum reaches `least`. If they are too many, the best."""
    scores, columns = tables.scores, len(tables.weights)
    floor, bar, count = signed_bytes(FLOOR), min(int(least * UNITS_A_NAT) + FLOOR, TOP) - 1, 0
    room, diagonals = 2 * (columns + len(codes)) + 1024, pointer(sums, BLOCK_BYTES + len(codes))
    # Where each letter of a stretch has its scores. No seed reaches this far.
    rows = pointer(seeds, len(seeds) - STRETCH)
    for at in range(-len(codes), columns + STRETCH + BLOCK_BYTES, BLOCK_BYTES):
        store(diagonals, at, floor)
    for first in range(0, len(codes), STRETCH):
        for r in range(STRETCH):
            letter = codes[first + r] & 31 if first + r < len(codes) else _NO_LETTER
            rows[r] = letter * scores.shape[1] + r
        for at in range(0, columns + STRETCH, BLOCK_BYTES):
            running, best, table = load(diagonals, at - first), floor, pointer(scores, at)
            for r in range(STRETCH):
                running = saturating_add(running, load(table, rows[r]))
                best = maximum(best, running)
            store(diagonals, at - first, running)
            lanes = lanes_above(best, signed_bytes(bar))
            if lanes:
                store(sums, 0, best)
                while lanes:
                    lane = lowest_bit(lanes)
                    seeds[count] = ((sums[lane] - FLOOR) << _BITS | first) << _BITS | (at + lane)
                    # The next segment on this diagonal starts afresh, so that the scores of seeds add up.
                    lanes, count, diagonals[at - first + lane] = lanes & (lanes - 1), count + 1, FLOOR
        while count > room:
            # The weakest go first. If all are saturated, the search ends here.
            bar, kept = bar + UNITS_A_NAT, 0
            if bar >= TOP:
                return count
            for n in range(count):
                seeds[kept] = seeds[n]
                kept += (seeds[n] >> 2 * _BITS) + FLOOR > bar
            count = kept
    return count


@inline
def _rescored(tables: SeedTables, pair: Pair, raw: int, least: float, scratch: np.ndarray) -> int:
    """The seed of the best segment that ends in a raw seed's stretch, or 0."""
    plain, place, first = unpacked(raw)
    offset, origin = place - STRETCH - first, first - 2 * STRETCH
    begin, stop = max(origin, -offset, 0), min(first + STRETCH, len(pair.codes), len(tables.weights) - offset)
    for j in range(begin - begin % BLOCK, stop, BLOCK):
        factors = floats(1)
        if pair.is_corrected:
            factors = corrections_on_diagonal(tables.means, BLOCK + j + offset, prediction_at(pair.null, j))
        store(scratch, j - origin, factors)
    weights, letters = pointer(tables.weights, 32 * offset), pointer(pair.codes, 0)
    odds, best, start, best_start, end = 0.0, 0.0, 0, 0, 0
    for j in range(begin, min(first, stop)):
        start = j if odds <= 1 else start
        odds = max(odds, 1.0) * (weights[32 * j + (letters[j] & 31)] * scratch[j - origin])
    for j in range(max(begin, first), stop):
        start = j if odds <= 1 else start
        odds = max(odds, 1.0) * (weights[32 * j + (letters[j] & 31)] * scratch[j - origin])
        best_start, end, best = (
            start if odds > best else best_start,
            j if odds > best else end,
            max(best, odds),
        )
    position = max((best_start + end) // 2, end - _INSIDE)
    score = min(math.log(max(best, 1.0)), plain)
    if score < least:
        return 0
    return (int(score * UNITS_A_NAT) << _BITS | position) << _BITS | (position + offset)


@kernel
def find_seeds(tables: SeedTables, pair: Pair, least: float, seeds: np.ndarray, sums: np.ndarray) -> int:
    """Put the segments that score `least` in `seeds`, best first. Gives their number."""
    raw = _plain_seeds(tables, pair.codes, least, seeds, sums)
    count = 0
    for n in range(raw):
        seeds[count] = _rescored(tables, pair, seeds[n], least - _ALLOWANCE, pointer_as(sums, np.float32))
        count += seeds[count] > 0
    # Shell's sort, since numpy's allocates.
    gap = count
    while gap > 1:
        gap = gap // 3 + 1
        for n in range(gap, count):
            seed, place = seeds[n], n
            while place >= gap and seeds[place - gap] < seed:
                seeds[place], place = seeds[place - gap], place - gap
            seeds[place] = seed
    return count
