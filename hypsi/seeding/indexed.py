"""Seeds from a stored word index: a neighbourhood word, its window, and then its diagonal have to score."""

import math

import numpy as np

from hypsi.core import tuning
from hypsi.core.alphabet import BACKGROUND
from hypsi.seeding.diagonals import UNITS_A_NAT
from hypsi.seeding.index_lookup import MARGIN, IndexedBlock, Query, lookup_space, seed_targets
from hypsi.seeding.word_index import TABLE_BYTES, WORD_COUNT, WORD_PLACES
from hypsi.simd.jit import kernel, read_only
from hypsi.simd.lookups import LANES
from hypsi.simd.vector import pointer

_LOWEST, _HIGHEST = -48, 48
_SAMPLED_COLUMNS = 48


class IndexSeeder:
    """`weights` is letters by columns. An `effort` above 1 looks at more words, and asks less of them."""

    def __init__(self, weights: np.ndarray, effort: float = 1.0) -> None:
        columns = weights.shape[1]
        scores = np.zeros((columns + 2 * MARGIN, 32), np.int8)
        scores[MARGIN:-MARGIN, :20] = np.rint(UNITS_A_NAT * np.log(weights[:20].T)).clip(_LOWEST, _HIGHEST)
        # The rows at which a window may start, so that its word lies inside the profile.
        starts = np.arange(MARGIN - WORD_PLACES[0], MARGIN + columns - WORD_PLACES[-1])
        shortness = tuning.INDEX_USUAL_LENGTH / columns
        share = tuning.INDEX_WORD_SHARE * effort * max(1, shortness)
        least = _threshold(scores, starts[:: max(1, len(starts) // _SAMPLED_COLUMNS)], share)
        ranked = np.argsort(-scores[:, :20], axis=1, kind="stable").astype(np.uint8)
        words = np.empty((int(2 * share * WORD_COUNT * len(starts)), 3), np.int32)
        while (count := _neighbours(scores, ranked, starts, least, words)) > len(words):
            words = np.empty((count, 3), np.int32)
        window, diagonal = (
            nats - math.log(effort) / 2 for nats in (tuning.INDEX_WINDOW, tuning.INDEX_DIAGONAL)
        )
        # Chance segments are as many as a pair has cells, so the share of targets that pass stays the same.
        diagonal -= math.log(shortness * tuning.INDEX_USUAL_LENGTH)
        self.query = Query(scores, words[:count].copy(), round(UNITS_A_NAT * window), UNITS_A_NAT * diagonal)

    def targets(self, index: np.ndarray, residues: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """The numbers of a block's targets that have a seed."""
        table, entries = index[:TABLE_BYTES].view("<u4"), index[TABLE_BYTES:].view("<i8")
        seeded = np.zeros(len(offsets) - 1, bool)
        if len(seeded):
            entries = entries if len(entries) >= LANES else np.pad(entries, (0, LANES))
            block = IndexedBlock(*map(read_only, (table, entries, residues, offsets)))
            seed_targets(self.query, block, lookup_space(), seeded)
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
