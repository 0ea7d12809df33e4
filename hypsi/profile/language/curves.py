"""The transformer's two curves, in place on panels. numpy would take a pass for each operation."""

from typing import Any

import numpy as np

from hypsi.profile.products import PANEL
from hypsi.simd.blocks import BLOCK, floats, load, store
from hypsi.simd.jit import inline, kernel
from hypsi.simd.vector import add, divide, fma, maximum, multiply, pointer, subtract

# erf(x / sqrt 2) is the tanh of an odd polynomial with these terms, which gives GELU to 0.00003.
_GELU_TERMS = (7.97507884e-01, 3.70056460e-02, -3.51516789e-04)
_GELU_FLAT_FROM = 7.0
# Keeps attention out of the denormal numbers, which are slow on some processors.
_LOWEST_LOGIT = -50.0
_SQUARINGS = 5
_SERIES = (1 / 720, 1 / 120, 1 / 24, 1 / 6, 1 / 2, 1.0, 1.0)


@inline
def _exp(x: Any) -> Any:
    """For x from _LOWEST_LOGIT to 0, to within 0.00001."""
    small, power = multiply(x, floats(0.5**_SQUARINGS)), floats(0)
    for term in _SERIES:
        power = fma(power, small, floats(term))
    for _ in range(_SQUARINGS):
        power = multiply(power, power)
    return power


@kernel
def apply_gelu(panels: np.ndarray) -> None:
    for at in range(0, panels.size, BLOCK):
        x = load(panels, at)
        positive = maximum(x, floats(0))
        negative = maximum(fma(positive, floats(-2), x), floats(-_GELU_FLAT_FROM))
        square = multiply(negative, negative)
        slope = fma(floats(_GELU_TERMS[2]), square, floats(_GELU_TERMS[1]))
        odds = _exp(multiply(add(negative, negative), fma(slope, square, floats(_GELU_TERMS[0]))))
        store(panels, at, fma(negative, divide(odds, add(odds, floats(1))), positive))


@kernel
def exponentiate_columns(panels: np.ndarray) -> None:
    """Each logit becomes its odds against the largest of its column."""
    size = panels.shape[1] * PANEL
    for number in range(len(panels)):
        for lane in range(0, PANEL, BLOCK):
            logits = pointer(panels, number * size + lane)
            top = load(logits, 0)
            for at in range(0, size, PANEL):
                top = maximum(top, load(logits, at))
            for at in range(0, size, PANEL):
                store(logits, at, _exp(maximum(subtract(load(logits, at), top), floats(_LOWEST_LOGIT))))
