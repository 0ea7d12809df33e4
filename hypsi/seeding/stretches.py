"""A rough score of close relatives, which the filter's saturating lanes cannot tell apart.

Each stretch of a target counts its best ungapped run against the query, as far as that is beyond chance.
"""

import math

import numpy as np

from hypsi.core import tuning
from hypsi.core.alphabet import GAP, encode
from hypsi.core.options import DEFAULT_MATRIX
from hypsi.profile.matrix import load_matrix
from hypsi.profile.model import Profile, letter_weights
from hypsi.simd.blocks import BLOCK_BYTES, load, signed_bytes
from hypsi.simd.integer_lanes import saturating_add
from hypsi.simd.jit import kernel, read_only
from hypsi.simd.vector import largest, maximum, pointer

# A stretch of identical letters just fits a lane.
STRETCH, UNITS_A_NAT = 32, 4
_FLOOR = -128
# It fills up the last stretch, and ends every run.
_NO_LETTER = 31


class StretchScorer:
    """A pair scores the mean of the profile's and the plain matrix's scores, since either may rank a hit."""

    def __init__(self, profile: Profile) -> None:
        matrix, columns = load_matrix(DEFAULT_MATRIX), len(profile)
        nats = (
            matrix.letter_scores[encode(profile.sequence)].T * matrix.scale + np.log(letter_weights(profile))
        ) / 2
        self.table = np.full((32, columns + 2 * STRETCH + BLOCK_BYTES), _FLOOR, np.int8)
        self.table[:GAP, STRETCH : STRETCH + columns] = np.rint(UNITS_A_NAT * nats).clip(_FLOOR, 127)
        self.chance = round(UNITS_A_NAT * tuning.STRETCH_CHANCE * math.log(columns + STRETCH))

    def scores(self, residues: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """In nats."""
        sums = np.zeros(len(starts))
        _add_stretches(
            self.table,
            self.chance,
            np.empty(STRETCH, np.int64),
            read_only(residues),
            read_only(starts),
            read_only(ends),
            sums,
        )
        return sums / UNITS_A_NAT


@kernel
def _add_stretches(
    table: np.ndarray,
    chance: int,
    rows: np.ndarray,
    residues: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    sums: np.ndarray,
) -> None:
    width = table.shape[1]
    for n in range(len(sums)):
        for first in range(starts[n], ends[n], STRETCH):
            letters, best = pointer(residues, first), signed_bytes(_FLOOR)
            for r in range(STRETCH):
                rows[r] = (letters[r] & 31 if first + r < ends[n] else _NO_LETTER) * width + r
            for at in range(0, width - STRETCH - BLOCK_BYTES, BLOCK_BYTES):
                running = signed_bytes(_FLOOR)
                for r in range(STRETCH):
                    running = saturating_add(running, load(pointer(table, at), rows[r]))
                    best = maximum(best, running)
            sums[n] += max(largest(best) - _FLOOR - chance, 0)
