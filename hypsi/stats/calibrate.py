"""K, H and beta for a profile, from about a hundred simulated targets.

H and beta come from targets that the profile emits. K is fitted to the tail, by importance sampling.
"""

import math
import zlib
from dataclasses import replace

import numpy as np

from hypsi.align.striped import StripedProfile
from hypsi.align.striped_pairs import EXACT_BELOW
from hypsi.core import tuning
from hypsi.core.alphabet import random_codes
from hypsi.profile.annotations import Statistics
from hypsi.profile.model import Profile, annotated
from hypsi.profile.priors.prior import tuning_of
from hypsi.stats.direct import fit_directly
from hypsi.stats.evalue import log_expected, pivot_score
from hypsi.stats.planting import Paths, emissions, path_sums, plant, planted
from hypsi.stats.tails import has_cheap_gaps, predicted_tails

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
    """The profile with its statistics. Those of a version 1 checkpoint only lack their tails."""
    if profile.statistics is not None and profile.statistics.tails is not None:
        return profile
    statistics = profile.statistics or _simulated(profile)
    return annotated(profile, statistics=replace(statistics, tails=predicted_tails(profile, statistics)))


def _simulated(profile: Profile) -> Statistics:
    random, striped = generator_for(profile), StripedProfile(profile)
    if has_cheap_gaps(profile) and (fit := fit_directly(striped, random)):
        k, h, beta, tilt = fit.k, _rounded(fit.h), _rounded(fit.beta), fit.tilt
    else:
        h, beta = _fit_entropy(profile, striped, random)
        k, tilt = _fit_tail(profile, striped, random, Statistics(1.0, h, beta))
    cost = tuning_of(profile.recipe).null_cost
    return Statistics(_rounded(k), h, beta, round(tilt, 2) + 0.0, cost)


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
    plant(*emissions(profile.probabilities, profile, random), plans, False, targets)
    bounds = np.arange(_EMITTED + 1) * length
    scores = striped.scores(targets.ravel(), bounds[:-1], bounds[1:])
    for n in np.flatnonzero(np.isinf(scores)):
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
    bonus = math.exp(_LENGTHENING * min(weakness, 1) / min(columns, length))
    # Longer paths score above the fitted range, and so have no weight in it.
    longest = math.ceil(2 * (pivot_score(columns) + 7) / unit.h)
    paths = Paths(min(1 + _SHARPENING * weakness, _MOST_POWER), bonus, longest)
    targets, mass = planted(profile, random, (count, length), paths)
    scores, sums = path_sums(profile, striped, targets, paths)
    order = np.argsort(-scores, kind="stable")
    return np.minimum(scores, EXACT_BELOW)[order], mass / sums[order]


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
