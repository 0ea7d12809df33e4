"""A part's states against the background model, which is the unadapted codebook as one state."""

import functools

import numpy as np

from hypsi.align.windows import WindowModel, mixture_odds, window_table
from hypsi.methods.features import tuning
from hypsi.methods.features.codebook import codebook

# Scores are multiples of this, which hides the last bits of a processor's BLAS and logarithm.
_STEP = 2.0**-12
# Brings the codebook's log weights near 0, where the kernel's stand-in for exp is closest.
_CENTRE = 5.0


def _window_scores(means: np.ndarray, log_weights: np.ndarray, scale: float) -> np.ndarray:
    """With one variance for all, the log density is linear in the window, but for a term that cancels."""
    book, means = codebook(), means.astype(float)
    variance = book.variance * tuning.WIDENING
    scores = np.tensordot(book.projection, means, (2, -1)) / variance
    scores[0] += log_weights - (means**2).sum(axis=-1) / (2 * variance)
    return (scores * (scale / _STEP)).round() * _STEP


def window_model(means: np.ndarray, log_weights: np.ndarray, moves: np.ndarray) -> WindowModel:
    return WindowModel.of(_window_scores(means, log_weights, tuning.EMISSION_SCALE), moves.astype(np.float32))


@functools.cache
def _background_table() -> np.ndarray:
    return window_table(_window_scores(codebook().means, np.log(codebook().priors) + _CENTRE, 1.0))


def background_of(residues: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """What a state has to beat at each residue of these sequences, end to end."""
    logs = np.log(mixture_odds(_background_table(), residues, starts, ends), dtype=float) - _CENTRE
    return ((logs * tuning.EMISSION_SCALE / _STEP).round() * _STEP).astype(np.float32)
