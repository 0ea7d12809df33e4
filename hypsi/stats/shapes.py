"""What an alignment's shape says of it, beside its score."""

import math
from typing import NamedTuple

import numpy as np

from hypsi.align.steps import DELETED, INSERTED, Paths
from hypsi.core import tuning
from hypsi.profile.model import Profile, information_bits, letter_weights
from hypsi.simd.blocks import BLOCK, floats, load, only
from hypsi.simd.jit import inline, kernel
from hypsi.simd.vector import add, largest, maximum, pointer

# Shorter periods are the null model's. Past so many pairs an alignment is no motif, and the work is bounded.
_LEAST_SHIFT, _MOST_PAIRS = 8, 256


class Shapes(NamedTuple):
    """For each alignment: its pairs, their mean posterior probability, their share of the profile's
    information, and the nats by which its letters also fit its columns when shifted, beyond chance.
    """

    pairs: np.ndarray
    sureness: np.ndarray
    cover: np.ndarray
    repeated: np.ndarray


def shapes_of(profile: Profile, paths: Paths) -> Shapes:
    information, scores = information_bits(profile.probabilities), np.zeros((len(profile), 32), np.float32)
    scores[:, : len(letter_weights(profile))] = np.log(letter_weights(profile).T.astype(np.float32))
    facts, work = np.zeros((4, len(paths.records))), np.empty((2, _MOST_PAIRS), np.int64)
    table = np.zeros((32, 2 * _MOST_PAIRS + BLOCK), np.float32)
    _measure(paths, scores, information, work, table, facts)
    pairs, covered, shifted, percents = facts
    repeated = np.maximum(shifted - tuning.CHANCE_SHIFT_SCORE * np.log(pairs), 0)
    return Shapes(pairs, percents / pairs / 100, covered / max(information.sum(), math.ulp(1)), repeated)


@kernel
def _measure(
    paths: Paths,
    scores: np.ndarray,
    information: np.ndarray,
    work: np.ndarray,
    table: np.ndarray,
    facts: np.ndarray,
) -> None:
    records, steps, residues, starts, _ = paths
    columns, letters = work[0], work[1]
    for n in range(len(records)):
        record, pairs = records[n], 0
        i, j = record["query_start"], starts[n] + record["target_start"]
        for step in steps[record["first_step"] : record["first_step"] + record["steps"]]:
            if step < INSERTED:
                if pairs < _MOST_PAIRS:
                    columns[pairs], letters[pairs] = i, residues[j] & 31
                facts[1, n] += information[i]
                facts[3, n] += step
                pairs += 1
            i, j = i + (step != INSERTED), j + (step != DELETED)
        facts[0, n] = pairs
        if 2 * _LEAST_SHIFT <= pairs <= _MOST_PAIRS:
            facts[2, n] = _best_shifted(scores, columns[:pairs], letters[:pairs], table)


@inline
def _best_shifted(scores: np.ndarray, columns: np.ndarray, letters: np.ndarray, table: np.ndarray) -> float:
    """The best run of the letters along the columns, turned round by any shift. Each lane is one shift."""
    pairs, seen, zero = len(columns), 0, floats(0)
    for letter in letters:
        if not seen >> letter & 1:
            seen |= 1 << letter
            for k in range(pairs):
                table[letter, k] = table[letter, k + pairs] = pointer(scores, 32 * columns[k])[letter]
    best, last = zero, pairs - _LEAST_SHIFT
    for shift in range(_LEAST_SHIFT, last + 1, BLOCK):
        run = top = zero
        for k in range(pairs):
            run = maximum(add(run, load(table, letters[k] * table.shape[1] + k + shift)), zero)
            top = maximum(top, run)
        best = maximum(best, only(top, (1 << min(last + 1 - shift, BLOCK)) - 1))
    return largest(best)
