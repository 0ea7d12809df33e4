"""The weight of a pair of residues, from their codes.

A code is LEVELS numbers of four bits, each standing for an odd number from -15 to 15. The last is the
residue's bias b, and the others are its vector v:

    ln w(i,j) = NATS_A_PRODUCT v_i . v_j + NATS_A_BIAS (b_i + b_j) + NATS_A_PAIR

All of this is done in integers. The result is read as the bits of a float32, which is the exponential to
within 3% (Schraudolph 1999), so every processor gives the same weights.
"""

import math
from typing import NamedTuple

import numpy as np

from hypsi.embeddings.layout import CODE_BYTES, LEVELS

# These define what a code means. The head is trained to them, and stored codes depend on them.
NATS_A_PRODUCT, NATS_A_BIAS, NATS_A_PAIR = 1 / 300, 0.04, -1.1
LARGEST_LEVEL = 15
# The query's numbers are multiplied by this, which still fits a byte and keeps BITS_A_UNIT within 16 bits.
_QUERY_FACTOR = 8
_BITS_A_NAT = 2**23 / math.log(2)
BITS_A_UNIT = round(2 * NATS_A_PRODUCT / _QUERY_FACTOR * _BITS_A_NAT)
# The bits of 1.0, lowered so that the approximation errs equally in both directions.
_BITS_OF_ONE = (127 << 23) - 366_393


class Columns(NamedTuple):
    """A query, ready to be compared. The bits of w(i,j) are BITS_A_UNIT `factors[i]` . n_j + `offsets[i]`.

    n_j has the target's four-bit numbers as they are stored, from 0 to 15.
    """

    factors: np.ndarray
    offsets: np.ndarray

    def part(self, columns: slice) -> "Columns":
        return Columns(self.factors[columns], self.offsets[columns])


def codes_from(values: np.ndarray) -> np.ndarray:
    """Rounds each residue's LEVELS values to odd numbers, and packs them."""
    numbers = np.rint((values + LARGEST_LEVEL) / 2).clip(0, LARGEST_LEVEL).astype(np.uint8, order="C")
    return numbers[:, :CODE_BYTES] | numbers[:, CODE_BYTES:] << 4


def values_of(codes: np.ndarray) -> np.ndarray:
    """The odd numbers that the codes stand for, residues by LEVELS."""
    return 2 * _stored_numbers(codes).astype(np.int32) - LARGEST_LEVEL


def columns_of(codes: np.ndarray) -> Columns:
    values = values_of(codes)
    biases = values[:, LEVELS - 1].copy()
    values[:, LEVELS - 1] = round(NATS_A_BIAS / NATS_A_PRODUCT)
    nats = NATS_A_PAIR + NATS_A_BIAS * biases - NATS_A_PRODUCT * LARGEST_LEVEL * values.sum(axis=1)
    offsets = np.rint(nats * _BITS_A_NAT) + _BITS_OF_ONE
    return Columns((_QUERY_FACTOR * values).astype(np.int8, order="C"), offsets.astype(np.int32))


def pair_weights(query: Columns, codes: np.ndarray) -> np.ndarray:
    """float32, the target's residues by the query's."""
    # These sums are small whole numbers, so BLAS cannot round them.
    units = _stored_numbers(codes).astype(np.float32) @ query.factors.astype(np.float32).T
    return (units.astype(np.int32) * BITS_A_UNIT + query.offsets).view(np.float32)


def _stored_numbers(codes: np.ndarray) -> np.ndarray:
    return np.concatenate([codes & 15, codes >> 4], axis=1)
