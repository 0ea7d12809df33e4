"""What an alignment's shape says of it, beside its score."""

import math

import numpy as np

from hypsi.align.steps import DELETED, INSERTED
from hypsi.core import tuning
from hypsi.profile.model import Profile, information_bits, letter_weights
from hypsi.simd.jit import kernel, read_only

# Shorter periods are the null model's. Past so many pairs an alignment is no motif, and the work is bounded.
_LEAST_SHIFT, _MOST_PAIRS = 8, 256


def discount_repeats(
    profile: Profile, records: np.ndarray, steps: np.ndarray, residues: np.ndarray, starts: np.ndarray
) -> None:
    """A protein that has a motif once often has it twice, so the second copy is worth less than the first."""
    doubt = ((tuning.CERTAIN_FROM + tuning.CERTAIN_WITHIN - records["score"]) / tuning.CERTAIN_WITHIN).clip(
        0, 1
    )
    if (doubtful := doubt > 0).any():
        repeated = shapes_of(profile, records[doubtful], steps, residues, starts[doubtful])[2]
        records["score"][doubtful] -= tuning.REPEAT_DISCOUNT * doubt[doubtful] * repeated


def shapes_of(
    profile: Profile, records: np.ndarray, steps: np.ndarray, residues: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each alignment: its pairs, their share of the profile's information, and the nats that it repeats.

    `starts` is where each target begins in `residues`. An alignment repeats itself as far as its letters
    also fit its columns when shifted, by more than chance would give.
    """
    information = information_bits(profile.probabilities)
    scores = np.zeros((len(profile), 32), np.float32)
    scores[:, : len(letter_weights(profile))] = np.log(letter_weights(profile)).T
    facts, work = np.zeros((3, len(records))), np.empty((2, _MOST_PAIRS), np.int64)
    _measure(scores, information, records, steps, read_only(residues), np.array(starts), work, facts)
    pairs, covered, shifted = facts
    repeated = np.maximum(shifted - tuning.CHANCE_SHIFT_SCORE * np.log(pairs), 0)
    return pairs, covered / max(information.sum(), math.ulp(1)), repeated


@kernel
def _measure(
    scores: np.ndarray,
    information: np.ndarray,
    records: np.ndarray,
    steps: np.ndarray,
    residues: np.ndarray,
    starts: np.ndarray,
    work: np.ndarray,
    facts: np.ndarray,
) -> None:
    columns, letters = work[0], work[1]
    for n in range(len(records)):
        record, pairs = records[n], 0
        i, j = record["query_start"], starts[n] + record["target_start"]
        for step in steps[record["first_step"] : record["first_step"] + record["steps"]]:
            if step < INSERTED:
                if pairs < _MOST_PAIRS:
                    columns[pairs], letters[pairs] = i, residues[j] & 31
                facts[1, n] += information[i]
                pairs += 1
            i, j = i + (step != INSERTED), j + (step != DELETED)
        best = 0.0
        for shift in range(_LEAST_SHIFT, pairs - _LEAST_SHIFT + 1 if pairs <= _MOST_PAIRS else 0):
            run = 0.0
            for k in range(pairs):
                other = k + shift - pairs * (k + shift >= pairs)
                run = max(run + scores[np.uint64(columns[k]), np.uint64(letters[np.uint64(other)])], 0.0)
                best = max(best, run)
        facts[0, n], facts[2, n] = pairs, best
