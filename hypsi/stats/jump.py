"""E-values of jumping alignments: a Gumbel fitted to random targets, and a discount for biased ones."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hypsi.align.jump_alignment import JumpPath, letters_along
from hypsi.align.jump_lanes import score_bounds
from hypsi.align.jump_model import RowModel
from hypsi.align.jump_trace import best_score
from hypsi.core import tuning
from hypsi.core.alphabet import BACKGROUND, GAP, MIXTURES, random_codes

# The lengths of the random targets, and how many have each. The third, a typical protein's, gets its
# width to 4%, which is a factor of 1.5 in E at one target in 20,000.
_LENGTHS, _COUNTS = (20, 80, 320, 1280), (1024, 1536, 1024, 256)
# The lowest scores take no jumps and fall off faster than the tail, so the fit only counts them.
_CENSORED = 0.5
# Finite lengths make the far tail steeper still. Beyond this many widths above the location, the width
# shrinks by this factor. It was set on the counts of 37 alignments among reversed proteins, none of
# them among those of `benchmarks/jumping.py decoys`.
_TAIL_START, _TAIL_WIDTH = 2.5, 0.9
# Local scores grow with the logarithm of length. Four times the length gives 1.2 times the score with one
# row, and up to 2.2 times with 32 gappy ones; without a jump cost it gives nearly 4 times.
_LOCAL_GROWTH = 2.5


@dataclass(frozen=True)
class JumpStatistics:
    """The Gumbel's location and width, in score units, for each length of random target."""

    locations: tuple[float, ...]
    widths: tuple[float, ...]

    @property
    def is_local(self) -> bool:
        """False where the costs are so low that unrelated sequences align from end to end."""
        return self.locations[2] <= _LOCAL_GROWTH * self.locations[1]

    def log_pvalue(self, score: float, length: int) -> float:
        """The logarithm of how many such scores one unrelated target is expected to have."""
        location, width = self._gumbel(length)
        return float((location - score) / width)

    def score_for(self, log_pvalue: float, lengths: Any) -> Any:
        location, width = self._gumbel(lengths)
        return location - log_pvalue * width

    def _gumbel(self, lengths: Any) -> tuple[Any, Any]:
        """Both are interpolated in ln(length). Beyond the fitted lengths the location keeps its slope."""
        at, fitted = np.log(lengths), np.log(_LENGTHS)
        slopes = np.maximum(np.diff(self.locations) / np.diff(fitted), self.widths[1:])
        beyond = np.minimum(at - fitted[0], 0) * slopes[0] + np.maximum(at - fitted[-1], 0) * slopes[-1]
        return np.interp(at, fitted, self.locations) + beyond, np.interp(at, fitted, self.widths)


def fit_statistics(model: RowModel) -> JumpStatistics:
    """The same rows and costs always give the same fit."""
    random = np.random.default_rng(int.from_bytes(hashlib.blake2b(model.letters.tobytes()).digest()[:8]))
    fits = []
    for length, count in zip(_LENGTHS, _COUNTS, strict=True):
        letters = random_codes(random, (count, length))
        scores = score_bounds(model, letters.ravel(), np.arange(count) * length, np.full(count, length))
        for number in np.flatnonzero(scores == math.inf):
            scores[number] = best_score(model, letters[number])
        # Spreading each whole score over its step makes the fit that of P(score >= x).
        step = float((scores % 1 == 0).all())
        location, width = fit_gumbel(scores + step * random.random(count))
        fits.append((location + _TAIL_START * width * (1 - _TAIL_WIDTH), width * _TAIL_WIDTH))
    locations, widths = np.round(fits, 3).T.tolist()
    # Longer targets never have the narrower distribution, and there are few of the longest.
    return JumpStatistics(tuple(locations), (*widths[:-1], max(widths[-2:])))


def fit_gumbel(scores: np.ndarray) -> tuple[float, float]:
    """The location and width of greatest likelihood, given only the count of the lower scores."""
    cutoff = float(np.quantile(scores, _CENSORED))
    excess = np.maximum(scores - cutoff, 0)
    tail = max(1, np.count_nonzero(excess))
    low, high = 1e-6, max(float(excess.max()), 1e-6)
    for _ in range(40):
        width = math.sqrt(low * high)
        weights = np.exp(-excess / width)
        too_narrow = width < excess.sum() / tail - (weights * excess).sum() / weights.sum()
        low, high = (width, high) if too_narrow else (low, width)
    return cutoff + width * math.log(tail / weights.sum()), width


def bias_of(model: RowModel, target: np.ndarray, path: JumpPath, null: np.ndarray) -> float:
    """The part of a path's score that the target's own habits explain. `null` is null_probabilities'."""
    matrix = model.scoring.matrix
    row_codes, target_codes = letters_along(model, target, path)
    paired = (row_codes != GAP) & (target_codes != GAP)
    odds = (MIXTURES @ matrix.conditionals / BACKGROUND)[row_codes[paired]]
    nats = np.log((odds * null[path.positions[paired]]).sum(axis=1)).sum()
    # As in search, the score is taken against a mixture of the two null models. It is never raised, so the
    # lanes' scores stay bounds, and it is rounded, since its last bits depend on the instruction set.
    mixed = np.logaddexp(math.log(1 - tuning.NULL_SHARE), math.log(tuning.NULL_SHARE) + float(nats))
    return max(0.0, round(float(mixed), 2)) / matrix.scale
