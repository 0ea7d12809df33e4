"""Which hit of a search is the query's closest relative, and so the one whose name it should take.

A late profile describes the whole family, and its favourite may be a distant branch that is well represented.
So the significant hits are ranked again, by plain BLOSUM62 against the query's own letters.
"""

import functools
from collections.abc import Sequence

import numpy as np

from hypsi.core import tuning
from hypsi.core.alphabet import GAP, encode
from hypsi.core.hits import Alignment, Hit
from hypsi.core.options import DEFAULT_MATRIX
from hypsi.profile.matrix import load_matrix


def closest_relative(hits: Sequence[Hit]) -> Hit:
    """Of hits with the same score, such as copies of one sequence, the first in the database."""
    return max(hits, key=lambda hit: (matrix_score(hit), -hit.index))


def matrix_score(hit: Hit) -> float:
    """The sum over the hit's domains, where each part of the query and of the target counts once."""
    counted: list[Alignment] = []
    total = 0.0
    for score, domain in sorted(
        ((_best_stretch(each), each) for each in hit.domains), key=lambda pair: -pair[0]
    ):
        if not any(_mostly_overlap(domain, other) for other in counted):
            counted.append(domain)
            total += score
    return total


def _mostly_overlap(one: Alignment, other: Alignment) -> bool:
    sides = (
        (one.query_start, one.query_end, other.query_start, other.query_end),
        (one.target_start, one.target_end, other.target_start, other.target_end),
    )
    return any(2 * (min(b, d) - max(a, c)) > min(b - a, d - c) for a, b, c, d in sides)


def _best_stretch(domain: Alignment) -> float:
    """The best local score along the alignment, so that ends which only the profile can see cost nothing."""
    query, target = encode(domain.query_row), encode(domain.target_row)
    is_gap = (query >= GAP) | (target >= GAP)
    first, later = tuning.BLAST_GAP_FIRST, tuning.BLAST_GAP_LATER
    gap_costs = np.where(np.append(False, is_gap[:-1]), later, first)
    scores = np.where(is_gap, -gap_costs, _letter_scores()[query.clip(max=GAP - 1), target.clip(max=GAP - 1)])
    sums = np.append(0, scores.cumsum())
    return float((sums - np.minimum.accumulate(sums)).max())


@functools.cache
def _letter_scores() -> np.ndarray:
    return load_matrix(DEFAULT_MATRIX).letter_scores
