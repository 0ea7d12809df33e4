"""E-values from scores, as natural logarithms, with the edge corrections of docs/method.md."""

import math
from typing import Any

import numpy as np

from hypsi.core.targets import Targets
from hypsi.profile.annotations import Statistics


def pivot_score(columns: int) -> float:
    """The score at which the tilt changes nothing. A typical protein reaches it about once in 10,000."""
    return math.log(columns) + 11


def log_expected(statistics: Statistics, correction: str, columns: int, length: Any, score: Any) -> Any:
    """The expected number of chance alignments that reach `score` in one target of that length."""
    k, h, beta = statistics.k, statistics.h, statistics.beta
    if correction == "yu-hwa":
        slope = 1 + 1 / ((length - beta) * h) + 1 / ((columns - beta) * h)
        tilted = statistics.tilt * (score - pivot_score(columns))
        return np.log(k * (columns - beta) * (length - beta)) - score * slope - tilted
    used = np.maximum(score / h + beta, 0) if correction == "altschul-gish" else 0
    # With a low H the formula uses up whole proteins, and without a floor nearly every target would be a hit.
    return np.log(k * np.maximum(columns - used, columns / 4) * np.maximum(length - used, length / 4)) - score


def score_for(
    statistics: Statistics, correction: str, columns: int, length: np.ndarray, log_count: Any
) -> np.ndarray:
    """A score just below the one at which `log_expected` falls to `log_count`."""
    if correction != "altschul-gish":
        at_zero = log_expected(statistics, correction, columns, length, 0.0)
        return (at_zero - log_count) / (
            at_zero - log_expected(statistics, correction, columns, length, 1.0)
        ) - 0.01
    low, step = np.full(len(length), -64.0), 2048.0
    while step > 0.01:
        low += step * (log_expected(statistics, correction, columns, length, low + step) > log_count)
        step /= 2
    return low


def log_trials(targets: Targets, database_size: int | None = None) -> float:
    """The number of targets, as if they had `database_size` residues. It turns a count into an E-value."""
    return math.log(
        max(len(targets), 1) * (database_size / max(targets.residue_count, 1) if database_size else 1)
    )
