"""E-values of a feature model, from a Gumbel that is fitted to real proteins.

Overlapping windows are not independent, so λ is not 1, and it changes with the target's length.
"""

from typing import Any

import numpy as np

from hypsi.align.windows import WindowModel
from hypsi.core.options import Options
from hypsi.core.targets import Targets
from hypsi.engine import search_once
from hypsi.methods.features import tuning
from hypsi.methods.features.codebook import SEGMENT, codebook
from hypsi.methods.features.model import LENGTHS
from hypsi.methods.features.scoring import background_of
from hypsi.profile.model import Profile
from hypsi.stats.jump import fit_gumbel


def fit_chance(model: WindowModel, profile: Profile) -> np.ndarray:
    """The location and the width for each of LENGTHS. `profile` finds the members' relatives."""
    stretches = codebook().sample.reshape(-1, SEGMENT)
    offsets = np.arange(len(stretches) + 1) * SEGMENT
    sample = Targets("sample", stretches.ravel(), offsets, np.zeros(0, np.uint8), np.zeros_like(offsets))
    options = Options(evalue=tuning.RELATIVE_CHANCE, database_sequences=1, threads=1)
    residues = np.delete(
        stretches, [hit.index for hit in search_once(profile, sample, options)], axis=0
    ).ravel()
    fits: dict[int, tuple[float, float]] = {}
    # Stretches are joined to make long proteins, and the start of one stands for a shorter protein.
    for size in (SEGMENT, LENGTHS[-1]):
        starts = np.arange(len(residues) // size) * size
        peaks = model.peaks(residues, background_of(residues, starts, starts + size), starts, starts + size)
        best = np.maximum.accumulate(peaks.reshape(-1, size), axis=1).astype(float)
        fits |= {n: fit_gumbel(best[:, n - 1]) for n in LENGTHS if n <= size and n not in fits}
    chance, is_long = np.array(list(fits.values())), np.greater(LENGTHS, SEGMENT)
    # There are few long ones, so their widths are pooled. Longer targets never have the narrower scores.
    chance[is_long, 1] = max(chance[is_long, 1].mean(), fits[SEGMENT][1])
    return np.maximum(chance.round(3), [-np.inf, tuning.LEAST_WIDTH])


def log_chance(chance: np.ndarray, scores: Any, lengths: Any) -> Any:
    """The logarithm of how many such scores one unrelated protein of that length is expected to have."""
    at, fitted, (locations, widths) = np.log(lengths), np.log(LENGTHS), chance.T
    slope = max((locations[-1] - locations[-2]) / (fitted[-1] - fitted[-2]), widths[-1])
    location = np.interp(at, fitted, locations) + slope * np.maximum(at - fitted[-1], 0)
    return (location - scores) / np.interp(at, fitted, widths)


def steepened(log_count: float) -> float:
    """A part's log count, from its Gumbel's. The true tail is thinner than the body that was fitted."""
    nats, (low, high) = -log_count, tuning.FITTED_NATS
    inside = float(np.interp(nats, tuning.FITTED_NATS, tuning.TRUE_NATS))
    return -(inside + min(nats - low, 0) + tuning.FAR_SLOPE * max(nats - high, 0))
