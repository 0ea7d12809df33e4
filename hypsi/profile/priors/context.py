"""The learned prior: a small convolutional network that predicts each column in remote relatives.

It reads the evidence in a window of columns, and gives amino acid probabilities and gap odds.
docs/context-prior.md describes the training.
"""

import functools
from importlib import resources

import numpy as np

from hypsi.core import tuning
from hypsi.core.alphabet import BACKGROUND
from hypsi.core.options import DEFAULT_MATRIX
from hypsi.profile.evidence import Evidence
from hypsi.profile.matrix import load_matrix
from hypsi.profile.priors.prior import Prior
from hypsi.profile.recipe import Recipe
from hypsi.simd.jit import kernel
from hypsi.simd.target import FLOAT_LANES as LANES
from hypsi.simd.vector import fma, load, pointer, splat, store

# Each block reads three columns this far apart, so a column sees 16 to either side.
SPACINGS = (1, 1, 3, 4, 7)
CHANNELS = 96
INPUTS, OUTPUTS = 52, 24
# The kernel fills this many rows and outputs at a time, on every instruction set.
_ROWS, _WIDTH = 4, 32


def features(evidence: Evidence) -> np.ndarray:
    """float32, columns by INPUTS. The first 20 are the log weights that the network adds to."""
    frequencies, depth = evidence.frequencies, evidence.depth[:, None]
    expected = np.einsum("ca,ab->cb", frequencies, load_matrix(DEFAULT_MATRIX).conditionals)
    own = np.sqrt(np.maximum(depth - 1, 0))
    mixed = (own * frequencies + 4 * expected) / (own + 4)
    entropy = -(frequencies * np.log(frequencies + 1e-9)).sum(axis=1, keepdims=True)
    parts = [
        np.log(mixed / BACKGROUND),
        2 * np.sqrt(frequencies),
        3 * np.sqrt(evidence.taken / (evidence.chances + 1)),
        np.log1p(evidence.chances) / 2,
        np.log1p(depth) / 2,
        1 / np.maximum(depth, 1),
        entropy / 2,
        np.ones_like(depth),
    ]
    return np.concatenate(parts, axis=1, dtype=np.float32)


@functools.cache
def _layers() -> dict[str, np.ndarray]:
    with (resources.files(__package__) / "context.npz").open("rb") as stream, np.load(stream) as saved:
        layers = {name: saved[name].astype(np.float32) for name in saved.files}
    layers["last"] = np.pad(layers["last"], ((0, 0), (0, _WIDTH - OUTPUTS)))
    return layers


def predict(evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
    """Amino acid probabilities, and the log odds of the four gap moves less their means in training."""
    layers, inputs = _layers(), features(evidence)
    hidden = _affine(inputs, layers["first"])
    for number, spacing in enumerate(SPACINGS):
        padded = np.zeros((len(hidden) + 2 * spacing, CHANNELS), np.float32)
        padded[spacing:-spacing] = np.maximum(hidden, 0)
        window = np.concatenate([padded[k * spacing :][: len(hidden)] for k in range(3)], axis=1)
        hidden += _affine(np.maximum(_affine(window, layers[f"window{number}"]), 0), layers[f"mix{number}"])
    outputs = _affine(np.maximum(hidden, 0), layers["last"]).astype(np.float64)
    log_weights = inputs[:, :20] + outputs[:, :20]
    probabilities = BACKGROUND * np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    return probabilities / probabilities.sum(axis=1, keepdims=True), outputs[:, 20:OUTPUTS]


def _expect(evidence: Evidence, recipe: Recipe) -> tuple[np.ndarray, np.ndarray]:
    """The uniform gap rates have their odds scaled by the prediction."""
    (probabilities, log_odds), uniform = predict(evidence), recipe.uniform_rates()
    odds = uniform / (1 - uniform) * np.exp(log_odds)
    rates = odds / (1 + odds)
    rates[:, :2] = odds[:, :2] / (1 + odds[:, :2].sum(axis=1, keepdims=True))
    return probabilities, rates


PRIOR = Prior(_expect, tuning.CONTEXT_PRIOR)


def _affine(inputs: np.ndarray, layer: np.ndarray) -> np.ndarray:
    """inputs @ layer[:-1] + layer[-1]. BLAS would round differently from one processor to the next."""
    outputs = np.empty((len(inputs), layer.shape[1]), np.float32)
    _multiply(inputs, layer, outputs)
    return outputs


@kernel
def _multiply(inputs: np.ndarray, layer: np.ndarray, outputs: np.ndarray) -> None:
    (count, depth), width = inputs.shape, layer.shape[1]
    for n0 in range(0, count, _ROWS):
        n1, n2, n3 = min(n0 + 1, count - 1), min(n0 + 2, count - 1), min(n0 + 3, count - 1)
        x0, x1 = pointer(inputs, n0 * depth), pointer(inputs, n1 * depth)
        x2, x3 = pointer(inputs, n2 * depth), pointer(inputs, n3 * depth)
        for c in range(0, width, 2 * LANES):
            a0 = a1 = a2 = a3 = load(layer, depth * width + c)
            b0 = b1 = b2 = b3 = load(layer, depth * width + c + LANES)
            for k in range(depth):
                left, right = load(layer, k * width + c), load(layer, k * width + c + LANES)
                a0, b0 = fma(splat(x0[k]), left, a0), fma(splat(x0[k]), right, b0)
                a1, b1 = fma(splat(x1[k]), left, a1), fma(splat(x1[k]), right, b1)
                a2, b2 = fma(splat(x2[k]), left, a2), fma(splat(x2[k]), right, b2)
                a3, b3 = fma(splat(x3[k]), left, a3), fma(splat(x3[k]), right, b3)
            for n, a, b in ((n0, a0, b0), (n1, a1, b1), (n2, a2, b2), (n3, a3, b3)):
                store(outputs, n * width + c, a)
                store(outputs, n * width + c + LANES, b)
