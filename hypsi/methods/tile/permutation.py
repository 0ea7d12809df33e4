"""The test for a circular permutation of a whole protein.

A permuted protein, written twice, holds its relatives' order across the seam. So the test asks what the
relatives gain from the doubled sequence. It uses no iterated profile, which has learned the old alignments.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hypsi.core.hits import Hit
from hypsi.core.options import Options
from hypsi.core.sequence import Protein
from hypsi.core.targets import Targets
from hypsi.db.database import Database
from hypsi.engine import search_once
from hypsi.methods.iterate.method import start_profile
from hypsi.methods.tile import tuning

# Lists every candidate that aligns at all.
_ANY_EVALUE = 1e3


class Permutation(NamedTuple):
    """The protein reads like its relatives from `start` on. `gain` is in nats."""

    start: int
    gain: float


def rotated(protein: Protein, start: int, turns: int = 1) -> Protein:
    """From `start` round to itself, with masked residues as X."""
    letters = protein.residues
    for first, end in protein.masked:
        letters = letters[:first] + "X" * (end - first) + letters[end:]
    return Protein(protein.id, protein.description, (letters[start:] + letters[:start]) * turns)


def find_permutation(
    protein: Protein, hits: Sequence[Hit], targets: Targets, options: Options
) -> Permutation | None:
    candidates, length = hits[: tuning.CANDIDATES], len(protein)
    if not candidates:
        return None
    database = Database.from_records([targets[hit.index] for hit in candidates])
    options = replace(options, evalue=_ANY_EVALUE, max_hits=None)
    once, twice = (
        {hit.index: hit for hit in search_once(start_profile(query, options), database, options)}
        for query in (protein, rotated(protein, 0, 2))
    )
    scores, gains, starts = np.zeros((3, len(candidates)))
    log_evalues = np.array([hit.log_evalue for hit in candidates])
    for number in once.keys() & twice.keys():
        scores[number], domain = once[number].score, twice[number].alignment
        first, end = domain.query_start, domain.query_end
        if (
            min(length - first, end - length) >= tuning.SHORTEST_ARM
            and end - first <= tuning.LONGEST_TURN * length
        ):
            gains[number], starts[number] = domain.score - scores[number], (first + end - length) // 2
            # Both arms together may be significant where neither is alone.
            whole = domain.log_evalue + math.log(len(targets) / len(candidates))
            log_evalues[number] = min(log_evalues[number], whole)
    weights = np.clip(-log_evalues, 0, tuning.SURE_RELATIVE)
    # The added 1 discounts a lone, doubtful relative.
    gain = (weights * gains).sum() / (weights.sum() + 1)
    gain *= max(1, weights.sum() / tuning.SURE_RELATIVE) ** tuning.RELATIVES_POWER
    # A protein whose closest relative has its own order is not the permuted one.
    best = ((scores + gains) * (weights > 0)).argmax()
    if gains[best] <= 0 or gain < tuning.LEAST_PERMUTATION_GAIN:
        return None
    return Permutation(int(starts[best]), float(gain))
