"""E-values from scores, as natural logarithms, with the edge corrections of docs/method.md."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hypsi.core import tuning
from hypsi.core.options import Options
from hypsi.core.targets import StatedSize, Targets, stated_size_of
from hypsi.profile.annotations import TAIL_LENGTHS, Statistics
from hypsi.profile.model import Profile

_TABLES = ("fitted", "fitted, plain")


def formula_of(profile: Profile, options: Options) -> tuple[Statistics, str, int]:
    """The first arguments of `log_expected` and `score_for`."""
    assert profile.statistics is not None
    plain = options.edge_correction == _TABLES[0] and not options.bias_correction
    return profile.statistics, _TABLES[1] if plain else options.edge_correction, len(profile)


def pivot_score(columns: int) -> float:
    """The score at which the tilt changes nothing. A typical protein reaches it about once in 10,000."""
    return math.log(columns) + 11


def log_expected(statistics: Statistics, correction: str, columns: int, length: Any, score: Any) -> Any:
    """The expected number of chance alignments that reach `score` in one target of that length."""
    k, h, beta = statistics.k, statistics.h, statistics.beta
    if correction in _TABLES and statistics.tails:
        return -_looked_up(statistics.tails, correction, length, score, to_score=False)
    if correction == "yu-hwa" or correction in _TABLES:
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
    if correction in _TABLES and statistics.tails:
        return _looked_up(statistics.tails, correction, length, -log_count, to_score=True) - 0.01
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


def _looked_up(tails: tuple[float, ...], correction: str, length: Any, value: Any, to_score: bool) -> Any:
    """Turns a score into the nats by which it is beyond chance, or back."""
    from hypsi.stats.tail_table import follow_table

    table = np.array(tails).reshape(len(_TABLES), len(TAIL_LENGTHS), -1)[_TABLES.index(correction)]
    lengths, values = np.empty((2, *np.broadcast(length, value).shape, 1))
    lengths[..., 0], values[..., 0] = length, value
    follow_table(table, lengths.ravel(), values.ravel(), to_score)
    return values[..., 0][()]


@dataclass(frozen=True)
class SearchSpace:
    """What turns the chance in one target into an E-value: a number of sequences, or else of residues.

    Residues give each target a part of the chance hits that grows with its length, as BLAST does.
    """

    size: float
    in_residues: bool = False

    def log_trials(self, length: Any) -> Any:
        """For each target of these lengths."""
        return math.log(self.size) - np.log(length) * self.in_residues

    @property
    def target_count(self) -> float:
        return self.size / tuning.TYPICAL_LENGTH if self.in_residues else self.size


def space_for(options: Options, stated: StatedSize, sequences: int, residues: int) -> SearchSpace:
    """For targets of this size. It does not enter where the user or the database states another."""
    if options.database_sequences:
        return SearchSpace(options.database_sequences)
    if options.database_size:
        return SearchSpace(options.database_size, in_residues=True)
    if stated.by_residues or (stated.residues and not stated.sequences):
        return SearchSpace(stated.residues or max(residues, 1), in_residues=True)
    return SearchSpace(stated.sequences or max(sequences, 1))


def search_space(targets: Targets, options: Options) -> SearchSpace:
    return space_for(options, stated_size_of(targets), len(targets), targets.residue_count)


def log_trials(targets: Targets) -> float:
    """Turns a count in one target into an E-value, where no size is stated."""
    return math.log(max(len(targets), 1))


def counted_in_residues(targets: Targets) -> Targets:
    """Marks the targets for E-values as BLAST has them."""
    targets._stated_size = stated_size_of(targets)._replace(by_residues=True)
    return targets
