"""From a pair's scores to the chance that an unrelated pair does as well.

Neighbouring columns of real profiles are not independent, so lambda is not 1 here. A score is first made
standard, by what unrelated proteins score against each of the two families. Its tail is then a fitted one.
"""

from typing import Any

import numpy as np

from hypsi.embeddings import evidence
from hypsi.methods.scan.families import tuning
from hypsi.methods.scan.families.family import Family


def standard_scores(scores: Any, query: Family, medians: Any, spreads: Any) -> Any:
    """Of profile against profile: 0 is typical of chance, and about one pair in twenty passes 1."""
    return (scores - (query.median + medians) / 2) / np.sqrt(query.spread * spreads)


def less_reversed(forward: float, reverse: float) -> float:
    """Reversal keeps a profile's composition and its periods, such as a coiled coil's, but no kinship."""
    return forward - max(reverse - tuning.REVERSED_ALLOWANCE, 0)


def log_chances(by_profile: Any, by_embedding: Any = None) -> Any:
    """From standard scores. It never rises with either."""
    if by_embedding is None:
        scores, tail = by_profile, np.array(tuning.PROFILE_TAIL)
    else:
        scores, tail = by_embedding + tuning.PROFILE_SHARE * by_profile, np.array(tuning.EMBEDDING_TAIL)
    return evidence.followed(scores, *tail.T)
