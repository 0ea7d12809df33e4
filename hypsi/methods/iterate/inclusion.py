"""Which hits build the next profile.

Unrelated proteins share short motifs more often than chance says, and one such hit brings in its family.
So an E-value near the threshold is weighed by how well the alignment supports it.
"""

import math

import numpy as np

from hypsi.core.options import Options, inclusion_threshold
from hypsi.engine import Hits
from hypsi.methods.iterate import tuning
from hypsi.methods.iterate.signal_peptide import is_mostly_signal
from hypsi.stats.shapes import motif_likeness


def widest_inclusion(options: Options) -> float:
    """The E-value up to which a hit could be included."""
    return inclusion_threshold(options) * math.exp(tuning.MOST_SUPPORT * _weighs_support(options))


def included_hits(hits: Hits, options: Options) -> Hits:
    threshold = math.log(inclusion_threshold(options))
    passed = hits.log_evalues <= threshold
    if _weighs_support(options):
        near = (hits.log_evalues > threshold - tuning.MOST_DOUBT) & (
            hits.log_evalues <= threshold + tuning.MOST_SUPPORT
        )
        passed[near] = hits.log_evalues[near] - support(hits.where(near)) <= threshold
        passed[passed] = ~is_mostly_signal(hits.where(passed))
    return with_passing_domains(hits.where(passed), options)


def with_passing_domains(hits: Hits, options: Options) -> Hits:
    """Each hit with its best domain, and those others that pass and are not suboptimal."""
    passed = hits.domain_log_evalues <= math.log(inclusion_threshold(options))
    return hits.with_domains(passed & ~hits.domains.records["suboptimal"])


def support(hits: Hits) -> np.ndarray:
    """The nats by which each hit's best alignment deserves more trust than its E-value gives it."""
    shape, repeats = motif_likeness(hits.profile, hits.paths(np.arange(len(hits)), hits.table["first"]))
    return (tuning.USUAL_SUPPORT - tuning.DOUBT_BY_MOTIF * (shape + repeats)).clip(
        -tuning.MOST_DOUBT, tuning.MOST_SUPPORT
    )


def _weighs_support(options: Options) -> bool:
    """A threshold that the user gives means just what it says, unless the rule is named too."""
    if options.inclusion_rule is None:
        return options.inclusion_evalue is None
    return options.inclusion_rule == "support"
