"""What an alignment says about each column, before any prior."""

from typing import NamedTuple

import numpy as np

from hypsi.core.alphabet import GAP
from hypsi.profile.annotations import ModelPrediction
from hypsi.profile.rows import column_counts, row_weights

# The order of the last axis of `Evidence.taken` and `Evidence.chances`.
INSERT, DELETE, INSERT_MORE, DELETE_MORE = range(4)


class Evidence(NamedTuple):
    """`frequencies` is columns by 20, and `depth` is each column's count of independent sequences.

    For each gap move out of a column, `chances` counts the rows that could make it, `taken` those that did.
    """

    frequencies: np.ndarray
    depth: np.ndarray
    taken: np.ndarray
    chances: np.ndarray
    knowledge: ModelPrediction | None = None


# Longer insertions are whole domains, and say nothing more about how loops vary.
_LONGEST_INSERTION = 12


def gather_evidence(codes: np.ndarray, insertions: np.ndarray, weights: np.ndarray | None = None) -> Evidence:
    """Row 0 is the master, which has no gaps of its own to count."""
    weights = row_weights(codes) if weights is None else weights
    present = codes[1:] != GAP
    begun = np.logical_or.accumulate(present, axis=1)
    goes_on = np.zeros_like(present)
    goes_on[:, :-1] = np.logical_or.accumulate(present[:, :0:-1], axis=1)[:, ::-1]
    matched, deleted = present & goes_on, begun & ~present & goes_on
    inserted = np.minimum(insertions[1:], _LONGEST_INSERTION).astype(np.uint8) * (begun & goes_on)
    opens = inserted > 0
    gap_next = np.roll(~present, -1, axis=1)
    taken = (matched & opens, matched & gap_next & ~opens, inserted - opens, deleted & gap_next)
    chances = (matched, matched, inserted, deleted)
    taken_sums, chance_sums = (
        np.stack([np.einsum("r,rc->c", weights[1:], cells) for cells in moves], axis=1)
        for moves in (taken, chances)
    )
    return Evidence(*column_counts(codes, weights), taken_sums, chance_sums)
