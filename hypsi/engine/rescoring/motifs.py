"""The discount for what unrelated proteins share most often: short, sharp motifs, and their second copies."""

import numpy as np

from hypsi.core import tuning
from hypsi.engine.search import Candidates, Domains
from hypsi.profile.model import Profile
from hypsi.stats.shapes import motif_likeness


class Motifs:
    """Only a doubtful domain pays, and only as far as its target reads like a real protein."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile

    def apply(self, candidates: Candidates, domains: Domains) -> None:
        records = domains.records
        doubtful = records["score"] < tuning.CERTAIN_SCORE
        if not doubtful.any():
            return
        paths = domains.paths(candidates, doubtful)
        shape, repeats = motif_likeness(self._profile, paths)
        cost = shape.clip(0, tuning.MOST_MOTIF_COST) + repeats
        records["score"][doubtful] -= paths.records["likeness"] * cost

    def bound(self, candidates: Candidates, before: np.ndarray) -> np.ndarray:
        return before
