"""Clustering in linear time. From the longest down, a sequence joins a representative or becomes one.

A table of fixed size remembers a sample of the representatives' words. Newer entries replace older ones,
which loses little: they are the nearest in length.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hypsi.core import tuning
from hypsi.core.alphabet import LETTERS
from hypsi.db.clusters.scratch import scratch_array
from hypsi.io import limits
from hypsi.simd.jit import inline, kernel, read_only
from hypsi.simd.letters import equal_of_eight, prefetch

# Letters that replace each other often count as one, so that words survive more changes.
_GROUPS = ("LMJ", "IV", "AS", "T", "G", "P", "FY", "W", "DNB", "EQZ", "KRO", "H", "CU")
_GROUP_OF = np.array(
    [
        next((n for n, group in enumerate(_GROUPS) if letter in group), 15)
        for letter in LETTERS.ljust(32, "X")
    ],
    np.uint64,
)
# Four bits for each letter that a word reads. Its gaps make neighbouring words independent.
_WORD_MASK = np.uint64(0xFF0F0F0FF)
_WORD_SPAN = 9
_MIXER = np.uint64(0x9E3779B97F4A7C15)
# Every other word is used, and the table has a slot for one residue in eight, up to 1 GB.
_SAMPLING_BITS, _RESIDUES_A_SLOT, _MOST_SLOT_BITS = 1, 8, 27
# An entry holds a check of the word, its position, and the representative's number plus 1.
_CHECK_BITS, _POSITION_BITS = 8, 20
_BALLOT, _TRIED = 256, 4
# Diagonals to either side of the words' own, for a short sequence and at most.
_REACH, _MOST_REACH = 24, 128
_BLOCK = 8
_SEQUENCES_A_STEP = 2000


class _Work(NamedTuple):
    """The representatives' words; and for one sequence, its words, their votes, and room to compare it."""

    table: np.ndarray
    words: np.ndarray
    ballot: np.ndarray
    letters: np.ndarray
    sums: np.ndarray


