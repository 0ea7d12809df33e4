"""How unrelated proteins score against a sequence. A shipped panel of real proteins stands in for them."""

import numpy as np

from hypsi.embeddings import tuning
from hypsi.embeddings.embedding import Embeddings
from hypsi.embeddings.regions import best_likeness
from hypsi.embeddings.scoring import alignment_scores
from hypsi.embeddings.weights import columns_of

# The places of a sequence's calibration values. A spread is the distance from the median to a high quantile.
SCORE_MEDIAN, SCORE_SPREAD, LIKENESS_MEDIAN, LIKENESS_SPREAD = range(4)


def calibration_of(codes: np.ndarray, regions: np.ndarray, panel: Embeddings) -> np.ndarray:
    """Quantiles are used because the panel may hold a few true relatives."""
    scores = alignment_scores(columns_of(codes), panel.codes, panel.offsets[:-1], panel.offsets[1:])
    likeness = best_likeness(regions, panel.regions, panel.region_offsets)
    medians, highs = np.quantile([scores, likeness], [0.5, tuning.PANEL_QUANTILE], axis=1)
    return np.stack([medians, highs - medians], axis=1).ravel().astype(np.float32)
