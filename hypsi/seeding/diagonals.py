"""The diagonal filter: each target's best sum along diagonals, in saturating 8-bit lanes.

A lane holds a run of neighbouring columns. After each block of target letters, a lane's best sum may jump to
any column of that lane or the next, at once or after more blocks. That stands in for gaps at little cost.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from hypsi.core import tuning
from hypsi.core.alphabet import UNKNOWN, encode
from hypsi.core.options import Options
from hypsi.profile.model import Profile, letter_weights
from hypsi.seeding.decoys import DECOYS, decoy_scores
from hypsi.seeding.select import Filter
from hypsi.simd.diagonal_tile import (
    BLOCK,
    EDGE_BYTES,
    FLOOR,
    MOST_REGISTERS,
    NARROW,
    PAIR_MASK,
    PAIRED_CELLS,
    WIDE,
    best_in_tile,
)
from hypsi.simd.jit import inline, kernel, read_only, routine, variable
from hypsi.simd.target import VECTOR_BYTES
from hypsi.simd.vector import aligned_zeros, pointer, pointer_as

# Sums saturate at 255 units, near 32 nats, which passes the filter in any search.
UNITS_A_NAT = 8.0
SATURATED = 30.0
# The amino acids, and one letter that scores 0 and stands for all others.
LETTERS = 21
# Residues that pass one tile before the next has its turn, since only one tile's scores fit the L2 cache.
_BATCH = 1 << 17
# Targets of one class differ by a few blocks.
_LENGTH_CLASSES = 128
_LOG_LENGTHS = np.log(list(DECOYS))


class PairTables(NamedTuple):
    """The first three parts of a tile, as `best_in_tile` describes them, for all tiles and lane widths."""

    scores: np.ndarray
    rows: np.ndarray
    costs: np.ndarray
    tiles: int
    width: int
    lanes: int


def make_filter(profile: Profile, options: Options) -> Filter:
    return DiagonalFilter(filter_weights(profile, options))


def filter_weights(profile: Profile, options: Options) -> np.ndarray:
    return _damped(profile) if options.bias_correction else letter_weights(profile)


class DiagonalFilter(Filter):
    """Thresholds come from a Gumbel for each length of decoy. Its moments are linear in the log length."""

    def __init__(self, weights: np.ndarray) -> None:
        self._seeder = DiagonalSeeder(weights)
        self._moments = decoy_moments(self._seeder)

    def needed(self, lengths: np.ndarray, share: float) -> np.ndarray:
        return needed_scores(self._moments[None], lengths, np.array([share]))[0]

    def passing(
        self, residues: np.ndarray, starts: np.ndarray, ends: np.ndarray, share: float
    ) -> tuple[np.ndarray, np.ndarray]:
        scores, lengths = self._seeder.scores_between(residues, starts, ends), ends - starts
        numbers = np.flatnonzero(scores >= self.needed(lengths, share))
        return numbers, scores[numbers]


def decoy_moments(seeder: "DiagonalSeeder") -> np.ndarray:
    """The mean and the spread of the scores, for each length of decoy."""
    return np.array([(each.mean(), each.std()) for each in decoy_scores(seeder.scores)])


def needed_scores(moments: np.ndarray, lengths: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Profiles by targets: the score that each profile's share of random targets of that length reaches."""
    needed = np.empty((len(moments), len(lengths)))
    _fill_needed(read_only(moments), np.log(lengths), shares, needed)
    return needed


@kernel
def _fill_needed(
    moments: np.ndarray, log_lengths: np.ndarray, shares: np.ndarray, needed: np.ndarray
) -> None:
    shortest, middle, longest = _LOG_LENGTHS[0], _LOG_LENGTHS[1], _LOG_LENGTHS[2]
    for n in range(len(needed)):
        own, rejects = pointer(moments, 6 * n), shares[n] < 1
        deviations = -(math.log(-math.log1p(-shares[n])) + np.euler_gamma) * math.sqrt(6) / math.pi
        mean_slopes = (
            max(own[2] - own[0], 0) / (middle - shortest),
            max(own[4] - own[2], 0) / (longest - middle),
        )
        spread_slopes = (own[3] - own[1]) / (middle - shortest), (own[5] - own[3]) / (longest - middle)
        for k in range(len(log_lengths)):
            beyond = log_lengths[k] - middle
            mean = own[2] + beyond * (mean_slopes[1] if beyond > 0 else mean_slopes[0])
            # The spread of a few hundred decoys is too noisy to follow past their lengths.
            inside = min(max(beyond, shortest - middle), longest - middle)
            spread = own[3] + inside * (spread_slopes[1] if beyond > 0 else spread_slopes[0])
            needed[n, k] = min(mean + deviations * spread, SATURATED) if rejects else 0.0


