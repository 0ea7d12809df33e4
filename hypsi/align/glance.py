"""A rough extension of an anchor, along single paths in 8-bit lanes. It spares most anchors a real one.

The lanes are the diagonals around the anchor's. The null model is read only along the best of them.
"""

import math
from typing import Any

import numpy as np

from hypsi.align.anchors import FLOOR, STRETCH, TOP, UNITS_A_NAT, RunTables, mean_weight, unpacked
from hypsi.align.band import Pair, is_corrected
from hypsi.core import tuning
from hypsi.simd.blocks import BLOCK, BLOCK_BYTES, lanes_above, load, lowest_bit, only, signed_bytes
from hypsi.simd.integer_lanes import saturating_add
from hypsi.simd.jit import inline, kernel
from hypsi.simd.vector import largest, maximum, pointer

# A path starts this far above the floor, and may change its diagonal after so many letters.
_START, _ROWS = FLOOR + 6 * UNITS_A_NAT, 4
_DISTANCES = np.abs(np.arange(BLOCK_BYTES) - STRETCH)
_ENTRY = np.where(_DISTANCES, FLOOR, _START).astype(np.int8)
_JUMPS = np.rint(-UNITS_A_NAT * (tuning.GLANCE_GAP + tuning.GLANCE_GAP_LETTER * _DISTANCES)).astype(np.int8)


@inline
def _banned_lanes(pair: Pair, columns: int, column: int, position: int) -> int:
    first, bits = column - STRETCH, 0
    for block in range(max(first, 0) // BLOCK, min(first + BLOCK_BYTES - 1, columns - 1) // BLOCK + 1):
        ban: Any = np.int64(pointer(pair.banned, block * len(pair.codes))[position])
        place = block * BLOCK - first
        bits |= ban << place if place >= 0 else ban >> -place
    return bits


@inline
def _bias(tables: RunTables, pair: Pair, column: int, position: int, way: int, count: int) -> int:
    """What the null model takes from so many cells of a diagonal."""
    product = 1.0
    for k in range(count if is_corrected(pair) else 0):
        inside = min(max(column + way * k, 0), len(tables.weights) - 1)
        product *= mean_weight(tables.weights, pair, inside, position + way * k)
    return round(min(max(UNITS_A_NAT * math.log(product), -TOP), TOP))


@inline
def _gain(tables: RunTables, pair: Pair, column: int, position: int, way: int) -> float:
    columns, running, best = len(tables.weights), load(_ENTRY, 0), _START
    left = min(column, position) + 1 if way < 0 else min(columns - column, len(pair.codes) - position)
    while left > 0:
        shut = only(signed_bytes(FLOOR), _banned_lanes(pair, columns, column, position))
        running, count = saturating_add(saturating_add(running, shut), shut), min(_ROWS, left)
        for k in range(count):
            letter = pointer(pair.codes, position + way * k)[0] & 31
            running = saturating_add(
                running, load(tables.scores, letter * tables.scores.shape[1] + column + way * k)
            )
        top: Any = np.int64(largest(running))
        if top == TOP:
            return math.inf
        if top < best - UNITS_A_NAT * tuning.GLANCE_DROP:
            break
        lane = lowest_bit(lanes_above(running, signed_bytes(top - 1)))
        bias = _bias(tables, pair, column + lane - STRETCH, position, way, count)
        running = maximum(running, saturating_add(signed_bytes(top), load(_JUMPS, 0)))
        running, best = saturating_add(running, signed_bytes(-bias)), max(best, top - bias)
        column, position, left = column + way * count, position + way * count, left - count
    return (best - _START) / UNITS_A_NAT


@kernel
def glance(tables: RunTables, pair: Pair, anchor: int) -> float:
    """About the most that a path through the anchor scores, in nats. Infinite where the lanes saturate."""
    _, column, position = unpacked(anchor)
    gain = 0.0
    for way in (-1, 1):
        gain += _gain(tables, pair, column, position, way)
    return gain
