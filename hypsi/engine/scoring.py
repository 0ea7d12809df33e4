"""Stage 2: each candidate's hybrid score, without its alignment. Those that cannot become hits leave."""

import numpy as np

from hypsi.align.striped import StripedProfile
from hypsi.core.progress import Progress
from hypsi.engine.rescoring.score import Score
from hypsi.engine.search import Candidates, Search
from hypsi.stats.evalue import SearchSpace


class HybridScorer:
    """A `BlockStage`."""

    def __init__(self, search: Search, indexed: SearchSpace | None) -> None:
        self._search, self._striped = search, StripedProfile(search.profile)

    def run(self, candidates: Candidates, space: SearchSpace, progress: Progress) -> Candidates:
        if not len(candidates.indices):
            return candidates
        with progress.timing("score", len(candidates.indices)) as stage:
            residues, starts, ends = candidates.residues, candidates.starts, candidates.ends
            candidates = candidates._replace(scores=self._striped.scores(residues, starts, ends))
            candidates = candidates.where(self.keeps(candidates, space))
            stage.passed = len(candidates.indices)
        return candidates

    def keeps(self, candidates: Candidates, space: SearchSpace) -> np.ndarray:
        search = self._search
        return Score(search, space).may_reach(candidates, max(search.options.evalue, search.needed_evalue))
