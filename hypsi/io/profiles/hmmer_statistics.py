"""The score statistics that HMMER 3 needs in a model: Eddy (2008), PLoS Comput Biol 4:e1000069.

HMMER's filters and E-values rest on them, and it does not estimate them itself when it reads a model. They
describe HMMER's own scores, so those are computed here: local, with any number of domains.
"""

import math
from typing import NamedTuple

import numpy as np

from hypsi.profile.model import DD, DM, II, IM, MD, MI, MM
from hypsi.simd.jit import inline, kernel

# HMMER's null model, the composition of Swiss-Prot 50.8, in percent and in the order of AMINO_ACIDS.
_PERCENT = np.array(
    [
        [7.87945, 5.40978, 4.14386, 5.35222, 1.51600, 3.95639, 6.68298, 6.95071, 2.29198, 5.90092],
        [9.63728, 5.94422, 2.37718, 3.97062, 4.82904, 6.83364, 5.40687, 1.14135, 3.04133, 6.73417],
    ]
).ravel()
HMMER_BACKGROUND = _PERCENT / _PERCENT.sum()
# hmmbuild's defaults: the number of random targets, their lengths, and the tail that Forward is fitted to.
_TARGET_COUNT = 200
_BEST_PATH_LENGTH = 200
_FORWARD_LENGTH = 100
_FORWARD_TAIL = 0.04
# A profile that is all background would otherwise get an infinite slope.
_LEAST_TOTAL_BITS = 1.0


class HmmerStatistics(NamedTuple):
    """In bits: the slope, and the location for each of MSV, VITERBI and FORWARD."""

    slope: float
    locations: dict[str, float]


def match_occupancy(moves: np.ndarray) -> np.ndarray:
    """The chance that a path through the whole model uses each match state. `moves` starts at node 0."""
    used = [1.0]
    for row in moves[:-1].tolist():
        used.append(used[-1] * (row[MM] + row[MI]) + (1 - used[-1]) * row[DM])
    return np.array(used[1:])


def hmmer_statistics(probabilities: np.ndarray, moves: np.ndarray) -> HmmerStatistics:
    size = len(probabilities)
    odds = probabilities / HMMER_BACKGROUND
    slope = math.log(2) + 1.44 / max(float((probabilities * np.log2(odds)).sum()), _LEAST_TOTAL_BITS)
    occupancy = match_occupancy(moves)
    entries = occupancy / (occupancy @ np.arange(size, 0, -1))
    gapless_moves = np.zeros_like(moves)
    gapless_moves[:, MM] = 1
    even_entries = np.full(size, 2 / (size * (size + 1)))
    random = np.random.default_rng(size)
    targets = random.choice(20, (_TARGET_COUNT, _BEST_PATH_LENGTH), p=HMMER_BACKGROUND)
    msv = hmmer_scores(odds, gapless_moves, even_entries, targets, summed=False)
    viterbi = hmmer_scores(odds, moves, entries, targets, summed=False)
    forward = hmmer_scores(odds, moves, entries, targets[:, :_FORWARD_LENGTH], summed=True)
    locations = {"MSV": _location(msv, slope), "VITERBI": _location(viterbi, slope)}
    return HmmerStatistics(slope, locations | {"FORWARD": _tail_origin(forward, slope)})


def _location(scores: np.ndarray, slope: float) -> float:
    """The likeliest location of a Gumbel distribution with a known slope."""
    lowest = float(scores.min())
    return lowest - math.log(np.exp(-slope * (scores - lowest)).mean()) / slope


def _tail_origin(scores: np.ndarray, slope: float) -> float:
    """Where an exponential tail starts, if it is to meet a Gumbel fit at the edge of the fitted tail."""
    from scipy.stats import gumbel_r

    edge = gumbel_r.isf(_FORWARD_TAIL, *gumbel_r.fit(scores)) if np.ptp(scores) > 1e-6 else scores[0]
    return float(edge) + math.log(_FORWARD_TAIL) / slope


def hmmer_scores(
    odds: np.ndarray, moves: np.ndarray, entries: np.ndarray, targets: np.ndarray, *, summed: bool
) -> np.ndarray:
    """Bit scores of targets of one length, summed over paths or by the best path."""
    count, length = targets.shape
    totals = np.empty(count)
    states = np.empty((len(odds) + 1, 3))
    _path_odds(np.ascontiguousarray(odds.T), moves, entries, targets.copy(), summed, states, totals)
    null = length * math.log2(length / (length + 1)) - math.log2(length + 1)
    return np.log2(totals) - null


@inline
def _join(first: float, second: float, summed: bool) -> float:
    return first + second if summed else max(first, second)


@kernel
def _path_odds(
    odds: np.ndarray,
    moves: np.ndarray,
    entries: np.ndarray,
    targets: np.ndarray,
    summed: bool,
    states: np.ndarray,
    totals: np.ndarray,
) -> None:
    # Random targets score far too little to overflow a float64, so nothing is rescaled.
    length = targets.shape[1]
    leave = 3 / (length + 3)
    for target in range(len(targets)):
        for node in range(len(states)):
            states[node, 0] = states[node, 1] = states[node, 2] = 0.0
        before_domains, after_domain = 1.0, 0.0
        for position in range(length):
            letter = targets[target, position]
            begin = _join(before_domains, after_domain, summed) * leave
            end = diagonal = deleted = 0.0
            for node in range(1, len(states)):
                match, insert, delete = states[node, 0], states[node, 1], states[node, 2]
                matched = odds[letter, node - 1] * _join(diagonal, begin * entries[node - 1], summed)
                diagonal = _join(match * moves[node, MM], insert * moves[node, IM], summed)
                diagonal = _join(diagonal, delete * moves[node, DM], summed)
                states[node, 0] = matched
                states[node, 1] = _join(match * moves[node, MI], insert * moves[node, II], summed)
                states[node, 2] = deleted
                end = _join(end, _join(matched, deleted, summed), summed)
                deleted = _join(matched * moves[node, MD], deleted * moves[node, DD], summed)
            # Half of a domain's weight goes on to another domain, and half to the end.
            after_domain = _join(after_domain * (1 - leave), end / 2, summed)
            before_domains *= 1 - leave
        totals[target] = after_domain * leave
