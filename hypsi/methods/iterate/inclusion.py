"""Which hits build the next profile.

Unrelated proteins share short motifs more often than chance says, and one such hit brings in its family.
So an E-value near the threshold is weighed by how well the alignment supports it.
"""

import math

import numpy as np

from hypsi.core import tuning
from hypsi.core.options import Options, weighs_support, widest_inclusion
from hypsi.methods.iterate.hits import Hits
from hypsi.methods.iterate.round import Round
from hypsi.stats.support import shapes_of


def included_hits(scored: Round, options: Options) -> Hits:
    """By E-value. Each has its best domain, and the others that pass the threshold."""
    hits, threshold = scored.hits(widest_inclusion(options)), math.log(options.inclusion_evalue)
    passed = hits.log_evalues <= threshold
    if weighs_support(options):
        doubtful = hits.log_evalues > threshold - tuning.MOST_DOUBT
        passed[doubtful] = hits.log_evalues[doubtful] - support(hits.where(doubtful)) <= threshold
    hits = hits.where(passed).with_domains_up_to(threshold)
    hits.table["included"] = True
    return hits


def support(hits: Hits) -> np.ndarray:
    """The nats by which each hit's best alignment deserves more trust than its E-value gives it."""
    records = hits.domains.records[hits.table["first"]]
    pairs, _, cover, repeated = shapes_of(
        hits.profile, records, hits.domains.steps, hits.residues, hits.table["start"]
    )
    nats = (
        tuning.SUPPORT_BY_LENGTH * np.log(pairs / tuning.USUAL_PAIRS)
        + tuning.SUPPORT_BY_COVER * (cover - tuning.USUAL_COVER)
        - tuning.DOUBT_BY_REPEAT * repeated
    )
    return nats.clip(-tuning.MOST_DOUBT, tuning.MOST_SUPPORT)
