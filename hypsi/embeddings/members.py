"""A clustered database has embeddings only of its representatives. A member borrows its representative's."""

import functools
from typing import Any

import numpy as np

from hypsi.core.alphabet import AMINO_ACIDS, decode
from hypsi.embeddings.embedding import Embedding
from hypsi.embeddings.layout import LEVELS, region_bounds
from hypsi.embeddings.weights import LARGEST_LEVEL, codes_from

# Aligning a member to its representative takes a byte for each cell, so a larger pair borrows nothing.
MOST_CELLS = 100_000_000
# A residue that the representative lacks gets next to no vector and the lowest bias, so it matches nothing.
_NO_MATCH = codes_from(np.append(np.resize([1, -1], LEVELS - 1), -LARGEST_LEVEL)[None])


def borrowed(embedding: Embedding, representative: np.ndarray, member: np.ndarray) -> Embedding:
    """Each of the member's residues gets the code of the representative's residue that it aligns with."""
    codes, places = _NO_MATCH.repeat(len(member), axis=0), np.zeros(len(member), np.int64)
    if len(representative) * len(member) <= MOST_CELLS:
        blocks = _aligner().align(_letters(representative), _letters(member))[0].aligned
        for (first, last), (start, end) in zip(*blocks, strict=True):
            codes[start:end], places[start:end] = embedding.codes[first:last], np.arange(first, last)
    middles = np.maximum.accumulate(places)[region_bounds(len(member)).sum(axis=1) // 2]
    nearest = np.abs(region_bounds(len(representative)).mean(axis=1) - middles[:, None]).argmin(axis=1)
    return Embedding(codes, embedding.regions[nearest], embedding.calibration)


def _letters(codes: np.ndarray) -> str:
    return "".join(letter if letter in AMINO_ACIDS else "X" for letter in decode(codes))


@functools.cache
def _aligner() -> Any:
    from Bio.Align import PairwiseAligner

    aligner = PairwiseAligner(scoring="blastp", mode="global")
    aligner.end_gap_score = 0
    return aligner
