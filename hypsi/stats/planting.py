"""Importance sampling of rare scores.

Each random target holds one path that the profile emitted, and is weighted by the inverse of the sum over all
of its paths. Sums of such weights are unbiased estimates of chances among plain random targets.
"""

import math
from typing import NamedTuple

import numpy as np

from hypsi.align.striped import StripedProfile
from hypsi.core.alphabet import BACKGROUND, random_codes
from hypsi.profile.model import DD, II, MD, MI, Profile
from hypsi.simd.jit import inline, kernel, read_only


class Paths(NamedTuple):
    """Paths are emitted with weights to this `power`. Each further pair makes one `bonus` times as likely."""

    power: float
    bonus: float
    longest: int


def planted(
    profile: Profile, random: np.random.Generator, shape: tuple[int, int], paths: Paths
) -> tuple[np.ndarray, float]:
    """Up to `shape` targets by letters. Each stands for the second result over its `path_sums`."""
    columns, (count, length) = len(profile), shape
    sharp = sharpened(profile, paths.power)
    pairs = np.arange(min(columns, length, paths.longest)) + 1
    masses = np.cumsum((columns - pairs + 1) * (length - pairs + 1) * paths.bonus**pairs)
    # Steps of the golden ratio spread the lengths evenly, however many of the plans are used.
    spread = (random.random() + np.arange(8 * count) * (math.sqrt(5) - 1) / 2) % 1
    plans = np.empty((len(spread), 3), np.int64)
    plans[:, 2] = pairs[np.searchsorted(masses, spread * masses[-1])]
    plans[:, :2] = random.random((len(plans), 2)) * ([columns + 1, length + 1] - plans[:, 2:])
    targets = random_codes(random, shape)
    filled, tried = plant(*emissions(sharp, profile, random), plans, True, targets)
    return targets[: max(filled, 5)], masses[-1] / tried


def path_sums(
    profile: Profile, striped: StripedProfile, targets: np.ndarray, paths: Paths
) -> tuple[np.ndarray, np.ndarray]:
    """Each target's plain score, and the weight of all the paths that could have been planted in it."""
    scores, sums = striped.scores_and_sums(
        targets, (sharpened(profile, paths.power) * (paths.bonus / BACKGROUND)).T
    )
    return scores, np.where(sums > 0, sums, np.inf)


def sharpened(profile: Profile, power: float) -> np.ndarray:
    sharp = BACKGROUND * profile.weights**power
    return sharp / sharp.sum(axis=1, keepdims=True)


def emissions(
    probabilities: np.ndarray, profile: Profile, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, int]:
    return (
        np.cumsum(probabilities, axis=1),
        read_only(profile.transitions),
        int(random.integers(1 << 62)),
    )


@kernel
def plant(
    cumulative: np.ndarray, moves: np.ndarray, seed: int, plans: np.ndarray, whole: bool, targets: np.ndarray
) -> tuple[int, int]:
    """Write an emitted path into each target, from plans of first column, first position and pairs.

    With `whole`, a plan whose path runs off either end is passed over. Counts targets filled, and plans used.
    """
    columns, length = len(moves), targets.shape[1]
    state, filled, tried = np.uint64(seed), 0, 0
    while filled < len(targets) and tried < len(plans):
        # The first walk only tests the plan, and the second repeats its draws to write.
        before = state
        for writing in (False, True):
            state = before
            i, j, pairs = plans[tried, 0], plans[tried, 1], plans[tried, 2]
            while pairs and i < columns and j < length:
                state, draw = _uniform(state)
                if writing:
                    letter = 0
                    for a in range(19):
                        letter += cumulative[i, a] < draw
                    targets[filled, j] = letter
                pairs -= 1
                state, draw = _uniform(state)
                inserts = draw < moves[i, MI]
                in_gap = draw < moves[i, MI] + moves[i, MD]
                while in_gap and i + 1 < columns and j < length:
                    i, j = (i, j + 1) if inserts else (i + 1, j)
                    state, draw = _uniform(state)
                    in_gap = draw < moves[i, II if inserts else DD]
                i, j = i + 1, j + 1
            if whole and pairs:
                break
            filled += writing
        tried += 1
    return filled, tried


@inline
def _uniform(state: np.uint64) -> tuple[np.uint64, float]:
    """Knuth's 64-bit linear congruential generator."""
    state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return state, np.int64(state >> np.uint64(11)) / 2.0**53
