"""BLAST's filter: two neighbourhood words on a diagonal, then ungapped and gapped X-drop extension."""

import math
from typing import NamedTuple

import numpy as np

from hypsi.align.band import CELL, Pair, band_tables, blocks_for, new_band
from hypsi.align.correction import no_prediction
from hypsi.align.xdrop import WIDEST_BAND, Start, score_through
from hypsi.core import tuning
from hypsi.core.alphabet import BACKGROUND
from hypsi.core.errors import warn
from hypsi.core.options import DEFAULT_WORD_SIZE, Options
from hypsi.profile.model import Profile, letter_weights
from hypsi.profile.recipe import choose_recipe
from hypsi.seeding.decoys import DECOYS, decoy_scores
from hypsi.seeding.select import Filter
from hypsi.simd.jit import inline, kernel, read_only

# BLAST's window for two hits, and its ungapped drop of 7 bits.
_WINDOW = 40
_UNGAPPED_DROP = 7 * math.log(2)
# Bounds the index for a threshold that nearly every word passes.
_MOST_ENTRIES = 50_000_000


class _Words(NamedTuple):
    """`scores` is columns by letters. Word w starts in the `columns[firsts[w]:firsts[w + 1]]`."""

    scores: np.ndarray
    firsts: np.ndarray
    columns: np.ndarray
    size: int


def make_filter(profile: Profile, options: Options) -> Filter:
    nats = (
        options.word_threshold
        and options.word_threshold * choose_recipe(options, profile.recipe).matrix.scale
    )
    seeder = WordSeeder(profile, options.word_size or DEFAULT_WORD_SIZE, nats)
    if nats and seeder.threshold > nats:
        warn(f"the word threshold of {options.word_threshold:g} is raised where too many words would pass it")
    return WordFilter(seeder, len(profile))


