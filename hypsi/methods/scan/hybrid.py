"""One family against the few proteins that passed its filter: the engine's last stages, without a pass.

A family's domains add up, so a plain search aligns every protein with one weak domain, in case it has more.
That is about twenty proteins for each hit. Here, scores alone first tell which have room for enough.
"""

import math

import numpy as np

from hypsi.align.striped import StripedProfile
from hypsi.core import tuning
from hypsi.core.hits import Hit
from hypsi.core.options import Options
from hypsi.core.progress import Progress
from hypsi.core.targets import Targets, arrays_of
from hypsi.engine import MOST_ABOVE_PLAIN, Candidates, Score, Search, align, rank
from hypsi.methods.scan.domain_count import most_domains
from hypsi.profile.model import Profile
from hypsi.stats.evalue import SearchSpace
from hypsi.stats.sums import log_summed


def hybrid_hits(profile: Profile, proteins: Targets, options: Options, family_count: int) -> list[Hit]:
    """What `search_once` gives without a filter, for options that add domains up."""
    (residues, offsets), striped, numbers = (
        arrays_of(proteins),
        StripedProfile(profile),
        np.arange(len(proteins)),
    )
    starts, ends = offsets[:-1], offsets[1:]
    scores = striped.scores(residues, starts, ends)
    candidates = Candidates(proteins, residues, numbers, numbers, starts, ends, scores, scores)
    score, progress = Score(Search(profile, options, options.evalue), SearchSpace(family_count)), Progress()
    # The least hybrid scores of a domain that is a hit alone, and of one that counts in a sum.
    headroom = tuning.BAND_EXCESS + MOST_ABOVE_PLAIN * options.bias_correction
    alone = score.evalues.score_at(ends - starts, options.evalue) - headroom
    in_a_sum = score.evalues.further_domain_score(ends - starts) - headroom
    worth = scores >= alone
    if (weak := np.flatnonzero(~worth & (scores >= in_a_sum))).size:
        counts = most_domains(striped, residues, starts[weak], ends[weak], in_a_sum[weak])
        if (several := weak[counts > 1]).size:
            # At best, every one of these domains is as good as the best.
            counts, log_families = counts[counts > 1], math.log(family_count)
            chances = (
                score.evalues.log_evalues((ends - starts)[several], scores[several] + headroom) - log_families
            )
            summed = log_summed(chances.repeat(counts), counts.cumsum() - counts)
            worth[several] = summed + log_families <= math.log(options.evalue)
    if not worth.any():
        return []
    domains = align(score, candidates, np.flatnonzero(worth), progress)
    # Most of what is left owed its score to biased composition, which alignment has now shown.
    targets, lesser = (
        domains.records["target"],
        np.minimum(domains.records["plain"], domains.records["corrected"]),
    )
    if (
        not (lesser >= alone[targets]).any()
        and np.bincount(targets[lesser >= in_a_sum[targets]]).max(initial=0) < 2
    ):
        return []
    domains = score.rescored(candidates, domains, progress)
    return list(rank(score, candidates, domains, options.evalue, progress))
