"""The head's two linear parts. Each is a discriminant analysis: it keeps what relatives share."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
from scipy.linalg import eigh

from hypsi.embeddings.layout import REGION_BYTES
from training.embeddings.examples import Examples

# Chosen on one half of the folds, with the other half as examples. Shrinkage is in units of the variance.
FEATURES, SAMPLED_PAIRS = 256, 60_000
RESIDUE_SHRINKAGE, REGION_SHRINKAGE = 1.0, 0.5
# A superfamily with n examples counts as this power of n.
SIZE_POWER = 0.45

Vectors = Mapping[str, np.ndarray]


def residue_projection(examples: Examples, inputs: Vectors, random: np.random.Generator) -> np.ndarray:
    """FEATURES directions in which aligned residues agree, the best first. The last column is the bias."""
    groups = [examples.superfamily(pair.first) for pair in examples.pairs]
    is_remote = [examples.families[pair.first] != examples.families[pair.second] for pair in examples.pairs]
    shares = _weights(groups) * (1 + np.array(is_remote))
    counts, sides = random.multinomial(SAMPLED_PAIRS, shares / shares.sum()), ([], [])
    for (*names, places), count in zip(examples.pairs, counts, strict=True):
        drawn = places[:, random.integers(places.shape[1], size=count)]
        for side, name, residues in zip(sides, names, drawn, strict=True):
            side.append(inputs[name][residues])
    firsts, seconds = (np.concatenate(side, dtype=np.float32) for side in sides)
    mean, spread = (firsts.mean(axis=0) + seconds.mean(axis=0)) / 2, firsts.std(axis=0)
    sums, differences = (
        _moments((firsts + seconds - 2 * mean) / spread),
        _moments((firsts - seconds) / spread),
    )
    total = (sums + differences) / 4
    directions = _directions(sums - differences, total, RESIDUE_SHRINKAGE, FEATURES)
    return _whitening(directions, total, mean, spread)


def region_projection(examples: Examples, pooled: Vectors) -> np.ndarray:
    """REGION_BYTES directions in which superfamilies differ more than their regions do."""
    rows = np.concatenate([pooled[domain] for domain in examples.families])
    groups = [examples.superfamily(domain) for domain in examples.families for _ in pooled[domain]]
    mean, spread = rows.mean(axis=0), rows.std(axis=0)
    rows, (_, owners, sizes) = (
        (rows - mean) / spread,
        np.unique(groups, return_inverse=True, return_counts=True),
    )
    centres = np.array([rows[owners == number].mean(axis=0) for number in range(len(sizes))])
    total = _moments(rows, _weights(groups))
    within = _moments(rows - centres[owners], _weights(groups) * (sizes[owners] > 2))
    return _whitening(_directions(total, within, REGION_SHRINKAGE, REGION_BYTES), total, mean, spread)


def _weights(groups: list[str]) -> np.ndarray:
    sizes = Counter(groups)
    return np.array([sizes[group] ** (SIZE_POWER - 1) for group in groups])


def _moments(rows: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    if weights is not None:
        rows = rows * np.sqrt(weights / weights.mean()).astype(np.float32)[:, None]
    return rows.T @ rows / len(rows)


def _directions(wanted: np.ndarray, unwanted: np.ndarray, shrinkage: float, count: int) -> np.ndarray:
    size = len(wanted)
    return eigh(wanted, unwanted + shrinkage * np.eye(size), subset_by_index=[size - count, size - 1])[1][
        :, ::-1
    ]


def _whitening(directions: np.ndarray, total: np.ndarray, mean: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """The matrix that gives each direction a mean of 0 and a variance of 1."""
    matrix = (directions / np.sqrt((directions * (total @ directions)).sum(axis=0))).T / spread
    return np.column_stack([matrix, -matrix @ mean]).astype(np.float32)