class WordFilter(Filter):
    def __init__(self, seeder: "WordSeeder", columns: int) -> None:
        self._seeder, self._columns = seeder, columns
        self._decoys = np.sort(decoy_scores(seeder.scores)[1])

    def needed(self, lengths: np.ndarray, share: float) -> np.ndarray:
        """Many targets have no seed, so only the top of the scores has a Gumbel's shape."""
        if share >= 1:
            return np.full(len(lengths), -np.inf)
        # Conserving weights give the tail a slope of 1, so its upper tenth averages one nat above its start.
        tenth = self._decoys[-len(self._decoys) // 10 :].mean() - 1
        counted = min(self._decoys[int((1 - max(share, 0.1)) * len(self._decoys))], tenth)
        threshold = tenth + math.log(0.1 / share) if share < 0.1 else counted
        return threshold + np.log(lengths / list(DECOYS)[1])

    def passing(
        self, residues: np.ndarray, starts: np.ndarray, ends: np.ndarray, share: float
    ) -> tuple[np.ndarray, np.ndarray]:
        scores, middles = self._seeder.ungapped(residues, starts, ends)
        needed = self.needed(ends - starts, share)
        # A target without a seed, or whose seed leads nowhere, passes only where all do.
        scores[scores <= 0] = -np.inf
        for n in np.flatnonzero((scores >= needed) & (scores > 0)).tolist():
            column, position = middles[n].tolist()
            codes = read_only(residues[starts[n] : ends[n]])
            # Chance reaches this score in about one target in three.
            enough = math.log(self._columns * len(codes))
            if scores[n] < enough and self._seeder.gapped(codes, column, position, tuning.DROP) < enough:
                scores[n] = -np.inf
        numbers = np.flatnonzero(scores >= needed)
        return numbers, scores[numbers]


class WordSeeder:
    """`threshold` is a word's least score in nats. By default it admits a fixed share of random words."""

    def __init__(self, profile: Profile, size: int, threshold: float | None) -> None:
        self._size = size = min(size, len(profile))
        self._scores = np.zeros((len(profile), 32), np.float32)
        self._scores[:, : len(letter_weights(profile))] = np.log(letter_weights(profile)).T
        self._tables = band_tables(profile)
        starts = np.arange(len(profile) - size + 1)
        share = min(tuning.WORD_SHARES[size], _MOST_ENTRIES / len(starts) / 20**size)
        by_share = self._threshold_for(starts[:: max(1, len(starts) // 64)], share)
        if threshold is None:
            threshold = by_share
        else:
            threshold = max(threshold, self._threshold_for(starts[:: max(1, len(starts) // 64)], 10 * share))
        self.threshold = threshold
        letters = np.indices((20,) * size).reshape(size, -1)
        keys = (letters * 32 ** np.arange(size)[::-1, None]).sum(axis=0)
        found = [keys[self._word_scores(start) >= threshold] for start in starts.tolist()]
        words = np.concatenate(found)
        self._columns = np.repeat(starts, [len(more) for more in found])[words.argsort(kind="stable")].astype(
            np.int32
        )
        self._firsts = np.concatenate([[0], np.bincount(words, minlength=32**size).cumsum()])

    def _word_scores(self, start: int) -> np.ndarray:
        scores = np.zeros(1, np.float32)
        for column in self._scores[start : start + self._size, :20]:
            scores = np.add.outer(scores, column).ravel()
        return scores

    def _threshold_for(self, starts: np.ndarray, share: float) -> float:
        chances = np.ones(1)
        for _ in range(self._size):
            chances = np.outer(chances, BACKGROUND).ravel()
        edges = np.linspace(-5, 20, 501)
        mass = sum(np.histogram(self._word_scores(start), edges, weights=chances)[0] for start in starts)
        return float(edges[np.argmax(np.cumsum(np.asarray(mass)[::-1])[::-1] <= share * len(starts))])

    def ungapped(
        self, residues: np.ndarray, starts: np.ndarray, ends: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each target's best ungapped score, and the column and position in the middle of that seed."""
        scores, middles = np.zeros(len(starts)), np.zeros((len(starts), 2), np.int64)
        latest = np.full(1 << (len(self._scores) + _WINDOW).bit_length(), -2 * _WINDOW)
        words = _Words(self._scores, self._firsts, self._columns, self._size)
        _best_seeds(words, read_only(residues), read_only(starts), read_only(ends), latest, scores, middles)
        return scores, middles

    def scores(self, residues: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        return self.ungapped(residues, offsets[:-1], offsets[1:])[0]

    def gapped(self, codes: np.ndarray, column: int, position: int, drop: float) -> float:
        """The hybrid score of the paths through one pair, extended in both directions."""
        columns, length = len(self._scores), len(codes)
        blocks, no_null = blocks_for(columns), no_prediction(length)
        pair = Pair(
            read_only(codes), False, no_null, np.zeros(blocks * length, np.uint16), np.zeros(length, np.uint8)
        )
        band = new_band(columns, length, CELL * (min(blocks, WIDEST_BAND + 4) * length + blocks))
        score = score_through(self._tables, pair, band, Start(column, position, 0), drop, np.inf)
        return score - float(self._scores[column, codes[position] & 31])


@inline
def _walk(
    scores: np.ndarray, residues: np.ndarray, i: int, j: int, step: int, room: int
) -> tuple[float, int]:
    """The best sum from (i, j) along the diagonal, and its length."""
    total, best, length = 0.0, 0.0, 0
    for k in range(room):
        total += scores[np.uint64(i + k * step), residues[np.uint64(j + k * step)] & 31]
        if total > best:
            best, length = total, k + 1
        elif total < best - _UNGAPPED_DROP:
            break
    return best, length


@kernel
def _best_seeds(
    words: _Words,
    residues: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    latest: np.ndarray,
    best: np.ndarray,
    middles: np.ndarray,
) -> None:
    scores, firsts, columns, size = words
    # `latest` holds each diagonal's last word, on a clock that jumps between targets so it needs no clearing.
    clock = 0
    for n in range(len(best)):
        start, end, word = starts[n], ends[n], 0
        for j in range(start, end):
            word = (word << 5 | residues[j] & 31) & (len(firsts) - 2)
            clock += 1
            if j - start < size - 1:
                continue
            for entry in range(firsts[word], firsts[word + 1]):
                i = columns[np.uint64(entry)] + size - 1
                diagonal = np.uint64((clock - i) & (len(latest) - 1))
                since = clock - latest[diagonal]
                if since < size:
                    continue
                latest[diagonal] = clock
                if since <= _WINDOW:
                    left, back = _walk(scores, residues, i, j, -1, min(i, j - start) + 1)
                    right, on = _walk(scores, residues, i + 1, j + 1, 1, min(len(scores) - i, end - j) - 1)
                    latest[diagonal] = clock + on
                    if left + right > best[n]:
                        best[n] = left + right
                        middles[n, 0], middles[n, 1] = (
                            i + (on - back + 1) // 2,
                            j - start + (on - back + 1) // 2,
                        )
        clock += 2 * _WINDOW
