"""Seeds from a stored word index: a neighbourhood word, its window, and then its diagonal have to score."""

import math
from typing import Any, NamedTuple

import numpy as np

from hypsi.core import tuning
from hypsi.core.alphabet import BACKGROUND
from hypsi.seeding.diagonals import UNITS_A_NAT
from hypsi.seeding.word_index import (
    PAIR_BITS,
    PAIR_PLACES,
    POSITION_SHIFT,
    TABLE_BYTES,
    WINDOW,
    WORD_COUNT,
    WORD_PLACES,
)
from hypsi.simd.jit import inline, kernel, read_only
from hypsi.simd.letters import prefetch
from hypsi.simd.vector import pointer

# A seed's diagonal is followed this far from its window. Columns that score 0 stand beyond the profile.
_FLANK = 24
_MARGIN = _FLANK + WINDOW
_PAIR_MASK = (1 << PAIR_BITS) - 1
_LOWEST, _HIGHEST = -48, 48
_SAMPLED_COLUMNS = 48
# Words by which the fetching of their entries runs ahead.
_AHEAD, _FETCHED = 8, 128
_WAITING = 256
_SCORE_BITS, _POSITION_MASK = 10, (1 << 64 - POSITION_SHIFT) - 1


class _Query(NamedTuple):
    """Scores by column, of single letters and of two in a row; the words to look up; and the thresholds."""

    scores: np.ndarray
    pairs: np.ndarray
    words: np.ndarray
    least_window: int
    least_diagonal: int


class _IndexedBlock(NamedTuple):
    table: np.ndarray
    entries: np.ndarray
    residues: np.ndarray
    offsets: np.ndarray


