"""Stage 2: each candidate's hybrid score, without its alignment. Those that cannot become hits leave."""

import numpy as np

from hypsi.align.striped import StripedProfile
from hypsi.core.progress import Progress
from hypsi.engine.rescoring.score import Score
from hypsi.engine.search import Candidates, Search
from hypsi.seeding.diagonals import SATURATED
from hypsi.seeding.stretches import StretchScorer
from hypsi.stats.evalue import SearchSpace


class HybridScorer:
    """A `BlockStage`. For a shortlist, close relatives get a rough score to be ranked by instead."""

    def __init__(self, search: Search, indexed: SearchSpace | None) -> None:
        self._search, self._striped, options = search, StripedProfile(search.profile), search.options
        self._rough = StretchScorer(search.profile) if options.fast and options.max_hits else None

    def run(self, candidates: Candidates, space: SearchSpace, progress: Progress) -> Candidates:
        if not len(candidates.indices):
            return candidates
        with progress.timing("score", len(candidates.indices)) as stage:
            residues, starts, ends = candidates.residues, candidates.starts, candidates.ends
            rough, scores = candidates.filter_scores.copy(), np.full(len(starts), np.inf)
            close = (rough >= SATURATED) & (self._rough is not None)
            if self._rough:
                rough[close] = SATURATED + self._rough.scores(residues, starts[close], ends[close])
            scores[~close] = self._striped.scores(residues, starts[~close], ends[~close])
            candidates = candidates._replace(filter_scores=rough, scores=scores)
            candidates = candidates.where(self.keeps(candidates, space))
            stage.passed = len(candidates.indices)
        return candidates

    def keeps(self, candidates: Candidates, space: SearchSpace) -> np.ndarray:
        search = self._search
        return Score(search, space).may_reach(candidates, max(search.options.evalue, search.needed_evalue))
