"""Which hits build the next profile.

Unrelated proteins share short motifs more often than chance says, and one such hit brings in its family.
So an E-value near the threshold is weighed by how well the alignment supports it.
"""

import math

import numpy as np

from hypsi.core import tuning
from hypsi.core.options import Options, inclusion_threshold
from hypsi.engine import Hits
from hypsi.stats.shapes import shapes_of


def widest_inclusion(options: Options) -> float:
    """The E-value up to which a hit could be included."""
    return inclusion_threshold(options) * math.exp(tuning.MOST_SUPPORT * _weighs_support(options))


def included_hits(hits: Hits, options: Options) -> Hits:
    """By E-value. Each has its best domain, and those others that pass and are not suboptimal."""
    threshold = math.log(inclusion_threshold(options))
    passed = hits.log_evalues <= threshold
    if _weighs_support(options):
        near = (hits.log_evalues > threshold - tuning.MOST_DOUBT) & (
            hits.log_evalues <= threshold + tuning.MOST_SUPPORT
        )
        passed[near] = hits.log_evalues[near] - support(hits.where(near)) <= threshold
    return hits.where(passed).with_domains(
        (hits.domain_log_evalues <= threshold) & ~hits.domains.records["suboptimal"]
    )


def support(hits: Hits) -> np.ndarray:
    """The nats by which each hit's best alignment deserves more trust than its E-value gives it."""
    pairs, _, cover, repeated = shapes_of(hits.profile, hits.paths(np.arange(len(hits)), hits.table["first"]))
    nats = (
        tuning.SUPPORT_BY_LENGTH * np.log(pairs / tuning.USUAL_PAIRS)
        + tuning.SUPPORT_BY_COVER * (cover - tuning.USUAL_COVER)
        - tuning.DOUBT_BY_REPEAT * repeated
    )
    return nats.clip(-tuning.MOST_DOUBT, tuning.MOST_SUPPORT)


def _weighs_support(options: Options) -> bool:
    """A threshold that the user gives means just what it says, unless the rule is named too."""
    if options.inclusion_rule is None:
        return options.inclusion_evalue is None
    return options.inclusion_rule == "support"
