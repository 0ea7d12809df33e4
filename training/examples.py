"""Training examples: what a search knows of a family, beside the remote rows that it has yet to find."""

from collections.abc import Iterator

import numpy as np

from hypsi.core.alphabet import GAP, UNKNOWN, encode
from hypsi.core.msa import Msa
from hypsi.profile.evidence import gather_evidence
from hypsi.profile.priors.context import features
from hypsi.profile.rows import identities, row_weights
from hypsi.stats.null_model import null_probabilities

SINGLE_SHARE = 0.45
# A row counts half as remote at this identity to its nearest known row.
REMOTE_IDENTITY, REMOTE_WIDTH = 0.28, 0.05
SHORTEST, LONGEST = 40, 256


def seen_from(msa: Msa, pivot: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Codes, insertions and old columns for each residue of row `pivot`. Where it inserts, others are X."""
    present = msa.codes != GAP
    after = np.cumsum(present + msa.insertions, axis=1) - msa.insertions
    kept = np.flatnonzero(present[pivot])
    between = np.zeros((len(msa), len(kept)), np.int64)
    between[:, :-1] = (after - present)[:, kept[1:]] - after[:, kept[:-1]]
    source = np.repeat(np.arange(len(kept)), 1 + between[pivot])
    rank = np.arange(len(source)) - np.searchsorted(source, source)
    codes = np.where(
        rank == 0, msa.codes[:, kept[source]], np.where(rank <= between[:, source], UNKNOWN, GAP)
    )
    insertions = np.maximum(between - between[pivot], 0)[:, source] * (rank == between[pivot, source])
    letters = encode(msa.rows[pivot].strip("-acdefghiklmnpqrstvwybzjxuo").replace("-", ""))
    codes[pivot] = letters
    return codes.astype(np.uint8), insertions, kept[source]


def null_predictions(msa: Msa) -> np.ndarray:
    """Rows by columns by 20: what the null model expects of each residue from its own row alone."""
    predictions = np.zeros((*msa.codes.shape, 20), np.float32)
    for number, row in enumerate(msa.rows):
        letters = row.replace("-", "")
        in_columns = np.frombuffer(letters.encode(), np.uint8) < ord("a")
        predictions[number, msa.codes[number] != GAP] = null_probabilities(encode(letters))[in_columns]
    return predictions


def remoteness(identity: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp((identity - REMOTE_IDENTITY) / REMOTE_WIDTH))


def targets_of(
    codes: np.ndarray, insertions: np.ndarray, weights: np.ndarray, null: np.ndarray
) -> np.ndarray:
    """For each column: 20 frequencies, 4 gap moves taken, their 4 chances, and 20 null logarithms."""
    unseen = gather_evidence(codes, insertions, weights)
    depth, expected = unseen.depth[:, None], null + 1e-6
    # A few remote rows are worth nearly as much as many.
    gap_scale = 1 / (np.maximum(unseen.chances[:, :1] + unseen.chances[:, 3:], depth) + 1.5)
    parts = [unseen.frequencies * depth / (depth + 1.5), unseen.taken * gap_scale, unseen.chances * gap_scale]
    return np.concatenate(
        [*parts, np.log(expected / expected.sum(axis=1, keepdims=True))], axis=1, dtype=np.float16
    )


def examples_of(msa: Msa, count: int, random: np.random.Generator) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Features, and targets."""
    weights, alike, nulls = row_weights(msa.codes), identities(msa.codes), null_predictions(msa)
    chances = weights * (msa.codes != GAP).sum(axis=1) ** 2
    for pivot in random.choice(len(msa), count, p=chances / chances.sum()):
        codes, insertions, columns = seen_from(msa, pivot)
        start = random.integers(max(1, codes.shape[1] - LONGEST + 1))
        codes, insertions = codes[:, start : start + LONGEST], insertions[:, start : start + LONGEST]
        others = np.delete(np.arange(len(msa)), pivot)
        # Searches find the nearer rows first.
        others = others[np.argsort(-alike[others, pivot] + random.normal(0, 0.04, len(others)))]
        found = (
            0 if random.random() < SINGLE_SHARE else int(np.exp(random.uniform(0, np.log(0.8 * len(msa)))))
        )
        pool = others[: min(int(found * random.uniform(1, 4)), int(0.85 * len(others)))]
        known = np.array([pivot, *random.permutation(pool)[:found]])
        nearest = alike[:, known].max(axis=1)
        remote = weights * remoteness(nearest)
        if codes.shape[1] < SHORTEST or remote.sum() < 0.1:
            continue
        order = np.array([pivot, *others])
        expected = np.tensordot(np.float32(remote), nulls, 1)[columns[start : start + LONGEST]]
        targets = targets_of(codes[order], insertions[order], remote[order] * (order != pivot), expected)
        inputs = features(gather_evidence(codes[known], insertions[known]))
        yield inputs.astype(np.float16), targets
