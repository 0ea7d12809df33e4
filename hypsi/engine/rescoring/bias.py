"""The correction for biased composition: the score against a mixture of two null models."""

import math

import numpy as np

from hypsi.core import tuning
from hypsi.engine.search import Candidates, Domains
from hypsi.profile.model import Profile

# The most by which the mixture's score exceeds each of the two that it mixes.
MOST_ABOVE_PLAIN = -math.log(1 - tuning.NULL_SHARE) - tuning.MIXING_COST
MOST_ABOVE_CORRECTED = -math.log(tuning.NULL_SHARE) - tuning.MIXING_COST


class Bias:
    """One null model has independent letters, and the other reads the target: see stats/null_model.py."""

    def __init__(self, profile: Profile) -> None:
        assert profile.statistics is not None
        self._cost = tuning.NULL_COST + profile.statistics.null_cost

    def apply(self, candidates: Candidates, domains: Domains) -> None:
        records, share = domains.records, tuning.NULL_SHARE
        mixed = -np.logaddexp(math.log(1 - share) - records["score"], math.log(share) - records["corrected"])
        records["score"] = mixed - tuning.MIXING_COST - self._cost * records["likeness"]

    def bound(self, candidates: Candidates, before: np.ndarray) -> np.ndarray:
        return before + MOST_ABOVE_PLAIN
