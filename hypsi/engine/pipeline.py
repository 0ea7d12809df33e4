"""A round: prefilter, score, align, rescore, rank.

A target's result depends on no other target, and on no cutoff. So every list is the start of one full list.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hypsi.core.hits import Hit
from hypsi.core.options import Options, thread_count
from hypsi.core.progress import Progress
from hypsi.core.targets import Targets
from hypsi.core.threads import Outcome, ordered_map
from hypsi.engine.alignment import align
from hypsi.engine.database_pass import database_pass
from hypsi.engine.hits import Hits
from hypsi.engine.prefilter import Prefilter
from hypsi.engine.ranking import rank
from hypsi.engine.rescoring.score import Score
from hypsi.engine.scoring import HybridScorer
from hypsi.engine.search import Candidates, Domains, Search, joined
from hypsi.engine.shortlist import fills_the_list, shortlists
from hypsi.profile.model import Profile
from hypsi.stats.calibrate import calibrated

# The part of the progress bar that the pass over the database takes.
_PASS_SHARE = 0.85


class Round(NamedTuple):
    """`hits` reach to the search's `needed_evalue`. The `deferred` candidates are not aligned yet."""

    hits: Hits
    is_shortlisted: bool
    score: Score
    candidates: Candidates
    domains: Domains
    deferred: np.ndarray


def search_round(
    searches: Sequence[Search], targets: Targets, progress: Progress, then: Callable[[int, Round], Outcome]
) -> Iterator[Outcome]:
    """A round of several queries, which share one reading of the database.

    `then` gets each query's place and its round, on the thread that made it. Its outcomes come in order.
    """
    threads = thread_count(searches[0].options.threads)
    passed = database_pass(searches, targets, (Prefilter, HybridScorer), progress.part(0, _PASS_SHARE))

    def finish(place: int) -> Outcome:
        options = replace(searches[place].options, threads=max(1, threads // len(searches)))
        search, (everything, space) = searches[place]._replace(options=options), passed.pop(place)
        share = (1 - _PASS_SHARE) / len(searches)
        score, own_progress = Score(search, space), progress.part(_PASS_SHARE + place * share, share)
        for candidates in shortlists(everything, options):
            needed = score.may_reach(candidates, search.needed_evalue)
            domains = align(score, candidates, np.flatnonzero(needed), own_progress)
            domains = score.rescored(candidates, domains, progress)
            hits = rank(score, candidates, domains, search.needed_evalue, progress)
            if fills_the_list(hits, options):
                break
        found = Round(hits, candidates is not everything, score, candidates, domains, np.flatnonzero(~needed))
        return then(place, found)

    return ordered_map(finish, range(len(searches)), min(threads, len(searches)))


def completed(found: Round, progress: Progress) -> Hits:
    """The hits and domains that the options ask to see."""
    hits, _, score, candidates, domains, deferred = found
    options = score.search.options
    if options.evalue > score.search.needed_evalue:
        weaker = score.rescored(candidates, align(score, candidates, deferred, progress), progress)
        hits = rank(score, candidates, joined([domains, weaker]), options.evalue, progress)
    return hits.cut(options.evalue, options.max_hits)


def search_once(
    profile: Profile,
    targets: Targets,
    options: Options,
    progress: Progress | None = None,
    *,
    pass_rate: float | None = None,
) -> tuple[Hit, ...]:
    """The hits of one round, for a caller that builds no next profile."""
    search, timed = Search(calibrated(profile), options, options.evalue, pass_rate), progress or Progress()
    return tuple(next(search_round([search], targets, timed, lambda _, found: completed(found, timed))))