def _damped(profile: Profile) -> np.ndarray:
    """Weights without the liking that a whole stretch of columns has for a letter.

    The null model takes that back later, at far greater cost, from every biased target that it let through.
    """
    weights, reach = letter_weights(profile), tuning.DAMPING_REACH
    sums = np.cumsum(np.pad(weights, ((0, 0), (reach + 1, reach)), constant_values=1), axis=1)
    liking = (sums[:, 2 * reach + 1 :] - sums[:, : -2 * reach - 1]) / (2 * reach + 1)
    damped = weights / np.maximum(liking, 1)
    # A query that is nothing but bias still has to find itself.
    own = np.log(damped[encode(profile.sequence), np.arange(len(profile))])
    return damped if own.sum() > SATURATED else weights


def lane_width(columns: int) -> int:
    """Columns a lane. It suits 32 lanes, and is the same for every instruction set, as the hits must be."""
    tiles = -(-(columns + BLOCK) // (32 * MOST_REGISTERS))
    return -(-(columns + BLOCK) // (32 * tiles))


@kernel
def lane_count(columns: int) -> int:
    for lanes in (NARROW, VECTOR_BYTES, WIDE):
        if columns + BLOCK <= lanes * MOST_REGISTERS:
            return lanes
    return VECTOR_BYTES


def jump_cost(columns: int) -> float:
    return tuning.JUMP_COST + tuning.JUMP_COST_GROWTH * math.log(min(max(columns, 100), 1000) / 100)


def jump_scores(columns: int) -> tuple[int, int]:
    """What a jump adds, and what a further block of waiting adds."""
    return -round(UNITS_A_NAT * jump_cost(columns)), -round(UNITS_A_NAT * tuning.WAITING_COST)


def rounded_scores(weights: np.ndarray) -> np.ndarray:
    """The amino acids by the columns. Any two of them add up within a byte."""
    return np.rint(UNITS_A_NAT * np.log(weights[:20])).clip(-64, 63).astype(np.int8)


def in_nats(best: np.ndarray) -> np.ndarray:
    return (best.astype(np.float64) - FLOOR) / UNITS_A_NAT


@functools.cache
def row_offsets() -> np.ndarray:
    """For each size of a row, in NARROW vectors, where the row of each pair of letters starts."""
    pairs = np.arange(PAIR_MASK + 1)
    first, second = np.minimum([pairs & 31, pairs >> 8], LETTERS - 1)
    sizes = np.arange(MOST_REGISTERS * WIDE + 1, step=NARROW, dtype=np.uint32)
    return np.outer(sizes, (first * LETTERS + second).astype(np.uint32))


def new_edges(lengths: np.ndarray) -> np.ndarray:
    """Room for what one tile hands to the next, for targets of these lengths. One tile pairs them there."""
    batch = max(int(lengths.max(initial=0)), min(int(lengths.sum()), _BATCH))
    size = max((batch // BLOCK + 1) * EDGE_BYTES + VECTOR_BYTES, 4 * _LENGTH_CLASSES)
    edges = aligned_zeros((3, size), np.int8)
    edges[0] = FLOOR
    return edges


class DiagonalSeeder:
    """`weights` is letters by columns."""

    def __init__(self, weights: np.ndarray) -> None:
        columns = weights.shape[1]
        width, lanes = lane_width(columns), lane_count(columns)
        # Columns that score 0 carry a sum past the profile's end, until the end of its block reads it.
        tiles = -(-(columns + BLOCK) // (width * lanes))
        scores = np.zeros((LETTERS, 1 + tiles * lanes * width), np.int8)
        scores[:20, 1 : columns + 1] = rounded_scores(weights)
        first, second = (
            np.ascontiguousarray(part.reshape(LETTERS, tiles, lanes, width).transpose(1, 0, 3, 2))
            for part in (scores[:, :-1], scores[:, 1:])
        )
        pairs = aligned_zeros((tiles, LETTERS, LETTERS, width, lanes), np.int8)
        np.add(first[:, :, None], second[:, None], out=pairs)
        costs = np.repeat(np.array(jump_scores(columns), np.int8), lanes)
        self._tables = PairTables(pairs.ravel(), row_offsets(), costs, tiles, width, lanes)

    def scores(self, residues: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """In nats, for each target between neighbouring offsets."""
        return self.scores_between(residues, offsets[:-1], offsets[1:])

    def scores_between(self, residues: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        edges = new_edges(ends - starts if self._tables.tiles > 1 else starts[:0])
        best = np.full(len(starts), FLOOR, np.int8)
        best_diagonals(self._tables, read_only(residues), read_only(starts), read_only(ends), edges, best)
        return in_nats(best)


@kernel
def best_diagonals(
    tables: PairTables,
    residues: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    edges: np.ndarray,
    best: np.ndarray,
) -> None:
    """The rows of `edges` are the floor that enters the first tile, and two that later tiles take in turn."""
    if tables.tiles == 1 and tables.width * tables.lanes <= PAIRED_CELLS:
        _in_pairs(tables, residues, starts, ends, pointer_as(edges[1], np.int32), best)
        return
    first, room, tiles = 0, edges.shape[1], tables.tiles
    while first < len(best):
        last = first
        for number in range(tiles):
            source, sink = (1 + number % 2 if number else 0) * room, (2 - number % 2) * room
            last, place = first, room - VECTOR_BYTES
            while last < len(best):
                target = _in_blocks(residues, starts[last], ends[last])
                below = place - (tiles > 1) * (target[2] + 1) * EDGE_BYTES
                if below < 0:
                    break
                links = pointer(edges, source + place), pointer(edges, sink + place)
                best[last] = max(best[last], _run(tables, number, links, target, target)[0])
                last, place = last + 1, below
        first = last


@inline
def _in_pairs(
    tables: PairTables,
    residues: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    waiting: np.ndarray,
    best: np.ndarray,
) -> None:
    """A target waits for the next of about its length. Those that are left run with their neighbours."""
    links, other = (pointer(best, 0), pointer(best, 0)), -1
    for kind in range(_LENGTH_CLASSES):
        waiting[kind] = -1
    for turn in range(len(best) + _LENGTH_CLASSES + 1):
        if turn < len(best):
            kind = min(int(math.sqrt(2 * (ends[turn] - starts[turn]))), _LENGTH_CLASSES - 1)
            a, b = turn, variable(waiting[kind])
            waiting[kind] = turn if b < 0 else -1
        else:
            a, b = variable(waiting[turn - len(best)]) if turn < len(best) + _LENGTH_CLASSES else other, other
            other = other if a < 0 else a if other < 0 else -1
        if min(a, b) >= 0:
            a, b = (a, b) if ends[a] - starts[a] > ends[b] - starts[b] else (b, a)
            targets = _in_blocks(residues, starts[a], ends[a]), _in_blocks(residues, starts[b], ends[b])
            best[a], best[b] = _run(tables, variable(0), links, *targets)


@routine
def _run(tables: PairTables, number: int, links: Any, longer: Any, shorter: Any) -> tuple[int, int]:
    """One tile, on targets as `_in_blocks` gives them."""
    size, rows = tables.width * tables.lanes, tables.rows
    scores, offsets = (
        pointer(tables.scores, number * LETTERS**2 * size),
        pointer(rows, size // NARROW * rows.shape[1]),
    )
    tile = (scores, offsets, pointer(tables.costs, 0), *links)
    return best_in_tile((tables.width, tables.lanes, tables.tiles > 1), tile, (longer, shorter))


@inline
def _in_blocks(residues: np.ndarray, start: int, end: int) -> tuple[np.int64, Any, int]:
    """Blocks are counted from the target's end, and X fills up the first."""
    blocks = (end - start - 1) // BLOCK
    codes = pointer(residues, end - blocks * BLOCK)
    return _first_block(codes, end - start - blocks * BLOCK), codes, blocks


@inline
def _first_block(after: np.ndarray, count: int) -> np.int64:
    """The `count` letters before `after`, as the end of a block."""
    word = np.int64(0)
    for back in range(1, BLOCK + 1):
        letter = np.int64(after[-min(back, count)])
        word = word << 8 | (letter + (back > count) * (UNKNOWN - letter))
    return word
