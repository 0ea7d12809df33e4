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
from hypsi.profile.products import PANEL, from_panels, product, to_panels
from hypsi.profile.recipe import Recipe

# Each block reads three columns this far apart, so a column sees 16 to either side.
SPACINGS = (1, 1, 3, 4, 7)
CHANNELS = 96
INPUTS, OUTPUTS = 52, 24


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
        return {name: to_panels(saved[name]) for name in saved.files}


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


def gap_rates(log_odds: np.ndarray, recipe: Recipe) -> np.ndarray:
    """The uniform rates, with their odds scaled by a prediction."""
    uniform = recipe.uniform_rates()
    odds = uniform / (1 - uniform) * np.exp(log_odds)
    rates = odds / (1 + odds)
    rates[:, :2] = odds[:, :2] / (1 + odds[:, :2].sum(axis=1, keepdims=True))
    return rates


def _expect(evidence: Evidence, recipe: Recipe) -> tuple[np.ndarray, np.ndarray]:
    probabilities, log_odds = predict(evidence)
    return probabilities, gap_rates(log_odds, recipe)


PRIOR = Prior(_expect, tuning.CONTEXT_PRIOR)


def _affine(inputs: np.ndarray, layer: np.ndarray) -> np.ndarray:
    """inputs @ layer[:-1] + layer[-1], for a layer in panels."""
    return from_panels(product(inputs, layer[:, :-1], layer[:, -1:]), len(layer) * PANEL)
