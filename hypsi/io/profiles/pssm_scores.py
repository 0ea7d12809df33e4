"""Whole-number PSSM scores: the probabilities that they imply, and their Karlin-Altschul statistics."""

import math
from typing import NamedTuple

import numpy as np

from hypsi.core.alphabet import BACKGROUND
from hypsi.io.profiles.blast_matrices import BLOSUM62, BlastMatrix

# The series for K falls geometrically: for BLOSUM62, later terms change only its fourth digit.
_SERIES_TERMS = 60


class Ungapped(NamedTuple):
    scale: float
    k: float
    h: float

    def gapped_k(self, matrix: BlastMatrix) -> float:
        """psiblast takes gaps to change a PSSM's K by the same factor as the matrix's."""
        return self.k * matrix.gapped_k / matrix.k


def solve_scale(scores: np.ndarray) -> float | None:
    """The positive u at which a random residue's exp(u s) has mean 1 over the columns, if there is one."""
    values, places = np.unique(scores, return_inverse=True)
    chances = np.bincount(places.ravel(), np.tile(BACKGROUND, len(scores))) / len(scores)
    if values[-1] < 1e-6 or chances @ values >= 0:
        return None
    low, high = 0.0, -math.log(chances[-1]) / values[-1]
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if chances @ np.exp(middle * values) < 1 else (low, middle)
    return float(high)


def probabilities_from_scores(scores: np.ndarray, usual_scale: float = BLOSUM62.scale) -> np.ndarray:
    """q exp(u s), with u solved from the scores, so that any unit will do.

    Columns with one score throughout, such as masked ones, say nothing about u and give the background.
    """
    informative = scores[np.ptp(scores, axis=1) > 0]
    scale = (solve_scale(informative) if len(informative) else None) or usual_scale
    shares = BACKGROUND * np.exp(scale * (scores - scores.max(axis=1, keepdims=True)))
    return shares / shares.sum(axis=1, keepdims=True)


def ungapped_statistics(scores: np.ndarray) -> Ungapped:
    """Lambda, K and H of whole-number scores: Karlin and Altschul (1990), PNAS 87:2264, appendix."""
    scale = solve_scale(scores)
    if scale is None:
        # Such scores have no statistics, yet the formats need positive numbers.
        return Ungapped(BLOSUM62.scale, BLOSUM62.k, BLOSUM62.gapped_h)
    lowest = int(scores.min())
    chances = np.bincount((scores - lowest).ravel(), np.tile(BACKGROUND, len(scores))) / len(scores)
    values = lowest + np.arange(len(chances))
    entropy = scale * float(chances @ (values * np.exp(scale * values)))
    series, sums = 0.0, np.ones(1)
    for steps in range(1, _SERIES_TERMS + 1):
        sums = np.convolve(sums, chances)
        totals = steps * lowest + np.arange(len(sums))
        series += float(sums @ np.exp(scale * np.minimum(totals, 0))) / steps
    span = scale * int(np.gcd.reduce(values[chances > 0]))
    return Ungapped(scale, span * math.exp(-2 * series) / (entropy * -math.expm1(-span)), entropy)
