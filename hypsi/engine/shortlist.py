"""`--fast`: where close relatives far outnumber the places in the list, only the best of them are aligned."""

from collections.abc import Iterator

import numpy as np

from hypsi.core import tuning
from hypsi.core.options import Options
from hypsi.engine.hits import Hits
from hypsi.engine.search import Candidates
from hypsi.seeding.diagonals import SATURATED


def shortlists(candidates: Candidates, options: Options) -> Iterator[Candidates]:
    """The sets of candidates to try in turn. The last has them all."""
    if options.fast and options.max_hits:
        size = int(tuning.SHORTLIST_A_PLACE * options.max_hits) + tuning.SHORTLIST_SPARE
        order = np.argsort(-candidates.filter_scores, kind="stable")
        if len(order) > size and candidates.filter_scores[order[size - 1]] >= SATURATED:
            yield candidates.where(np.sort(order[:size]))
    yield candidates


def fills_the_list(hits: Hits, options: Options) -> bool:
    """Biased targets can fill a shortlist, and then lose their scores to the null model."""
    return int((hits.scores >= SATURATED).sum()) >= (options.max_hits or 0)