class IndexSeeder:
    """`weights` is letters by columns. An `effort` above 1 looks at more words, and asks less of them."""

    def __init__(self, weights: np.ndarray, effort: float = 1.0) -> None:
        columns = weights.shape[1]
        self.scores = scores = np.zeros((columns + 2 * _MARGIN, 32), np.int8)
        scores[_MARGIN:-_MARGIN, :20] = np.rint(UNITS_A_NAT * np.log(weights[:20].T)).clip(_LOWEST, _HIGHEST)
        self._pairs = (scores[:-1, :, None] + scores[1:, None, :]).reshape(-1, 1 << PAIR_BITS)
        # The rows at which a window may start, so that its word lies inside the profile.
        starts = np.arange(_MARGIN - WORD_PLACES[0], _MARGIN + columns - WORD_PLACES[-1])
        share = tuning.INDEX_WORD_SHARE * effort * max(1, tuning.INDEX_FEWEST_COLUMNS / columns)
        least = _threshold(scores, starts[:: max(1, len(starts) // _SAMPLED_COLUMNS)], share)
        ranked = np.argsort(-scores[:, :20], axis=1, kind="stable").astype(np.uint8)
        self.words = np.empty((int(2 * share * WORD_COUNT * len(starts)), 3), np.int32)
        while (count := _neighbours(scores, ranked, starts, least, self.words)) > len(self.words):
            self.words = np.empty((count, 3), np.int32)
        self.words = self.words[:count]
        eased = math.log(effort) / 2
        window, diagonal = (
            round(UNITS_A_NAT * (nats - eased)) for nats in (tuning.INDEX_WINDOW, tuning.INDEX_DIAGONAL)
        )
        self.least = window, diagonal

    def targets(self, index: np.ndarray, residues: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """The numbers of a block's targets that have a seed."""
        table, entries = index[:TABLE_BYTES].view("<u4"), index[TABLE_BYTES:].view("<i8")
        seeded = np.zeros(len(offsets) - 1, bool)
        if len(seeded):
            query = _Query(self.scores, self._pairs, self.words, *self.least)
            block = _IndexedBlock(*map(read_only, (table, entries, residues, offsets)))
            _seed(query, block, np.empty((2 * _WAITING, 2), np.int64), seeded)
        return np.flatnonzero(seeded)


def _threshold(scores: np.ndarray, starts: np.ndarray, share: float) -> int:
    """The least score that at most `share` of random words reach."""
    sums = np.zeros((3, 4 * (_HIGHEST - _LOWEST) + 1))
    _add_up_chances(scores, np.ascontiguousarray(starts), BACKGROUND, sums)
    return max(int((np.cumsum(sums[2, ::-1]) > share * len(starts)).sum()) + 4 * _LOWEST, 1)


@kernel
def _add_up_chances(scores: np.ndarray, starts: np.ndarray, background: np.ndarray, sums: np.ndarray) -> None:
    """Adds to the last row the chance of each word score, counted from the lowest."""
    for start in starts:
        for total in range(sums.shape[1]):
            sums[0, total] = total == 0
        for step in range(4):
            before, after = sums[step % 2], sums[2 if step == 3 else 1 - step % 2]
            for total in range(len(after) if step < 3 else 0):
                after[total] = 0
            for letter in range(20):
                raised = pointer(after, scores[start + WORD_PLACES[step], letter] - _LOWEST)
                for total in range(step * (_HIGHEST - _LOWEST) + 1):
                    raised[total] += background[letter] * before[total]


@kernel
def _neighbours(
    scores: np.ndarray, ranked: np.ndarray, starts: np.ndarray, least: int, words: np.ndarray
) -> int:
    """Lists the window's start, the word and its score, as far as there is room. Gives their number."""
    count = 0
    for start in starts:
        a, b, c, d = (
            start + WORD_PLACES[0],
            start + WORD_PLACES[1],
            start + WORD_PLACES[2],
            start + WORD_PLACES[3],
        )
        top_d = scores[d, ranked[d, 0]]
        top_c = scores[c, ranked[c, 0]] + top_d
        top_b = scores[b, ranked[b, 0]] + top_c
        for first in ranked[a]:
            if scores[a, first] + top_b < least:
                break
            for second in ranked[b]:
                two = scores[a, first] + scores[b, second]
                if two + top_c < least:
                    break
                for third in ranked[c]:
                    three = two + scores[c, third]
                    if three + top_d < least:
                        break
                    for fourth in ranked[d]:
                        if three + scores[d, fourth] < least:
                            break
                        if count < len(words):
                            words[count, 0], words[count, 2] = start, three + scores[d, fourth]
                            words[count, 1] = ((np.int64(first) * 20 + second) * 20 + third) * 20 + fourth
                        count += 1
    return count


@inline
def _flanks(
    scores: np.ndarray, residues: np.ndarray, row: int, position: int, before: int, after: int
) -> int:
    """The best sums along the diagonal on both sides of a window, within so many letters."""
    columns, letters = pointer(scores, 32 * row), pointer(residues, position)
    total = left = 0
    for k in range(1, before + 1):
        total += columns[(letters[-k] & 31) - 32 * k]
        left = max(left, total)
    total = right = 0
    for k in range(WINDOW, WINDOW + after):
        total += columns[(letters[k] & 31) + 32 * k]
        right = max(right, total)
    return left + right


@inline
def _target_at(offsets: np.ndarray, position: int) -> int:
    starts, first, count = pointer(offsets, 0), 0, len(offsets) - 1
    while count > 1:
        half = count >> 1
        first += half * (starts[first + half] <= position)
        count -= half
    return first


@kernel
def _seed(query: _Query, block: _IndexedBlock, windows: np.ndarray, seeded: np.ndarray) -> None:
    """A damaged index can lose seeds, but leads nowhere outside the block.

    Good windows wait in `windows`, so that the loop over the entries has no branch to guess.
    """
    (scores, pairs, words, _, _), (table, entries, residues, offsets) = query, block
    firsts, listed, waiting, count = pointer(table, 0), pointer(entries, 0), pointer(windows, 0), 0
    for n in range(len(words)):
        prefetch(firsts, words[min(n + 2 * _AHEAD, len(words) - 1), 1])
        first, last = _entries_of(firsts, words[min(n + _AHEAD, len(words) - 1), 1], len(entries))
        for line in range(first, min(last, first + _FETCHED) + 7, 8):
            prefetch(listed, line)
        start, own = np.int64(words[n, 0]), np.int64(words[n, 2])
        pair, label = pointer(pairs, start << PAIR_BITS), (start << _SCORE_BITS) + own
        first, last = _entries_of(firsts, words[n, 1], len(entries))
        while first < last:
            for place in range(first, min(last, first + _WAITING)):
                entry = listed[place]
                around = (
                    pair[(PAIR_PLACES[0] << PAIR_BITS) + (entry >> 3 * PAIR_BITS & _PAIR_MASK)]
                    + pair[(PAIR_PLACES[1] << PAIR_BITS) + (entry >> 2 * PAIR_BITS & _PAIR_MASK)]
                    + pair[(PAIR_PLACES[2] << PAIR_BITS) + (entry >> PAIR_BITS & _PAIR_MASK)]
                    + pair[(PAIR_PLACES[3] << PAIR_BITS) + (entry & _PAIR_MASK)]
                )
                waiting[2 * count], waiting[2 * count + 1] = entry, label + around
                count += around >= query.least_window - own
            first += _WAITING
            if count >= _WAITING:
                _extend(scores, query.least_diagonal, windows[:count], residues, offsets, seeded)
                count = 0
    _extend(scores, query.least_diagonal, windows[:count], residues, offsets, seeded)


@inline
def _entries_of(firsts: np.ndarray, word: int, count: int) -> tuple[Any, Any]:
    last: Any = np.int64(firsts[word + 1])
    return np.int64(firsts[word]), min(last, count)


@inline
def _extend(
    scores: np.ndarray,
    least: int,
    windows: np.ndarray,
    residues: np.ndarray,
    offsets: np.ndarray,
    seeded: np.ndarray,
) -> None:
    """Few diagonals score even when they may run into the next target, so only those look for their own."""
    for n in range(len(windows)):
        windows[n, 0] = (
            min(windows[n, 0] >> POSITION_SHIFT & _POSITION_MASK, len(residues) - 1) - WORD_PLACES[0]
        )
        prefetch(residues, windows[n, 0] - _FLANK)
        prefetch(residues, windows[n, 0] + _MARGIN)
    for n in range(len(windows)):
        position, start = windows[n, 0], windows[n, 1] >> _SCORE_BITS
        missing = least - (windows[n, 1] & (1 << _SCORE_BITS) - 1)
        is_inside = _FLANK <= position <= len(residues) - _MARGIN
        if is_inside and _flanks(scores, residues, start, position, _FLANK, _FLANK) < missing:
            continue
        target = _target_at(offsets, position + WORD_PLACES[0])
        if not seeded[target]:
            before, after = position - offsets[target], offsets[target + 1] - position - WINDOW
            seeded[target] = (
                _flanks(scores, residues, start, position, min(before, _FLANK), min(after, _FLANK)) >= missing
            )
