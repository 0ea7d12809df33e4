"""The diagonal filter: each target's best sum along diagonals, in saturating 8-bit lanes.

A lane holds a run of neighbouring columns. After each block of target letters, a lane's best sum may jump to
any column of that lane or the next, at once or after more blocks. That stands in for gaps at little cost.
"""

import math

import numpy as np

from hypsi.core import tuning
from hypsi.core.alphabet import encode
from hypsi.core.options import Options
from hypsi.profile.model import Profile, letter_weights
from hypsi.seeding.decoys import DECOYS, decoy_scores
from hypsi.seeding.diagonal_kernels import PairTables, best_diagonals, lay_out, new_edges, table_space
from hypsi.seeding.select import Filter
from hypsi.simd.diagonal_tile import (
    BLOCK,
    FLOOR,
    MOST_REGISTERS,
)
from hypsi.simd.jit import kernel, read_only
from hypsi.simd.vector import pointer

# Sums saturate at 255 units, near 32 nats, which passes the filter in any search.
UNITS_A_NAT = 8.0
SATURATED = 30.0
_LOG_LENGTHS = np.log(list(DECOYS))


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


class DiagonalSeeder:
    """`weights` is letters by columns."""

    def __init__(self, weights: np.ndarray) -> None:
        columns = weights.shape[1]
        width, space = lane_width(columns), table_space(columns)
        scores = read_only(rounded_scores(weights).ravel())
        tiles, lanes = lay_out(scores, columns, width, jump_scores(columns), space)
        self._tables = PairTables(space.pairs, space.rows, space.costs, tiles, width, lanes)

    def scores(self, residues: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """In nats, for each target between neighbouring offsets."""
        return self.scores_between(residues, offsets[:-1], offsets[1:])

    def scores_between(self, residues: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        edges = new_edges(ends - starts if self._tables.tiles > 1 else starts[:0])
        best = np.full(len(starts), FLOOR, np.int8)
        best_diagonals(self._tables, read_only(residues), read_only(starts), read_only(ends), edges, best)
        return in_nats(best)
