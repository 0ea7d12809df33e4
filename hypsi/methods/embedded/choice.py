"""Which targets of a database with embeddings are compared: those with a region like one of the query's."""

import numpy as np

from hypsi.core.threads import ordered_map
from hypsi.db.embedded import StoredEmbeddings
from hypsi.embeddings import tuning
from hypsi.embeddings.embedding import Embedding, offsets_for
from hypsi.embeddings.evidence import shipped_fit, standard_likeness
from hypsi.embeddings.layout import region_count
from hypsi.embeddings.regions import best_likeness

# Their regions then stay in the processor's cache.
_SEQUENCES_A_PIECE = 1024


def filtered(query: Embedding, stored: StoredEmbeddings, target_count: float, threads: int) -> np.ndarray:
    """The numbers of those that pass. The threshold depends on the database's size alone."""
    pass_rate = max(tuning.FILTER_SHARE, tuning.FILTER_TARGETS / target_count)
    if pass_rate >= 1:
        return np.arange(stored.count)
    least = shipped_fit().least_likeness(pass_rate)

    def passing(first: int) -> np.ndarray:
        lengths, regions, calibration = stored.part(first, min(first + _SEQUENCES_A_PIECE, stored.count))
        likeness = best_likeness(query.regions, regions, offsets_for(region_count(lengths)))
        return first + np.flatnonzero(standard_likeness(query.calibration, calibration, likeness) >= least)

    pieces = ordered_map(passing, range(0, stored.count, _SEQUENCES_A_PIECE), threads)
    return np.concatenate([np.empty(0, np.int64), *pieces])
