"""The sum over all local alignments of two profiles, with sixteen families in the lanes of a block.

The weight of a pair of columns is their odds of emitting the same amino acid (Söding 2005):

    w(i,j) = sum over a of p_i(a) p_j(a) / q(a)

The recurrence and the gap weights are those of embeddings/scoring.py. Gap weights from the two profiles were
tried, and gained nothing.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hypsi.core.alphabet import BACKGROUND
from hypsi.embeddings.tuning import GAP_EXTEND, GAP_OPEN
from hypsi.methods.scan.families import tuning
from hypsi.profile.model import information_bits
from hypsi.profile.products import from_panels, product, to_panels
from hypsi.simd.blocks import BLOCK, floats, load, store
from hypsi.simd.jit import kernel
from hypsi.simd.tiles import add_multiples, tile_of
from hypsi.simd.vector import add, aligned_zeros, fma, multiply, pointer

_ACIDS, _TILE = 20, 4
# The kernel writes 1 as this, to use most of float32's range. Higher scores than the next overflow.
_ONE, EXACT_BELOW = 1e-20, 110.0
# Columns that fill a tile or a lane hold this, which adds nothing. Zeros would decay to denormal numbers.
_FILLER = 1e-7
# With this factor, a pair and the gaps that can follow it weigh 1 on average, before the bonus.
_PAIR_FACTOR = math.exp(tuning.PAIR_BONUS) / (1 + 2 * GAP_OPEN / (1 - GAP_EXTEND))


def column_vectors(probabilities: np.ndarray) -> np.ndarray:
    """float16, columns by 20. The dot product of two is their weight."""
    log_odds, power = np.log(probabilities / BACKGROUND), 1.0
    for _ in range(5):
        sharpened = BACKGROUND * np.exp(power * log_odds)
        sharpened /= sharpened.sum(axis=1, keepdims=True)
        # Information grows about as the square of the power.
        bits = max(information_bits(sharpened).mean(), 1e-9)
        power = min(power * (tuning.BITS_A_COLUMN / bits) ** 0.45, tuning.HIGHEST_POWER)
    return np.maximum(sharpened * np.sqrt(_PAIR_FACTOR / BACKGROUND), 1e-3).astype(np.float16)


def column_weights(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """float32, for every pair of two profiles' vectors."""
    return from_panels(product(rows, to_panels(columns.T)), len(columns))


class Lanes(NamedTuple):
    """Many profiles, by length in groups of BLOCK. A group is columns by 20 by BLOCK."""

    lengths: np.ndarray
    order: np.ndarray
    groups: list[np.ndarray]

    @classmethod
    def of(cls, profiles: Sequence[np.ndarray]) -> "Lanes":
        lengths = np.array([len(vectors) for vectors in profiles])
        order, groups = np.argsort(lengths, kind="stable"), []
        for first in range(0, len(order), BLOCK):
            numbers = order[first : first + BLOCK]
            by_lane = np.full((BLOCK, lengths[numbers[-1]], _ACIDS), _FILLER, np.float32)
            for lane, number in enumerate(numbers):
                by_lane[lane, : lengths[number]] = profiles[number]
            groups.append(aligned_zeros((*by_lane.shape[1:], BLOCK), np.float32))
            groups[-1][:] = by_lane.transpose(1, 2, 0)
        return cls(lengths, order, groups)

    def scores(self, query: np.ndarray) -> np.ndarray:
        """For each profile, ln of the mean over all cells, but at most EXACT_BELOW."""
        padded = np.pad(query.astype(np.float32), ((0, -len(query) % _TILE), (0, 0)), constant_values=_FILLER)
        state = aligned_zeros((len(padded), 2, BLOCK), np.float32)
        sums, scores = np.empty((len(self.groups), BLOCK), np.float32), np.empty(len(self.order))
        for group, totals in zip(self.groups, sums, strict=True):
            _sum_alignments(padded, group, state, totals)
        scores[self.order] = sums.ravel()[: len(scores)]
        return np.fmin(np.log(scores / (_ONE * len(query) * self.lengths)), EXACT_BELOW)


@kernel
def _sum_alignments(query: np.ndarray, group: np.ndarray, state: np.ndarray, totals: np.ndarray) -> None:
    """For each of the query's columns, `state` has the bracket of the recurrence, and In."""
    one, opening, extending, total = floats(_ONE), floats(GAP_OPEN), floats(GAP_EXTEND), floats(0)
    for i in range(len(query)):
        store(state, 2 * i * BLOCK, one)
        store(state, (2 * i + 1) * BLOCK, floats(0))
    for j in range(len(group)):
        column, diagonal, deletion = pointer(group, j * _ACIDS * BLOCK), one, floats(0)
        for i in range(0, len(query), _TILE):
            weights = tile_of(floats(0), _TILE)
            for acid in range(_ACIDS):
                factors = pointer(query, i * _ACIDS + acid)
                weights = add_multiples(weights, load(column, acid * BLOCK), factors, _ACIDS)
            for n in range(_TILE):
                cell = pointer(state, 2 * (i + n) * BLOCK)
                match, insertion = multiply(weights[n], diagonal), load(cell, BLOCK)
                diagonal = load(cell, 0)
                store(cell, 0, fma(opening, add(insertion, deletion), add(match, one)))
                store(cell, BLOCK, fma(extending, insertion, match))
                deletion, total = fma(extending, deletion, match), add(total, match)
    store(totals, 0, total)
