"""Keeps the query's own copy and its near relatives at the head of a list, however a profile drifts."""

import numpy as np

from hypsi.align.steps import matrix_scores
from hypsi.core import tuning
from hypsi.core.alphabet import GAP, UNKNOWN, encode
from hypsi.core.options import DEFAULT_MATRIX
from hypsi.methods.iterate.domains import Domains
from hypsi.profile.matrix import load_matrix
from hypsi.profile.model import Profile


class Anchoring:
    """A domain that is already certain also competes with its plain matrix score against the query."""

    def __init__(self, profile: Profile) -> None:
        assert profile.msa is not None
        matrix, query = load_matrix(DEFAULT_MATRIX), profile.msa.codes[0].clip(max=GAP - 1)
        self._query = encode(profile.sequence).tobytes()
        self._table = np.zeros((len(profile), 32))
        self._table[:, :GAP] = matrix.letter_scores[query] * matrix.scale * (query != UNKNOWN)[:, None]
        first, later = tuning.CLOSE_GAP_COSTS
        self._costs = (first * matrix.scale, later * matrix.scale)

    def raise_scores(self, domains: Domains, residues: np.ndarray, bounds: np.ndarray) -> None:
        """`bounds` has the start and end in `residues` of each record's target."""
        records, close = domains.records, np.empty(len(domains.records))
        matrix_scores(records, domains.steps, residues, bounds[:, 0].copy(), self._table, self._costs, close)
        gate = ((records["score"] - tuning.CERTAIN_FROM) / tuning.CERTAIN_WITHIN).clip(0, 1)
        cost = np.full(len(records), tuning.CLOSE_COST)
        for n in np.flatnonzero(close > records["score"]):
            start = bounds[n, 0] + records["target_start"][n] - records["query_start"][n]
            if (
                start >= bounds[n, 0]
                and residues[start : bounds[n, 1]][: len(self._query)].tobytes() == self._query
            ):
                gate[n], cost[n] = 1, 0
        records["score"] += gate * (close - cost - records["score"]).clip(0)
