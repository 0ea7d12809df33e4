"""The discount for what unrelated proteins share most often: short, sharp motifs, and their second copies."""

import numpy as np

from hypsi.core import tuning
from hypsi.engine.search import Candidates, Domains
from hypsi.profile.model import Profile
from hypsi.profile.priors.prior import tuning_of
from hypsi.stats.shapes import shapes_of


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
        shapes = shapes_of(self._profile, paths)
        sizes = np.minimum(paths.ends - paths.starts, tuning.DOMAIN_LENGTH) * min(
            len(self._profile), tuning.DOMAIN_LENGTH
        )
        motif = (
            np.log(tuning.MOTIF_PAIRS / shapes.pairs)
            + tuning.COST_BY_SURENESS * (shapes.sureness - tuning.USUAL_SURENESS)
            + tuning.COST_BY_SIZES * np.log(sizes / tuning.DOMAIN_LENGTH**2)
        )
        cost = (
            motif.clip(0, tuning.MOST_MOTIF_COST)
            + tuning_of(self._profile.recipe).repeat_discount * shapes.repeated
        )
        records["score"][doubtful] -= paths.records["likeness"] * cost

    def bound(self, candidates: Candidates, before: np.ndarray) -> np.ndarray:
        return before
