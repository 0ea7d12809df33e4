"""Keeps the query's own copy and its near relatives at the head of a list, however the profile drifts."""

import numpy as np

from hypsi.align.steps import matrix_scores
from hypsi.core import tuning
from hypsi.core.alphabet import GAP, UNKNOWN, encode
from hypsi.core.options import DEFAULT_MATRIX
from hypsi.engine.search import Candidates, Domains
from hypsi.profile.matrix import load_matrix
from hypsi.profile.model import Profile
from hypsi.simd.jit import kernel, read_only


class NearRelatives:
    """A domain that is beyond doubt scores at least as BLOSUM62 scores it against the query, less a cost.

    It is beyond doubt if it reaches CERTAIN_SCORE, or if its target holds the whole query letter for letter.
    """

    def __init__(self, profile: Profile) -> None:
        self._profile = profile

    def apply(self, candidates: Candidates, domains: Domains) -> None:
        assert self._profile.msa is not None
        records = domains.records
        is_copy = holds_query(self._profile, candidates.where(records["target"]))
        certain = is_copy | (records["score"] >= tuning.CERTAIN_SCORE)
        # The first row, unlike the sequence, has X for the letters that the user masked.
        matrix, query = load_matrix(DEFAULT_MATRIX), self._profile.msa.codes[0].clip(max=GAP - 1)
        table, scores = np.zeros((len(query), 32)), np.empty(certain.sum())
        table[:, :GAP] = matrix.letter_scores[query] * matrix.scale * (query != UNKNOWN)[:, None]
        costs = tuning.BLAST_GAP_FIRST * matrix.scale, tuning.BLAST_GAP_LATER * matrix.scale
        matrix_scores(domains.paths(candidates, certain), table, costs, scores)
        scores -= tuning.NEAR_RELATIVE_COST * ~is_copy[certain]
        records["score"][certain] = np.maximum(records["score"][certain], scores)

    def bound(self, candidates: Candidates, before: np.ndarray) -> np.ndarray:
        return np.where(
            (before >= tuning.CERTAIN_SCORE) | holds_query(self._profile, candidates), np.inf, before
        )


def holds_query(profile: Profile, candidates: Candidates) -> np.ndarray:
    """Such a target is a relative whatever it is made of, so no bias is held against it."""
    held, query = np.zeros(len(candidates.starts), bool), read_only(encode(profile.sequence))
    residues, starts, ends = map(read_only, (candidates.residues, candidates.starts, candidates.ends))
    _find_copies(query, residues, starts, ends, held)
    return held


@kernel
def _find_copies(
    query: np.ndarray, residues: np.ndarray, starts: np.ndarray, ends: np.ndarray, held: np.ndarray
) -> None:
    for n in range(len(held)):
        for start in range(starts[n], ends[n] - len(query) + 1):
            k = 0
            while k < len(query) and residues[start + k] == query[k]:
                k += 1
            if k == len(query):
                held[n] = True
                break
