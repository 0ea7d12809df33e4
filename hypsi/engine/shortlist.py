"""`--fast`: where close relatives far outnumber the places in the list, only the best of them are aligned."""

from collections.abc import Iterator

import numpy as np

from hypsi.core import tuning
from hypsi.core.options import Options
from hypsi.core.progress import Progress
from hypsi.engine.database_pass import Passed
from hypsi.engine.hits import Hits
from hypsi.engine.scoring import HybridScorer
from hypsi.engine.search import Candidates, Search
from hypsi.seeding.diagonals import SATURATED
from hypsi.seeding.stretches import StretchScorer
from hypsi.stats.evalue import SearchSpace


def may_shortlist(options: Options) -> bool:
    return bool(options.fast and options.max_hits) and options.seeding != "none"


class RoughScorer:
    """A `BlockStage` in place of the hybrid score. It ranks close relatives, which saturate the filter."""

    def __init__(self, search: Search, indexed: SearchSpace | None) -> None:
        self._stretches = StretchScorer(search.profile)

    def run(self, candidates: Candidates, space: SearchSpace, progress: Progress) -> Candidates:
        rough = candidates.filter_scores.copy()
        if (close := rough >= SATURATED).any():
            with progress.timing("score"):
                spans = candidates.starts[close], candidates.ends[close]
                rough[close] = SATURATED + self._stretches.scores(candidates.residues, *spans)
        return candidates._replace(filter_scores=rough, scores=np.full(len(rough), np.inf))

    def keeps(self, candidates: Candidates, space: SearchSpace) -> np.ndarray:
        return np.ones(len(candidates.indices), bool)


def shortlists(search: Search, passed: Passed, progress: Progress) -> Iterator[tuple[Candidates, bool]]:
    """The sets of candidates to try in turn, and whether each is a shortlist. The last has them all."""
    survivors, fetch, space = passed
    if not may_shortlist(search.options):
        yield fetch(survivors), False
        return
    size = int(tuning.SHORTLIST_A_PLACE * (search.options.max_hits or 0)) + tuning.SHORTLIST_SPARE
    order = np.argsort(-survivors.filter_scores, kind="stable")
    if len(order) > size and survivors.filter_scores[order[size - 1]] >= SATURATED:
        yield fetch(survivors.where(np.sort(order[:size]))), True
    yield HybridScorer(search, None).run(fetch(survivors), space, progress), False


def fills_the_list(hits: Hits, options: Options) -> bool:
    """Biased targets can fill a shortlist, and then lose their scores to the null model."""
    return int((hits.scores >= SATURATED).sum()) >= (options.max_hits or 0)
