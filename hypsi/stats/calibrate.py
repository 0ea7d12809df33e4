"""K, H and beta for a profile, from about a hundred simulated targets.

H and beta come from targets that the profile emits. K is fitted where E-values matter, far out in the tail,
by importance sampling: each random target holds one emitted path, and is weighted by the inverse of the sum
over all of its paths.
"""

import math
import zlib

import numpy as np

from hypsi.align.striped import StripedProfile
from hypsi.align.striped_pairs import EXACT_BELOW, SURE
from hypsi.core import tuning
from hypsi.core.alphabet import BACKGROUND, random_codes
from hypsi.profile.annotations import Statistics
from hypsi.profile.model import DD, II, MD, MI, Profile, annotated, gappiness, opening_share
from hypsi.profile.priors.prior import prior_of
from hypsi.simd.jit import inline, kernel, read_only
from hypsi.stats.direct import fit_directly
from hypsi.stats.evalue import log_expected, pivot_score

# These give K to about 20%. A short profile is quick to score and has a steeper tail, so it gets more.
_EMITTED, _PLANTED, _MOST_PLANTED = 24, 80, 400
_EMITTED_LENGTH = 200
# Planted targets are as long as the profile, within these bounds.
_SHORTEST_TARGET, _LONGEST_TARGET = 200, 320
# A weak profile reaches the tail only by paths that are sharper and longer than those it emits. These say
# by how much, for each unit of the Yu-Hwa slope above 1. They gave the least error against long simulations.
_SHARPENING, _MOST_POWER, _LENGTHENING = 0.8, 2.5, 30.0
# The fit covers these chances for one target, which are E-values near 1 in databases of 500 to a million.
_CHANCES = np.geomspace(2e-3, 1e-6, 9)


def generator_for(profile: Profile) -> np.random.Generator:
    """Seeded by what rounding cannot change, so that every processor draws the same numbers."""
    return np.random.default_rng([zlib.crc32(profile.sequence.encode()), len(profile.msa or ())])


def calibrated(profile: Profile) -> Profile:
    """The profile with its statistics."""
    if profile.statistics is not None:
        return profile
    random, striped = generator_for(profile), StripedProfile(profile)
    if _has_cheap_gaps(profile) and (fit := fit_directly(striped, random)):
        k, h, beta, tilt = fit.k, _rounded(fit.h), _rounded(fit.beta), fit.tilt
    else:
        h, beta = _fit_entropy(profile, striped, random)
        k, tilt = _fit_tail(profile, striped, random, Statistics(1.0, h, beta))
    cost = prior_of(profile.recipe).tuning.null_cost if profile.recipe else 0.0
    return annotated(profile, statistics=Statistics(_rounded(k), h, beta, round(tilt, 2) + 0.0, cost))


def _has_cheap_gaps(profile: Profile) -> bool:
    return opening_share(profile) > tuning.CHEAP_OPENING or gappiness(profile) > tuning.CHEAP_GAPS


def _rounded(value: float) -> float:
    """Three digits are all that is known, and hide the instruction sets' different rounding."""
    return float(f"{value:.3g}")


def _fit_entropy(
    profile: Profile, striped: StripedProfile, random: np.random.Generator
) -> tuple[float, float]:
    """An emitted target of length L scores about H (L - beta)."""
    length = min(len(profile), _EMITTED_LENGTH)
    targets = random_codes(random, (_EMITTED, length))
    plans = np.zeros((_EMITTED, 3), np.int64)
    plans[:, 0] = random.integers(len(profile) - length + 1, size=_EMITTED)
    plans[:, 2] = length
    _plant(*_emissions(profile.probabilities, profile, random), plans, False, targets)
    bounds = np.arange(_EMITTED + 1) * length
    scores = striped.scores(targets.ravel(), bounds[:-1], bounds[1:])
    for n in np.flatnonzero(scores == SURE):
        scores[n] = striped.best_end(targets[n])[0]
    mean = max(float(scores.mean()), 0.1)
    offset = min(tuning.SCORE_OFFSET, mean / 2)
    h = (mean - offset) / length
    return _rounded(h), _rounded(-offset * tuning.OFFSET_SHARE / h)


