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
from hypsi.engine.search import FOLLOW, SKIP, TEST, Candidates, Domains, Search, joined
from hypsi.engine.shortlist import RoughScorer, fills_the_list, may_shortlist, shortlists
from hypsi.profile.model import Profile
from hypsi.stats.calibrate import calibrated

# The part of the progress bar that the pass over the database takes.
_PASS_SHARE = 0.85


class Round(NamedTuple):
    """`hits` reach to the search's `needed_evalue`. The `deferred` candidates are not aligned yet.

    `for_profile` lacks the alignments inside others, so it is the same whether or not those were followed.
    """

    hits: Hits
    for_profile: Hits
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
    scorer = RoughScorer if may_shortlist(searches[0].options) else HybridScorer
    passed = database_pass(searches, targets, (Prefilter, scorer), progress.part(0, _PASS_SHARE))

    def finish(place: int) -> Outcome:
        options = replace(searches[place].options, threads=max(1, threads // len(searches)))
        search, own = searches[place]._replace(options=options), passed.pop(place)
        share = (1 - _PASS_SHARE) / len(searches)
        own_progress = progress.part(_PASS_SHARE + place * share, share)
        for candidates, is_shortlisted in shortlists(search, own, progress):
            score = Score(search._replace(inside=SKIP) if is_shortlisted else search, own.space)
            needed = score.may_reach(candidates, search.needed_evalue)
            domains = align(score, candidates, np.flatnonzero(needed), own_progress)
            domains = score.rescored(candidates, domains, progress)
            hits = rank(score, candidates, domains, search.needed_evalue, progress)
            for_profile = hits
            if (inside := domains.records["inside"]).any():
                outside = domains._replace(records=domains.records[~inside])
                for_profile = rank(score, candidates, outside, search.needed_evalue, Progress())
            if is_shortlisted and fills_the_list(for_profile, options):
                break
        deferred = np.flatnonzero(~needed)
        return then(place, Round(hits, for_profile, is_shortlisted, score, candidates, domains, deferred))

    return ordered_map(finish, range(len(searches)), min(threads, len(searches)))


def completed(found: Round, progress: Progress) -> Hits:
    """The hits and domains that the options ask to see."""
    hits, _, _, score, candidates, (records, steps), deferred = found
    options, unfinished = score.search.options, records["unfinished"]
    if options.evalue > score.search.needed_evalue or unfinished.any():
        if score.search.inside == TEST:
            score = Score(score.search._replace(inside=FOLLOW), score.evalues.space)
        numbers = np.union1d(deferred, records["target"][unfinished])
        rest = score.rescored(candidates, align(score, candidates, numbers, progress), progress)
        domains = joined([Domains(records[~unfinished], steps), rest])
        hits = rank(score, candidates, domains, options.evalue, progress)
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
