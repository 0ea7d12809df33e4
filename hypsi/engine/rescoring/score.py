"""A hit's score is the hybrid score of its best domain, after these adjustments, in this order:

| adjustment | does |
| --- | --- |
| `Bias` | takes away what biased composition explains |
| `Motifs` | takes a little from a doubtful alignment that is short, or repeats itself |
| `NearRelatives` | raises a certain alignment to its BLOSUM62 score against the query, if that is higher |
| `DomainSums` | with `--sum-domains`, adds the target's other domains |

Nothing else changes a score. Each adjustment also gives an upper bound, and those alone decide which targets
need not be aligned.
"""

import numpy as np

from hypsi.core import tuning
from hypsi.core.progress import Progress
from hypsi.engine.rescoring.adjustment import Adjustment, Evalues
from hypsi.engine.rescoring.bias import MOST_ABOVE_CORRECTED, Bias
from hypsi.engine.rescoring.domain_sums import DomainSums
from hypsi.engine.rescoring.motifs import Motifs
from hypsi.engine.rescoring.near_relatives import NearRelatives, holds_query
from hypsi.engine.search import Candidates, Domains, Search
from hypsi.profile.model import grew_from_one_sequence
from hypsi.stats.evalue import SearchSpace


class Score:
    def __init__(self, search: Search, space: SearchSpace) -> None:
        profile, options = search.profile, search.options
        self.search, self.evalues = search, Evalues(search, space)
        self.adjustments: list[Adjustment] = []
        if options.bias_correction:
            self.adjustments += [Bias(profile), Motifs(profile)]
        if grew_from_one_sequence(profile):
            self.adjustments.append(NearRelatives(profile))
        if options.sum_domains:
            self.adjustments.append(DomainSums(self.evalues))

    def rescored(self, candidates: Candidates, domains: Domains, progress: Progress) -> Domains:
        """Each target's best domain, and then those others that score enough, by score."""
        with progress.timing("rescore", len(domains.records)) as stage:
            for adjustment in self.adjustments:
                domains = _best_first(domains)
                adjustment.apply(candidates, domains)
            records = _best_first(domains).records
            least = self.evalues.further_domain_score(candidates.lengths[records["target"]])
            kept = records["score"] >= least
            # A profile is built without the alignments inside others, so the best of the rest stays too.
            for numbers in (np.arange(len(records)), np.flatnonzero(~records["inside"])):
                kept[numbers[np.diff(records["target"][numbers], prepend=-1) != 0]] = True
            records = records[kept]
            stage.passed = len(records)
        return Domains(records, domains.steps)

    def bound(self, candidates: Candidates) -> np.ndarray:
        """The most that each candidate can score as a hit."""
        bound = candidates.scores + tuning.BAND_EXCESS
        for adjustment in self.adjustments:
            bound = adjustment.bound(candidates, bound)
        return bound

    def may_reach(self, candidates: Candidates, evalue: float) -> np.ndarray:
        return self.bound(candidates) >= self.evalues.score_at(candidates.lengths, evalue)

    def corrects(self, candidates: Candidates) -> np.ndarray:
        """Which candidates are aligned under weights that are corrected for bias."""
        return ~holds_query(self.search.profile, candidates) & self.search.options.bias_correction

    def least_corrected_score(self, candidates: Candidates) -> np.ndarray:
        """A domain after the best needs this hybrid score, under the weights that it is aligned with."""
        gain = MOST_ABOVE_CORRECTED * self.search.options.bias_correction
        return self.evalues.further_domain_score(candidates.lengths) - gain


def _best_first(domains: Domains) -> Domains:
    records = domains.records
    if (np.diff(records["score"]) < 0)[np.diff(records["target"]) == 0].all():
        return domains
    order = np.lexsort(
        (records["query_start"], records["target_start"], -records["score"], records["target"])
    )
    return Domains(records[order], domains.steps)
