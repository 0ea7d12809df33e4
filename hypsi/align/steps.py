"""Alignments as a record and a byte for each step, and the text that they stand for.

A step is a pair's posterior probability in percent, or a gap.
"""

from typing import NamedTuple

import numpy as np

from hypsi.core.alphabet import GAP, LETTERS
from hypsi.simd.jit import inline, kernel
from hypsi.simd.vector import pointer

# A letter of the target alone, and a column of the profile alone.
INSERTED, DELETED = 101, 102
# A domain: one local alignment of the candidate with the number `target`. Aligning gives its `plain` and
# `corrected` hybrid scores and the target's `likeness` to a protein. Rescoring gives its `score`, and the
# `gain` from adding the target's other domains. A `suboptimal` alignment lies, on both sequences, where
# better ones do: it pairs the copies of a repeat in another way. One that is `inside` grew from a seed
# in such a place. A target is `unfinished` if those were left out. A domain `by_embeddings` has a `score`
# only.
RECORD = np.dtype(
    [(name, "f8") for name in ("plain", "corrected", "likeness", "score", "gain")]
    + [("first_step", "i8"), ("target", "i8")]
    + [(f"{part}_{end}", "i4") for part in ("query", "target", "core") for end in ("start", "end")]
    + [("steps", "i4")]
    + [(name, "?") for name in ("suboptimal", "inside", "unfinished", "by_embeddings")],
    align=True,
)
_CHARACTERS = np.frombuffer(LETTERS.encode().ljust(32, b"X"), np.uint8)
_DASH, _PLUS, _SPACE = b"-+ "
_LOWER_CASE = 0x20


class Paths(NamedTuple):
    """Records, their steps, and where in `residues` each record's target starts and ends."""

    records: np.ndarray
    steps: np.ndarray
    residues: np.ndarray
    starts: np.ndarray
    ends: np.ndarray


@kernel
def spell(paths: Paths, query: np.ndarray, weights: np.ndarray, text: np.ndarray) -> None:
    """The rows of `text` get the query rows, target rows, midlines and posteriors, each end to end.

    `weights` is letters by columns.
    """
    records, steps, residues, starts, _ = paths
    place = 0
    for n in range(len(records)):
        record = records[n]
        i, j = record["query_start"], starts[n] + record["target_start"]
        for step in steps[record["first_step"] : record["first_step"] + record["steps"]]:
            code = GAP if step == DELETED else residues[j] & 31
            text[0, place] = _DASH if step == INSERTED else _CHARACTERS[query[i]]
            text[1, place] = _DASH if step == DELETED else _CHARACTERS[code]
            text[2, place], text[3, place] = _SPACE, 0
            if step < INSERTED:
                if code < GAP and (code == query[i] or weights[code, i] > 1.0001):
                    text[2, place] = text[0, place] if code == query[i] else _PLUS
                text[3, place] = step
            i, j, place = i + (step != INSERTED), j + (step != DELETED), place + 1


@inline
def _trusted(
    record: np.ndarray, steps: np.ndarray, width: int, length: int, overhang: int
) -> tuple[int, int]:
    """The steps without the ends that chance could have added, unless those have no room to do harm."""
    first, last, j = 0, 0, record["target_start"]
    for k in range(len(steps)):
        if steps[k] != DELETED:
            first = k if j <= record["core_start"] else first
            last = k if j < record["core_end"] else last
            j += 1
    before = min(record["query_start"], record["target_start"]) + first
    after = min(width - record["query_end"], length - record["target_end"]) + len(steps) - last
    return 0 if before < overhang else first, len(steps) if after < overhang else max(first, last) + 1


@kernel
def a3m_rows(paths: Paths, width: int, overhang: int, text: np.ndarray, spans: np.ndarray) -> None:
    """`text` gets the rows end to end. `spans` gets each one's span on its target, and its end in `text`.

    An end outside the core is left out, unless it is within `overhang` of the end of either sequence.
    """
    records, steps, residues, starts, ends = paths
    place, out = 0, pointer(text, 0)
    for n in range(len(records)):
        record = records[n]
        own = steps[record["first_step"] : record["first_step"] + record["steps"]]
        first, stop = _trusted(record, own, width, ends[n] - starts[n], overhang)
        i, j, letters = record["query_start"], record["target_start"], pointer(residues, starts[n])
        for k in range(first):
            i, j = i + (own[k] != INSERTED), j + (own[k] != DELETED)
        spans[n, 0] = j
        for k in range(i):
            out[place + k] = _DASH
        place += i
        for step in own[first:stop]:
            letter = _DASH if step == DELETED else _CHARACTERS[letters[j] & 31]
            out[place] = letter | _LOWER_CASE if step == INSERTED else letter
            i, j, place = i + (step != INSERTED), j + (step != DELETED), place + 1
        for k in range(width - i):
            out[place + k] = _DASH
        place += width - i
        spans[n, 1], spans[n, 2] = j, place


@kernel
def matrix_scores(paths: Paths, table: np.ndarray, costs: tuple[float, float], scores: np.ndarray) -> None:
    """The best part of each path, by a `table` of columns by letters and a gap's first and later cost."""
    records, steps, residues, starts, _ = paths
    for n in range(len(records)):
        record, best, running, before = records[n], 0.0, 0.0, 0
        i, j = record["query_start"], starts[n] + record["target_start"]
        for step in steps[record["first_step"] : record["first_step"] + record["steps"]]:
            gain = (
                table[i, residues[j] & 31] if step < INSERTED else -costs[1] if step == before else -costs[0]
            )
            running, before = max(running + gain, 0.0), step
            best, i, j = max(best, running), i + (step != INSERTED), j + (step != DELETED)
        scores[n] = best


@kernel
def count_letters(paths: Paths, query: np.ndarray, counts: np.ndarray) -> None:
    """Each row of `counts` gets a path's identical pairs, other pairs, and gaps."""
    records, steps, residues, starts, _ = paths
    for n in range(len(records)):
        record, identical, pairs, gaps, before = records[n], 0, 0, 0, 0
        i, j = record["query_start"], starts[n] + record["target_start"]
        for step in steps[record["first_step"] : record["first_step"] + record["steps"]]:
            if step < INSERTED:
                identical, pairs = identical + (residues[j] & 31 == query[i]), pairs + 1
            gaps, before = gaps + (step >= INSERTED and step != before), step
            i, j = i + (step != INSERTED), j + (step != DELETED)
        counts[n, 0], counts[n, 1], counts[n, 2] = identical, pairs - identical, gaps
