"""The best chain of seeds, as a guide that keeps a band narrow along it and carries it across long gaps."""

import numpy as np

from hypsi.align.seeds import unpacked
from hypsi.core import tuning
from hypsi.simd.blocks import BLOCK
from hypsi.simd.jit import inline, kernel
from hypsi.simd.vector import pointer_as

# Chaining is quadratic, so it takes only the best seeds.
MOST_CHAINED = 128
# Columns to either side of a seed's diagonal that the band keeps.
_MARGIN = 2
# The way between two seeds is certain if they are at most this many positions and diagonals apart.
_NEAR, _NEAR_DIAGONALS = 64, 8


@inline
def _cost(before: int, after: int) -> float:
    """About what a path pays between two seeds."""
    (_, column, position), (_, next_column, next_position) = unpacked(before), unpacked(after)
    across, down = next_column - column, next_position - position
    if across <= 0 or down <= 0:
        return np.inf
    gap = tuning.CHAIN_GAP + tuning.CHAIN_GAP_LETTER * abs(across - down) if across != down else 0.0
    cost = gap + tuning.CHAIN_UNSEEDED * max(min(across, down) - _NEAR, 0)
    return cost if cost < tuning.WIDEST_DROP else np.inf


@kernel
def lay_guide(seeds: np.ndarray, length: int, work: np.ndarray, guide: np.ndarray) -> int:
    """Fill `Band.guide` for a target of that length. Gives the chain's last seed.

    `work` is 3 by MOST_CHAINED.
    """
    ordered, links, totals, count = (
        work[0],
        work[1],
        pointer_as(work[2], np.float64),
        min(len(seeds), MOST_CHAINED),
    )
    for n in range(count):
        place = n
        while place and unpacked(ordered[place - 1])[2] > unpacked(seeds[n])[2]:
            ordered[place], place = ordered[place - 1], place - 1
        ordered[place] = seeds[n]
    last = 0
    for n in range(count):
        best, links[n] = 0.0, -1
        for earlier in range(n - 1, -1, -1):
            if totals[earlier] > best and totals[earlier] - _cost(ordered[earlier], ordered[n]) > best:
                best, links[n] = totals[earlier] - _cost(ordered[earlier], ordered[n]), earlier
        totals[n] = best + unpacked(ordered[n])[0]
        last = n if totals[n] > totals[last] else last
    for j in range(length):
        guide[j, 0], guide[j, 1] = 1, 0
    n = last
    while links[n] >= 0:
        (_, left, first), (_, right, stop) = unpacked(ordered[links[n]]), unpacked(ordered[n])
        low, high = min(left - first, right - stop) - _MARGIN, max(left - first, right - stop) + _MARGIN
        certain = stop - first <= _NEAR and high - low <= _NEAR_DIAGONALS + 2 * _MARGIN
        for j in range(first, stop):
            guide[j, 0], guide[j, 1] = max(j + low, left) // BLOCK, min(j + high, right) // BLOCK
            guide[j, 2] = certain
        n = links[n]
    return ordered[last]
