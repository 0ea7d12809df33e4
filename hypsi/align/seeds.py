"""Seeds: the ungapped segments of one pair from which its alignments are extended.

They are found in 8-bit lanes, and then scored again with the correction for bias.
"""

import math
from typing import NamedTuple

import numpy as np

from hypsi.align.band import Pair
from hypsi.profile.model import Profile, letter_weights
from hypsi.simd import rows
from hypsi.simd.blocks import BLOCK_BYTES, lanes_above, load, lowest_bit, signed_bytes, store
from hypsi.simd.integer_lanes import saturating_add
from hypsi.simd.jit import inline, kernel
from hypsi.simd.vector import maximum, pointer

UNITS_A_NAT = 10
FLOOR, TOP = -128, 127
# A diagonal gives at most one seed in this many positions. A segment is scored again over twice as many more.
STRETCH = 32
# A seed lies at most this far before the end of its segment.
_INSIDE = 8
# Correction may cost a segment this many nats, before it no longer counts.
_ALLOWANCE = 1.5
# A seed is one integer: its score, its position and its column. So seeds sort by score.
_BITS = 24
_MASK = (1 << _BITS) - 1


class SeedTables(NamedTuple):
    """`scores` is letters by columns, with margins. `weights` is columns by letters."""

    scores: np.ndarray
    weights: np.ndarray


def seed_tables(profile: Profile) -> SeedTables:
    weights = np.ones((len(profile), 32), np.float32)
    weights[:, : len(letter_weights(profile))] = letter_weights(profile).T
    scores = np.full((32, len(profile) + 2 * STRETCH + BLOCK_BYTES), FLOOR, np.int8)
    scores[:, STRETCH : STRETCH + len(profile)] = np.rint(UNITS_A_NAT * np.log(weights.T)).clip(FLOOR, TOP)
    return SeedTables(scores, weights)


def seed_space(columns: int, length: int) -> tuple[np.ndarray, np.ndarray]:
    """For the seeds, and for the sums of each diagonal."""
    size = columns + length + 2 * STRETCH + 3 * BLOCK_BYTES
    return np.empty(4 * size + 2048, np.int64), np.empty(size, np.int8)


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
    for at in range(-len(codes), columns + STRETCH + BLOCK_BYTES, BLOCK_BYTES):
        store(diagonals, at, floor)
    for first in range(0, len(codes), STRETCH):
        letters, count_here = pointer(codes, first), min(STRETCH, len(codes) - first)
        for at in range(0, columns + STRETCH, BLOCK_BYTES):
            running, best, table = load(diagonals, at - first), floor, pointer(scores, at)
            for r in range(count_here):
                running = saturating_add(running, load(table, (letters[r] & 31) * scores.shape[1] + r))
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
def _mean_weight(weights: np.ndarray, pair: Pair, column: int, position: int) -> float:
    """What the null model divides a cell's weight by."""
    return rows.total(
        rows.multiply(rows.load(weights, 32 * column, 20), rows.load(pair.null, 20 * position, 20))
    )


@inline
def _rescored(weights: np.ndarray, pair: Pair, raw: int, least: float) -> int:
    """The seed of the best segment that ends in a raw seed's stretch, or 0."""
    plain, place, first = unpacked(raw)
    offset = place - STRETCH - first
    odds, best, start, position = 0.0, 0.0, 0, 0
    for j in range(
        max(first - 2 * STRETCH, -offset, 0),
        min(first + STRETCH, len(pair.codes), len(weights) - offset),
    ):
        weight = pointer(weights, 32 * (j + offset))[pointer(pair.codes, j)[0] & 31]
        if pair.is_corrected:
            weight /= _mean_weight(weights, pair, j + offset, j)
        start = j if odds <= 1 else start
        odds = max(odds, 1.0) * weight
        if j >= first and odds > best:
            best, position = odds, max((start + j) // 2, j - _INSIDE)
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
        seeds[count] = _rescored(tables.weights, pair, seeds[n], least - _ALLOWANCE)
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
