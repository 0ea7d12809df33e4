"""The transformer's steps that treat each token alone, on panels.

A panel holds BLOCK tokens, one in each lane, and a row for each feature. Lanes never mix, so a token's
numbers do not depend on its neighbours in the panel, or on the instruction set.
"""

import math
from typing import Any

import numpy as np

from hypsi.profile.language.esm import EPSILON
from hypsi.simd.blocks import BLOCK, floats, load, store
from hypsi.simd.jit import inline, kernel
from hypsi.simd.tiles import magnitude, nearest_integer, square_root, times_power_of_two
from hypsi.simd.vector import add, divide, fma, maximum, multiply, pointer, subtract

# erf(x / sqrt 2) is the tanh of an odd polynomial with these terms, which gives GELU to 0.00003.
_GELU_TERMS = tuple(2 / math.log(2) * term for term in (7.97507884e-01, 3.70056460e-02, -3.51516789e-04))
_GELU_FLAT_FROM = 7.0
# Chebyshev's interpolation of 2 ** x from -1/2 to 1/2, highest power first.
_POWER_TERMS = (9.66636852e-03, 5.59219758e-02, 2.40223490e-01, 6.93121045e-01, 1.0)


@inline
def power_of_two(x: Any) -> Any:
    """For x from -120 to 120, to within 4 parts in a million."""
    whole = nearest_integer(x)
    rest = subtract(x, whole)
    power = fma(floats(_POWER_TERMS[0]), rest, floats(_POWER_TERMS[1]))
    power = fma(fma(power, rest, floats(_POWER_TERMS[2])), rest, floats(_POWER_TERMS[3]))
    return times_power_of_two(fma(power, rest, floats(_POWER_TERMS[4])), whole)


@kernel
def apply_gelu(panels: np.ndarray) -> None:
    for at in range(0, panels.size, BLOCK):
        x = load(panels, at)
        negative = maximum(subtract(floats(0), magnitude(x)), floats(-_GELU_FLAT_FROM))
        square = multiply(negative, negative)
        slope = fma(floats(_GELU_TERMS[2]), square, floats(_GELU_TERMS[1]))
        odds = power_of_two(multiply(negative, fma(slope, square, floats(_GELU_TERMS[0]))))
        store(panels, at, fma(negative, divide(odds, add(odds, floats(1))), maximum(x, floats(0))))


@kernel
def layer_norm(panels: np.ndarray, gains: np.ndarray, biases: np.ndarray, normed: np.ndarray) -> None:
    width = panels.shape[1]
    for number in range(len(panels)):
        rows, out = pointer(panels, number * width * BLOCK), pointer(normed, number * width * BLOCK)
        mean = squares = floats(0)
        for row in range(width):
            mean = add(mean, load(rows, row * BLOCK))
        mean = divide(mean, floats(width))
        for row in range(width):
            centred = subtract(load(rows, row * BLOCK), mean)
            squares = fma(centred, centred, squares)
        scale = divide(floats(1), square_root(add(divide(squares, floats(width)), floats(EPSILON))))
        for row in range(width):
            standard = multiply(subtract(load(rows, row * BLOCK), mean), scale)
            store(out, row * BLOCK, fma(standard, floats(gains[row]), floats(biases[row])))