def _target_length(profile: Profile) -> int:
    return min(max(len(profile), _SHORTEST_TARGET), _LONGEST_TARGET)


def _sample_tail(
    profile: Profile, striped: StripedProfile, random: np.random.Generator, unit: Statistics
) -> tuple[np.ndarray, np.ndarray]:
    """Scores of planted targets, falling, and the share of all random targets that each stands for."""
    columns, length = len(profile), _target_length(profile)
    count = min(max(_PLANTED, _PLANTED * _EMITTED_LENGTH // columns), _MOST_PLANTED)
    weakness = 1 / ((columns - unit.beta) * unit.h) + 1 / ((length - unit.beta) * unit.h)
    sharp = BACKGROUND * profile.weights ** min(1 + _SHARPENING * weakness, _MOST_POWER)
    sharp /= sharp.sum(axis=1, keepdims=True)
    bonus = math.exp(_LENGTHENING * min(weakness, 1) / min(columns, length))
    # Longer paths score above the fitted range, and so have no weight in it.
    pairs = np.arange(min(columns, length, math.ceil(2 * (pivot_score(columns) + 7) / unit.h))) + 1
    masses = np.cumsum((columns - pairs + 1) * (length - pairs + 1) * bonus**pairs)
    # Steps of the golden ratio spread the lengths evenly, however many of the plans are used.
    spread = (random.random() + np.arange(8 * count) * (math.sqrt(5) - 1) / 2) % 1
    plans = np.empty((len(spread), 3), np.int64)
    plans[:, 2] = pairs[np.searchsorted(masses, spread * masses[-1])]
    plans[:, :2] = random.random((len(plans), 2)) * ([columns + 1, length + 1] - plans[:, 2:])
    targets = random_codes(random, (count, length))
    filled, tried = _plant(*_emissions(sharp, profile, random), plans, True, targets)
    scores, sums = striped.scores_and_sums(targets[: max(filled, 5)], (sharp * (bonus / BACKGROUND)).T)
    order = np.argsort(-scores, kind="stable")
    shares = masses[-1] / tried / np.where(sums > 0, sums, np.inf)
    return np.minimum(scores, EXACT_BELOW)[order], shares[order]


def _fit_tail(
    profile: Profile, striped: StripedProfile, random: np.random.Generator, unit: Statistics
) -> tuple[float, float]:
    """K and the tilt, from a line through the logarithms of simulated over predicted counts."""
    columns, length = len(profile), _target_length(profile)
    scores, weights = _sample_tail(profile, striped, random, unit)
    chances = np.cumsum(weights) - weights / 2
    # A short or weak profile seldom reaches the whole range, or cannot.
    wanted = np.maximum(_CHANCES, chances[4])
    cutoffs = np.interp(np.log(wanted), np.log(chances + 1e-300), scores)
    if np.ptp(cutoffs) < 1:
        # A query of one letter, or of X alone, has a ceiling and no tail. Many targets tie there.
        tied = min(weights[scores > scores.max() - 1].sum(), 1.0)
        return tied / math.exp(log_expected(unit, "yu-hwa", columns, length, scores.max())), 0.0
    excess = np.log(wanted) - log_expected(unit, "yu-hwa", columns, length, cutoffs)
    centred = cutoffs - cutoffs.mean()
    # The ridge draws the noisy slope of a long profile towards the formula's, which is right for it.
    tilt = -(centred * excess).sum() / ((centred**2).sum() + 1 + (columns / 30) ** 2)
    tilt = float(np.clip(tilt, -min(0.5, 1 / ((columns - unit.beta) * unit.h)), 1))
    return math.exp(excess.mean() + tilt * (cutoffs.mean() - pivot_score(columns))), tilt


def _emissions(
    probabilities: np.ndarray, profile: Profile, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, int]:
    return (
        np.cumsum(probabilities, axis=1),
        read_only(profile.transitions),
        int(random.integers(1 << 62)),
    )


@kernel
def _plant(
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
