"""Attention in float32, on panels whose rows are all the queries, then the keys, then the values."""

import math

import numpy as np

from hypsi.profile.language.curves import power_of_two
from hypsi.profile.language.esm import HEADS
from hypsi.simd.blocks import BLOCK, floats, load, only, store
from hypsi.simd.jit import inline, kernel
from hypsi.simd.target import VECTOR_BYTES
from hypsi.simd.tiles import add_multiples, tile_of
from hypsi.simd.vector import add, divide, fma, maximum, multiply, pointer, subtract

# Eight registers of sums keep the multipliers busy.
_TILE = 8 if VECTOR_BYTES == 64 else 4
# In bits. It keeps attention out of the denormal numbers, which are slow on some processors.
_LOWEST_LOGIT = -64.0
_BITS_IN_A_NAT = 1 / math.log(2)


@kernel
def rotate_by_position(panels: np.ndarray, cosines: np.ndarray, sines: np.ndarray) -> None:
    """Rotary position embedding: each feature of a query or key turns with the one half a head further."""
    half = cosines.shape[1] * BLOCK
    for number in range(len(panels)):
        for head in range(2 * HEADS):
            rows = pointer(panels, number * panels.shape[1] * BLOCK + head * 2 * half)
            for at in range(0, half, BLOCK):
                cosine, sine = load(cosines, number * half + at), load(sines, number * half + at)
                first, second = load(rows, at), load(rows, half + at)
                store(rows, at, subtract(multiply(first, cosine), multiply(second, sine)))
                store(rows, half + at, fma(second, cosine, multiply(first, sine)))


@kernel
def attend(panels: np.ndarray, bounds: np.ndarray, head: int, odds: np.ndarray, mixed: np.ndarray) -> None:
    """Fill one head's rows of `mixed`. Sequence n has the tokens from bounds[n] to bounds[n + 1].

    `odds` is room for a block for each token.
    """
    width = mixed.shape[1]
    size = width // HEADS
    for sequence in range(len(bounds) - 1):
        start, end = bounds[sequence], bounds[sequence + 1]
        for number in range(start // BLOCK, (end + BLOCK - 1) // BLOCK):
            total = _weigh_keys(panels, number, head, start, end, odds)
            share = divide(floats(1), total)
            # The panel's first lanes may belong to earlier sequences, which are done.
            earlier = (1 << max(start - number * BLOCK, 0)) - 1
            for row in range(head * size, (head + 1) * size, _TILE):
                sums = tile_of(floats(0), _TILE)
                for key in range(start, end):
                    values = pointer(panels, _place(key, 2 * width + row, width))
                    sums = add_multiples(sums, load(odds, key * BLOCK), values, BLOCK)
                for n in range(_TILE):
                    at = (number * width + row + n) * BLOCK
                    new = only(multiply(sums[n], share), ~earlier)
                    store(mixed, at, add(only(load(mixed, at), earlier), new))


@inline
def _place(token: int, row: int, width: int) -> int:
    lane = token & (BLOCK - 1)
    return (token - lane) * 3 * width + row * BLOCK + lane


@inline
def _weigh_keys(panels: np.ndarray, number: int, head: int, start: int, end: int, odds: np.ndarray) -> object:
    """For a panel of queries, each key's odds against the best key. Returns their sum."""
    width = panels.shape[1] // 3
    size = width // HEADS
    queries = pointer(panels, _place(number * BLOCK, head * size, width))
    for key in range(start - start % _TILE, end, _TILE):
        keys, sums = pointer(panels, _place(key, width + head * size, width)), tile_of(floats(0), _TILE)
        for row in range(size):
            sums = add_multiples(sums, load(queries, row * BLOCK), pointer(keys, row * BLOCK), 1)
        for n in range(_TILE):
            store(odds, (key + n) * BLOCK, sums[n])
    top, total, scale = load(odds, start * BLOCK), floats(0), floats(_BITS_IN_A_NAT / math.sqrt(size))
    for key in range(start, end):
        top = maximum(top, load(odds, key * BLOCK))
    for key in range(start, end):
        logit = multiply(subtract(load(odds, key * BLOCK), top), scale)
        weight = power_of_two(maximum(logit, floats(_LOWEST_LOGIT)))
        store(odds, key * BLOCK, weight)
        total = add(total, weight)
    return total
