"""Statistics fitted to plain random targets, for profiles whose gaps are too cheap for importance sampling.

Such a profile emits paths that are mostly gaps, and that score no better than chance.
"""

import itertools

import numpy as np

from hypsi.align.striped import StripedProfile
from hypsi.core.alphabet import random_codes
from hypsi.profile.annotations import Statistics
from hypsi.stats.evalue import log_expected, pivot_score

_LENGTHS = (30, 100, 250, 600)
# Targets of each length: as many as take about a fifth of a second, within these bounds.
_TARGETS_BY_COLUMNS, _FEWEST, _MOST = 800_000, 1000, 4000
# The fit reads the scores that these shares of the targets reach.
_CHANCES = np.geomspace(0.06, 0.002, 8)
_ENTROPIES, _OFFSETS = np.geomspace(0.005, 0.5, 21), -np.geomspace(8, 256, 11)
# The scores of the first and last chance lie at least this far apart, unless they have a ceiling.
_LEAST_SPREAD = 0.3


def fit_directly(striped: StripedProfile, random: np.random.Generator) -> Statistics | None:
    """The Yu-Hwa formula with the least squared error in log count. None if the scores have no tail."""
    columns = striped.length
    count = min(max(_TARGETS_BY_COLUMNS // columns, _FEWEST), _MOST)
    cutoffs = np.array([_cutoffs(striped, random, count, length) for length in _LENGTHS])
    if np.ptp(cutoffs, axis=1).min() < _LEAST_SPREAD:
        return None
    lengths, centred = np.array(_LENGTHS)[:, None], cutoffs - cutoffs.mean()
    fits = []
    for h, beta in itertools.product(_ENTROPIES.tolist(), _OFFSETS.tolist()):
        unit = Statistics(1.0, h, beta)
        excess = np.log(_CHANCES) - log_expected(unit, "yu-hwa", columns, lengths, cutoffs)
        # The lower bound keeps the slope at 1 or more, for targets of any length.
        tilt = max(-(centred * excess).sum() / (centred**2).sum(), -1 / ((columns - beta) * h), -0.5)
        log_k = excess + tilt * (cutoffs - pivot_score(columns))
        fits.append((log_k.var(), Statistics(float(np.exp(log_k.mean())), h, beta, float(tilt))))
    return min(fits, key=lambda fit: fit[0])[1]


def _cutoffs(striped: StripedProfile, random: np.random.Generator, count: int, length: int) -> np.ndarray:
    bounds = np.arange(count + 1) * length
    scores = striped.scores(random_codes(random, (count * length,)), bounds[:-1], bounds[1:])
    # Rounding hides the instruction sets' differences from the choice among near fits.
    return np.quantile(scores, 1 - _CHANCES).round(2)