def greedy_representatives(
    residues: np.ndarray, offsets: np.ndarray, progress: Callable[[float], None] = lambda fraction: None
) -> np.ndarray:
    """For each sequence, the position of its representative."""
    residues, offsets, count = read_only(residues), read_only(offsets), len(offsets) - 1
    order, leaders = scratch_array(count), scratch_array(count)
    _by_falling_length(offsets, np.zeros(limits.SEQUENCE_RESIDUES + 2, np.int64), order)
    longest = int(offsets[order[0] + 1] - offsets[order[0]])
    table = np.zeros(
        1 << min(max(len(residues) // _RESIDUES_A_SLOT, 1 << 12).bit_length(), _MOST_SLOT_BITS), np.int64
    )
    words, ballot = np.zeros((longest, 2), np.int64), np.zeros((_BALLOT, 4), np.int64)
    letters = np.zeros((2, longest + 2 * (_MOST_REACH + _BLOCK)), np.uint8)
    sums = np.zeros((2, longest // _BLOCK + 2 * _MOST_REACH + 2), np.int64)
    work = _Work(table, words, ballot, letters, sums)
    rule = (
        tuning.CLUSTER_IDENTITY,
        tuning.CLUSTER_STRETCH // _BLOCK,
        tuning.CLUSTER_STRETCH_IDENTITIES,
        tuning.CLUSTER_GAP_COST,
    )
    for first in range(0, count, _SEQUENCES_A_STEP):
        _join(residues, offsets, order[first : first + _SEQUENCES_A_STEP], rule, work, leaders)
        progress(first / count)
    return leaders


@kernel
def _by_falling_length(offsets: np.ndarray, places: np.ndarray, order: np.ndarray) -> None:
    for n in range(len(order)):
        places[offsets[n + 1] - offsets[n] - 1] += 1
    for length in range(len(places) - 2, -1, -1):
        places[length] += places[length + 1]
    for n in range(len(order)):
        length = offsets[n + 1] - offsets[n]
        order[places[length]] = n
        places[length] += 1


@kernel
def _join(
    residues: np.ndarray,
    offsets: np.ndarray,
    order: np.ndarray,
    rule: tuple[float, int, int, int],
    work: _Work,
    leaders: np.ndarray,
) -> None:
    table, words, ballot, letters, sums = work
    for member in order:
        start, length = offsets[member], offsets[member + 1] - offsets[member]
        count = _sample(residues, start, length, table, words)
        _vote(table, words, count, ballot)
        leader, best = member, int(np.ceil(rule[0] * length)) - 1
        for _ in range(_TRIED):
            chosen = 0
            for row in range(_BALLOT):
                chosen = row if ballot[row, 1] > ballot[chosen, 1] else chosen
            if not ballot[chosen, 1]:
                break
            other, ballot[chosen, 1] = ballot[chosen, 0], 0
            spans = (start, length, offsets[other], offsets[other + 1] - offsets[other])
            score = _identities(residues, spans, ballot[chosen, 2], rule, letters, sums)
            if score > best:
                leader, best = other, score
        leaders[member] = leader
        for n in range(count if leader == member else 0):
            entry = ((member + 1) << _POSITION_BITS | words[n, 1]) << _CHECK_BITS
            table[words[n, 0] >> _CHECK_BITS & len(table) - 1] = entry | words[n, 0] & (1 << _CHECK_BITS) - 1


@inline
def _sample(residues: np.ndarray, start: int, length: int, table: np.ndarray, words: np.ndarray) -> int:
    """Lists the hash and position of each word that is used."""
    recent, count = np.uint64(0), 0
    for position in range(length):
        recent = recent << np.uint64(4) | _GROUP_OF[residues[np.uint64(start + position)] & 31]
        mixed = (recent & _WORD_MASK) * _MIXER
        words[count, 0], words[count, 1] = np.int64(mixed >> np.uint64(24)), position
        count += (mixed >> np.uint64(64 - _SAMPLING_BITS) == 0) & (position >= _WORD_SPAN - 1)
    for n in range(count):
        prefetch(table, words[n, 0] >> _CHECK_BITS & len(table) - 1)
    return count


@inline
def _vote(table: np.ndarray, words: np.ndarray, count: int, ballot: np.ndarray) -> None:
    """A row has a representative, its votes, the diagonal that most of them are near, and that one's lead."""
    for row in range(_BALLOT):
        ballot[row, 1] = 0
    for n in range(count):
        entry = table[words[n, 0] >> _CHECK_BITS & len(table) - 1]
        if not entry or (entry ^ words[n, 0]) & (1 << _CHECK_BITS) - 1:
            continue
        other = (entry >> _CHECK_BITS + _POSITION_BITS) - 1
        diagonal, row = (entry >> _CHECK_BITS & (1 << _POSITION_BITS) - 1) - words[n, 1], other % _BALLOT
        if not ballot[row, 1]:
            ballot[row, 0], ballot[row, 3] = other, 0
        if ballot[row, 0] != other:
            ballot[row, 1] -= 1
            continue
        ballot[row, 1] += 1
        if not ballot[row, 3]:
            ballot[row, 2] = diagonal
        ballot[row, 3] += 1 if abs(diagonal - ballot[row, 2]) < _REACH // 2 else -1


@inline
def _identities(
    residues: np.ndarray,
    spans: tuple[int, int, int, int],
    diagonal: int,
    rule: tuple[float, int, int, int],
    letters: np.ndarray,
    sums: np.ndarray,
) -> int:
    """Of the best path near a diagonal, which may change diagonals every eight letters at a cost.

    It is 0 if a stretch of the member has too few: that could be a domain which the other lacks.
    """
    start, length, other_start, other_length = spans
    _, stretch, fewest, gap_cost = rule
    reach = min(_REACH + length // 32, _MOST_REACH)
    own, other, cells, bests = letters[0], letters[1], sums[0], sums[1]
    for n in range(length + _BLOCK):
        own[n] = residues[np.uint64(start + n)] if n < length else 255
    for n in range(length + 2 * reach + _BLOCK):
        position = n + diagonal - reach
        other[n] = residues[np.uint64(other_start + position)] if 0 <= position < other_length else 254
    for shift in range(2 * reach):
        cells[shift] = 0
    best = bests[0] = 0
    for block in range(-(-length // _BLOCK)):
        floor, at = best - gap_cost, block * _BLOCK
        for shift in range(2 * reach):
            cells[shift] = cell = max(cells[shift], floor) + equal_of_eight(own, at, other, at + shift)
            best = max(best, cell)
        bests[block + 1] = best
        if block + 1 >= stretch and best - bests[block + 1 - stretch] < fewest:
            return 0
    return best
