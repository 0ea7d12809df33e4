"""The interface of every adjustment to a score."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from hypsi.core import tuning
from hypsi.core.options import Options
from hypsi.engine.search import Candidates, Domains, Search
from hypsi.stats.evalue import SearchSpace, formula_of, log_expected, score_for


class Adjustment(Protocol):
    """Both methods are given the targets, so an adjustment may compare the query with anything of theirs."""

    def apply(self, candidates: Candidates, domains: Domains) -> None:
        """Change the `score` or the `gain` of the records. A target's records are a run, the best first."""

    def bound(self, candidates: Candidates, before: np.ndarray) -> np.ndarray:
        """The most that each candidate can score afterwards, if it scored at most `before`."""


class Evalues(NamedTuple):
    """Turns scores into E-values and back, for targets of given lengths."""

    search: Search
    space: SearchSpace

    def log_evalues(self, lengths: np.ndarray, scores: np.ndarray) -> np.ndarray:
        formula = formula_of(self.search.profile, self.search.options)
        return log_expected(*formula, lengths, scores) + self.space.log_trials(lengths)

    def score_at(self, lengths: np.ndarray, evalue: float, most_chance: float = math.inf) -> np.ndarray:
        """Just below the score that has this E-value, or else this chance in one target if that is higher."""
        log_chances = np.minimum(math.log(evalue) - self.space.log_trials(lengths), math.log(most_chance))
        return self.score_of(lengths, log_chances)

    def score_of(self, lengths: np.ndarray, log_chances: np.ndarray) -> np.ndarray:
        return score_for(*formula_of(self.search.profile, self.search.options), lengths, log_chances)

    def further_domain_score(self, lengths: np.ndarray) -> np.ndarray:
        """The least score of a domain after a target's best. Unless it is summed, a report must show it."""
        evalue = math.inf if self.search.options.sum_domains else Options.evalue
        return self.score_at(lengths, evalue, tuning.FURTHER_DOMAIN_CHANCE)
