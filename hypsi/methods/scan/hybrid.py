"""One family against the few proteins that passed its filter: the engine's last stages, without a pass.

A family's domains add up, so a plain search aligns every protein with one weak domain, in case it has more.
That is about twenty proteins for each hit. Here, scores alone first tell which have room for enough.
"""

import math
from typing import NamedTuple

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
from hypsi.stats.evalue import SearchSpace, formula_of, log_expected, score_for
from hypsi.stats.sums import log_summed


class _Bounds(NamedTuple):
    """For each protein, the least hybrid score of a domain that is a hit alone, and of one in a sum."""

    alone: np.ndarray
    in_a_sum: np.ndarray


def hybrid_hits(profile: Profile, proteins: Targets, options: Options, family_count: int) -> list[Hit]:
    """What `search_once` gives without a filter, for options that add domains up."""
    residues, offsets = arrays_of(proteins)
    striped, starts, ends = StripedProfile(profile), offsets[:-1], offsets[1:]
    scores, bounds = (
        striped.scores(residues, starts, ends),
        _bounds(profile, ends - starts, options, family_count),
    )
    worth = scores >= bounds.alone
    if (weak := np.flatnonzero(~worth & (scores >= bounds.in_a_sum))).size:
        counts = most_domains(striped, residues, starts[weak], ends[weak], bounds.in_a_sum[weak])
        several, counts = weak[counts > 1], counts[counts > 1]
        if several.size:
            # At most, every one of these domains is as good as the best.
            best = scores[several] + _headroom(options)
            chances = log_expected(*formula_of(profile, options), (ends - starts)[several], best)
            summed = log_summed(chances.repeat(counts), counts.cumsum() - counts)
            worth[several] = summed + math.log(family_count) <= math.log(options.evalue)
    if not worth.any():
        return []
    numbers, progress = np.arange(len(proteins)), Progress()
    candidates = Candidates(proteins, residues, numbers, numbers, starts, ends, scores, scores)
    score = Score(Search(profile, options, options.evalue), SearchSpace(family_count))
    domains = align(score, candidates, numbers[worth], progress)
    if not _may_hold_a_hit(domains.records, bounds):
        return []
    domains = score.rescored(candidates, domains, progress)
    return list(rank(score, candidates, domains, options.evalue, progress))


def _headroom(options: Options) -> float:
    """The most by which aligning and rescoring can raise a hybrid score."""
    return tuning.BAND_EXCESS + MOST_ABOVE_PLAIN * options.bias_correction


def _bounds(profile: Profile, lengths: np.ndarray, options: Options, family_count: int) -> _Bounds:
    log_chances = [math.log(options.evalue) - math.log(family_count), math.log(tuning.FURTHER_DOMAIN_CHANCE)]
    twice = np.concatenate([lengths, lengths])
    least = score_for(*formula_of(profile, options), twice, np.array(log_chances).repeat(len(lengths)))
    return _Bounds(*(least - _headroom(options)).reshape(2, -1))


def _may_hold_a_hit(records: np.ndarray, bounds: _Bounds) -> bool:
    """Many proteins get this far by biased composition alone, which their corrected scores now show."""
    targets, lesser = records["target"], np.minimum(records["plain"], records["corrected"])
    in_sums = np.bincount(targets[lesser >= bounds.in_a_sum[targets]])
    return bool((lesser >= bounds.alone[targets]).any() or (in_sums > 1).any())
