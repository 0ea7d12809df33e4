"""The correction for bias divides each weight by its column's mean weight under the null model's prediction.

That mean has twenty terms for every cell, so it is taken in 16-bit words, two letters at a time. For the
profiles of a search, this is right to about one part in ten thousand.

A prediction comes in *tiles* of BLOCK positions. A tile has a block of probabilities for each amino acid, and
then the same as words, in a block for each two.
"""

from typing import Any

import numpy as np

from hypsi.simd.blocks import BLOCK, floats, load, store
from hypsi.simd.jit import inline
from hypsi.simd.vector import divide, multiply, pointer
from hypsi.simd.word_products import as_pairs, dot_product, load_blocks, load_pairs

PAIRS = 10
TILE = (20 + PAIRS) * BLOCK
# The word for a probability of 1, and for a column's largest weight. Larger pairs could read as NaN.
_LARGEST_WORD = 32_000


def mean_table(weights: np.ndarray) -> np.ndarray:
    """From letters by columns: PAIRS rows of words, and a row of the sums that stand for a mean of 1."""
    units = weights[:20].max(axis=0) / _LARGEST_WORD
    words = np.maximum(np.rint(weights[:20] / units), 1).astype(np.int32)
    table = np.empty((PAIRS + 1, len(units)), np.float32)
    table[:PAIRS], table[PAIRS] = (words[::2] | words[1::2] << 16).view(np.float32), _LARGEST_WORD / units
    return table


def no_prediction(length: int) -> np.ndarray:
    """For a target that is not corrected. Kernels may load it, but make no use of it."""
    return np.empty(-(-length // BLOCK) * TILE, np.float32)


@inline
def add_words(tile: np.ndarray) -> None:
    """Finish a tile that has its probabilities."""
    unit = floats(_LARGEST_WORD)
    for n in range(PAIRS):
        lower, upper = load(tile, 2 * n * BLOCK), load(tile, (2 * n + 1) * BLOCK)
        store(tile, (20 + n) * BLOCK, as_pairs(multiply(lower, unit), multiply(upper, unit)))


@inline
def prediction_at(null: np.ndarray, position: int) -> Any:
    """Points to the position's probability of the first amino acid. The others follow, BLOCK apart."""
    return pointer(null, position // BLOCK * (TILE - BLOCK) + position)


@inline
def words_at(null: np.ndarray, position: int) -> Any:
    return load_pairs(pointer(prediction_at(null, position), 20 * BLOCK), BLOCK, PAIRS)


@inline
def corrected_in_row(weights: Any, table: np.ndarray, words: Any) -> Any:
    """At one position, for a block of columns. Their part of the `mean_table` lies block after block."""
    sums = dot_product(load_blocks(table, BLOCK, PAIRS), words)
    return divide(multiply(weights, load(table, PAIRS * BLOCK)), sums)


@inline
def corrections_on_diagonal(table: np.ndarray, column: int, tile: np.ndarray) -> Any:
    """The factors for a tile's positions, with the columns of a `mean_table` from this one on."""
    columns = load_blocks(pointer(table, column), table.shape[1], PAIRS)
    sums = dot_product(columns, load_blocks(pointer(tile, 20 * BLOCK), BLOCK, PAIRS))
    return divide(load(table, PAIRS * table.shape[1] + column), sums)
