"""From a pair's scores to the chance that an unrelated pair does as well. docs/embeddings.md explains why.

Each score is first made standard, by what unrelated proteins score against the two sequences. The standard
scores and the profile's evidence are then added up. The tail of that sum is read from a table, which was
counted on real, unrelated proteins. Nats are -ln of a chance.
"""

import functools
import json
from typing import Any, NamedTuple

import numpy as np

from hypsi.embeddings import shipped, tuning
from hypsi.embeddings.calibration import LIKENESS_MEDIAN, LIKENESS_SPREAD, SCORE_MEDIAN, SCORE_SPREAD

FITTED_LENGTHS = (45, 90, 180, 360, 720)
_LOG_LENGTHS = np.log(FITTED_LENGTHS)


class Fit(NamedTuple):
    """What training found. Each table is read along straight lines between its points.

    `length_costs` is what a pair pays, by its two lengths among FITTED_LENGTHS, since sequences of one size
    match more often by chance. `tail` turns a sum into nats, and `likeness_tail` turns nats into a standard
    likeness.
    """

    length_costs: list[list[float]]
    tail: list[list[float]]
    likeness_tail: list[list[float]]

    def length_cost(self, query_length: int, lengths: np.ndarray) -> np.ndarray:
        row = [np.interp(np.log(query_length), _LOG_LENGTHS, costs) for costs in self.length_costs]
        return np.interp(np.log(lengths), _LOG_LENGTHS, row)

    def nats(self, sums: np.ndarray) -> np.ndarray:
        return followed(sums, *np.array(self.tail).T) - tuning.SUM_TRY_COST

    def least_sum(self, nats: np.ndarray) -> np.ndarray:
        """No lower sum has these nats."""
        (sums, listed), nats = np.array(self.tail).T, nats + tuning.SUM_TRY_COST
        return np.where(nats > listed[0], followed(nats, listed, sums), -np.inf)

    def least_likeness(self, share: float) -> float:
        """The standard likeness that this share of unrelated pairs reaches."""
        return float(np.interp(-np.log(share), *np.array(self.likeness_tail).T))


def followed(values: np.ndarray, known: np.ndarray, results: np.ndarray) -> np.ndarray:
    """Reads a table along straight lines. The last slope holds beyond the table's end."""
    slope = (results[-1] - results[-2]) / (known[-1] - known[-2])
    return np.interp(values, known, results) + slope * np.maximum(values - known[-1], 0)


@functools.cache
def shipped_fit() -> Fit:
    return Fit(**json.loads(shipped.shipped_bytes(shipped.FIT)))


def standard_scores(query: np.ndarray, targets: np.ndarray, scores: Any) -> Any:
    """`query` and `targets` are calibration values. Chance gives 0, and seldom more than 1."""
    spread = np.sqrt(query[SCORE_SPREAD] * targets[..., SCORE_SPREAD]) + tuning.LEAST_SCORE_SPREAD
    return (scores - (query[SCORE_MEDIAN] + targets[..., SCORE_MEDIAN]) / 2) / spread


def standard_likeness(query: np.ndarray, targets: np.ndarray, likeness: Any) -> Any:
    """The same for the likeness of regions."""
    spread = np.sqrt(query[LIKENESS_SPREAD] * targets[..., LIKENESS_SPREAD]) + tuning.LEAST_LIKENESS_SPREAD
    return (likeness - (query[LIKENESS_MEDIAN] + targets[..., LIKENESS_MEDIAN]) / 2) / spread


def embedding_evidence(query: np.ndarray, targets: np.ndarray, scores: Any, likeness: Any) -> Any:
    """What the embeddings alone say. A span that holds no region has no likeness, and counts as chance."""
    alike = np.maximum(standard_likeness(query, targets, likeness), 0)
    return standard_scores(query, targets, scores) + tuning.LIKENESS_WEIGHT * alike


def with_profile(evidence: Any, profile_nats: Any) -> Any:
    return evidence + tuning.PROFILE_WEIGHT * np.maximum(profile_nats - tuning.PROFILE_FROM_NATS, 0)


def profile_nats_for(missing: np.ndarray) -> np.ndarray:
    """The least nats from which the profile adds what is missing from a sum, or adds anything at all."""
    return tuning.PROFILE_FROM_NATS + np.maximum(missing, 0) / tuning.PROFILE_WEIGHT
