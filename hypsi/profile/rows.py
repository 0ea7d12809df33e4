"""Which rows of an alignment count, and how much."""

import numpy as np

from hypsi.core import tuning
from hypsi.core.alphabet import GAP, MIXTURES, UNKNOWN
from hypsi.simd.jit import inline, kernel
from hypsi.simd.target import VECTOR_BYTES
from hypsi.simd.vector import count_equal, load


def _comparable(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Two copies, padded to whole vectors, whose gaps never agree; and each row's count of residues."""
    left = np.full((len(codes), -(-codes.shape[1] // VECTOR_BYTES) * VECTOR_BYTES), GAP, np.uint8)
    left[:, : codes.shape[1]] = np.where(codes == UNKNOWN, GAP, codes)
    return left, left + (left == GAP), (left != GAP).sum(axis=1)


def diverse_rows(codes: np.ndarray, limit: int) -> np.ndarray:
    """At most `limit` row numbers, in order and with row 0, without near copies of earlier rows.

    The identity that makes a copy falls until the rest fit. The first quarter of the places is exempt, so
    that a large family cannot crowd out the closest relatives, which come first.
    """
    kept = np.empty(limit + 1, np.int64)
    rows = _comparable(codes)
    count = 1
    kept[0] = 0
    for identity in tuning.PURGE_IDENTITIES:
        count = _keep_distinct(*rows, identity, kept, min(count, max(1, limit // 4)))
        if count <= limit:
            break
    return kept[: min(count, limit)]


def identities(codes: np.ndarray) -> np.ndarray:
    """For each pair of rows, the share of the first's residues that the second has too."""
    agreements = np.empty((len(codes), len(codes)), np.float32)
    left, right, residues = _comparable(codes)
    _agreements(left, right, agreements)
    return agreements / np.maximum(residues, 1).astype(np.float32)[:, None]


def nearest_rows(codes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each row, the number of the one among `others` that has the most residues in common with it."""
    nearest, both = np.empty(len(codes), np.int64), np.concatenate([others, codes])
    _find_nearest(*_comparable(both)[:2], len(others), nearest)
    return nearest


def row_weights(codes: np.ndarray) -> np.ndarray:
    """How much of an independent sequence each row is: one over its summed similarity to all rows."""
    similarity = np.maximum(identities(codes) - tuning.UNRELATED_IDENTITY, 0) / (
        1 - tuning.UNRELATED_IDENTITY
    )
    return 1 / np.maximum((similarity**tuning.SIMILARITY_POWER).sum(axis=1, dtype=np.float64), 1)


def column_counts(codes: np.ndarray, weights: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Weighted amino acid frequencies, and each column's effective count. X counts for nothing."""
    weights = row_weights(codes) if weights is None else weights
    width = codes.shape[1]
    cells = (codes + np.arange(width) * (GAP + 1)).ravel()
    letters = np.bincount(cells, np.repeat(weights, width), width * (GAP + 1)).reshape(width, -1)
    letters[:, UNKNOWN] = 0
    counts = letters[:, :20] + np.einsum("cl,la->ca", letters[:, 20:GAP], MIXTURES[20:])
    depth = counts.sum(axis=1)
    return np.where(depth[:, None] > 0, counts / np.maximum(depth, 1e-300)[:, None], MIXTURES[UNKNOWN]), depth


@inline
def _agreement(left: np.ndarray, right: np.ndarray, first: int, second: int) -> int:
    width, count = left.shape[1], 0
    for c in range(0, width, VECTOR_BYTES):
        count += count_equal(load(left, first * width + c), load(right, second * width + c))
    return count


@kernel
def _keep_distinct(
    left: np.ndarray, right: np.ndarray, residues: np.ndarray, identity: float, kept: np.ndarray, count: int
) -> int:
    for row in range(kept[count - 1] + 1, len(left)):
        earlier = count - 1
        while earlier >= 0 and _agreement(left, right, row, kept[earlier]) < identity * residues[row]:
            earlier -= 1
        if earlier < 0:
            kept[count] = row
            count += 1
            if count == len(kept):
                break
    return count


@kernel
def _find_nearest(left: np.ndarray, right: np.ndarray, others: int, nearest: np.ndarray) -> None:
    for row in range(len(nearest)):
        most = -1
        for other in range(others):
            agreement = _agreement(left, right, others + row, other)
            if agreement > most:
                most, nearest[row] = agreement, other


@kernel
def _agreements(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    for first in range(len(left)):
        for second in range(first + 1):
            out[first, second] = out[second, first] = _agreement(left, right, first, second)
