"""What an alignment's shape says of it, beside its score."""

from typing import NamedTuple

import numpy as np

from hypsi.align.steps import DELETED, INSERTED, Paths
from hypsi.core import tuning
from hypsi.profile.model import Profile, letter_weights
from hypsi.profile.priors.prior import tuning_of
from hypsi.simd.blocks import BLOCK, floats, load, only
from hypsi.simd.jit import inline, kernel
from hypsi.simd.vector import add, largest, maximum, pointer

# Shorter periods are the null model's. Past so many pairs an alignment is no motif, and the work is bounded.
_LEAST_SHIFT, _MOST_PAIRS = 8, 256


class Shapes(NamedTuple):
    """For each alignment: its pairs, their mean posterior probability, and the nats beyond chance by which
    its letters also fit its columns when shifted.
    """

    pairs: np.ndarray
    sureness: np.ndarray
    repeated: np.ndarray


def motif_likeness(profile: Profile, paths: Paths) -> tuple[np.ndarray, np.ndarray]:
    """In nats, how much each alignment looks like a motif that unrelated proteins share.

    The first part is for having few pairs, being unusually sure of them, and being a small part of both
    sequences. It can be negative. The second is for repeating itself.
    """
    shapes, domain = shapes_of(profile, paths), tuning.DOMAIN_LENGTH
    sizes = np.minimum(paths.ends - paths.starts, domain) * min(len(profile), domain) / domain**2
    sureness = tuning.COST_BY_SURENESS * (shapes.sureness - tuning.USUAL_SURENESS)
    shape = np.log(tuning.MOTIF_PAIRS / shapes.pairs) + sureness + tuning.COST_BY_SIZES * np.log(sizes)
    return shape, tuning_of(profile.recipe).repeat_discount * shapes.repeated


def shapes_of(profile: Profile, paths: Paths) -> Shapes:
    scores = np.zeros((len(profile), 32), np.float32)
    scores[:, : len(letter_weights(profile))] = np.log(letter_weights(profile).T.astype(np.float32))
    facts, work = np.zeros((3, len(paths.records))), np.empty((2, _MOST_PAIRS), np.int64)
    table = np.zeros((32, 2 * _MOST_PAIRS + BLOCK), np.float32)
    _measure(paths, scores, work, table, facts)
    pairs, shifted, percents = facts
    repeated = np.maximum(shifted - tuning.CHANCE_SHIFT_SCORE * np.log(pairs), 0)
    return Shapes(pairs, percents / pairs / 100, repeated)


@kernel
def _measure(
    paths: Paths,
    scores: np.ndarray,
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
                facts[2, n] += step
                pairs += 1
            i, j = i + (step != INSERTED), j + (step != DELETED)
        facts[0, n] = pairs
        if 2 * _LEAST_SHIFT <= pairs <= _MOST_PAIRS:
            facts[1, n] = _best_shifted(scores, columns[:pairs], letters[:pairs], table)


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
