"""`--sum-domains`: a target's domains count together, as in HMMER."""

import numpy as np

from hypsi.core import tuning
from hypsi.engine.rescoring.adjustment import Evalues
from hypsi.engine.search import Candidates, Domains
from hypsi.stats.sums import log_summed


class DomainSums:
    """The best domain's `gain` is the nats by which the sum is less likely than that domain alone."""

    def __init__(self, evalues: Evalues) -> None:
        self._evalues = evalues

    def apply(self, candidates: Candidates, domains: Domains) -> None:
        records, evalues = domains.records, self._evalues
        lengths = candidates.lengths[records["target"]]
        counted = np.flatnonzero(records["score"] >= evalues.further_domain_score(lengths))
        lengths, scores = lengths[counted], records["score"][counted]
        log_chances = evalues.log_evalues(lengths, scores) - evalues.space.log_trials(lengths)
        firsts = np.flatnonzero(np.diff(records["target"][counted], prepend=-1))
        gains = log_chances[firsts] - log_summed(log_chances, firsts)
        records["gain"][counted[firsts]] = gains * (scores[firsts] >= self._least_best(lengths[firsts]))

    def bound(self, candidates: Candidates, before: np.ndarray) -> np.ndarray:
        return np.where(before >= self._least_best(candidates.lengths), np.inf, before)

    def _least_best(self, lengths: np.ndarray) -> np.ndarray:
        """A target whose best domain scores less has no sum."""
        return self._evalues.score_at(lengths, tuning.SUMMED_FROM_EVALUE, tuning.FURTHER_DOMAIN_CHANCE)
