"""BLAST's filter: two neighbourhood words on a diagonal, then ungapped and gapped X-drop extension."""

import math
from collections.abc import Callable

import numpy as np

from hypsi.align.xdrop import NO_NULL, Band, tables_of
from hypsi.core import tuning
from hypsi.core.alphabet import BACKGROUND
from hypsi.core.errors import warn
from hypsi.core.options import Options
from hypsi.profile.model import Profile, letter_weights
from hypsi.profile.recipe import choose_recipe
from hypsi.seeding.decoys import DECOYS, Scorer, decoy_scores
from hypsi.seeding.select import Selector
from hypsi.simd.jit import inline, kernel, read_only

# BLAST's window for two hits, and its ungapped drop of 7 bits.
_WINDOW = 40
_UNGAPPED_DROP = 7 * math.log(2)
# Bounds the index for a threshold that nearly every word passes.
_MOST_ENTRIES = 50_000_000


def _thresholds(score: Scorer, share: float) -> Callable[[np.ndarray], np.ndarray]:
    """Many targets have no seed, so only the top of the scores has a Gumbel's shape."""
    length, scores = list(DECOYS)[1], np.sort(decoy_scores(score)[1])
    # Conserving weights give the tail a slope of 1, so its upper tenth averages one nat above its start.
    tenth = scores[-len(scores) // 10 :].mean() - 1
    threshold = tenth + math.log(0.1 / share) if share < 0.1 else scores[int((1 - share) * len(scores))]
    return lambda offsets: threshold + np.log(np.diff(offsets) / length)


def selector(profile: Profile, options: Options, share: float) -> Selector:
    nats = (
        options.word_threshold
        and options.word_threshold * choose_recipe(options, profile.recipe).matrix.scale
    )
    seeder = WordSeeder(profile, options.word_size, nats)
    if nats and seeder.threshold > nats:
        warn(f"the word threshold of {options.word_threshold:g} is raised where too many words would pass it")
    needed = _thresholds(seeder.scores, share)

    def select(residues: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        scores, middles = seeder.ungapped(residues, offsets)
        band, chosen = Band(len(profile)), []
        for n in np.flatnonzero((scores >= needed(offsets)) & (scores > 0)).tolist():
            column, position = middles[n].tolist()
            codes = residues[offsets[n] : offsets[n + 1]]
            # Chance reaches this score in about one target in three.
            enough = math.log(len(profile) * len(codes))
            if scores[n] >= enough or seeder.gapped(band, codes, column, position, tuning.DROPS[0]) >= enough:
                chosen.append(n)
        return np.array(chosen, np.int64)

    return select


class WordSeeder:
    """`threshold` is a word's least score in nats. By default it admits a fixed share of random words."""

    def __init__(self, profile: Profile, size: int, threshold: float | None) -> None:
        self._size = size = min(size, len(profile))
        self._scores = np.zeros((len(profile), 32), np.float32)
        self._scores[:, : len(letter_weights(profile))] = np.log(letter_weights(profile)).T
        self._tables = tables_of(profile), tables_of(profile, mirrored=True)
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

    def ungapped(self, residues: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each target's best ungapped score, and the column and position in the middle of that seed."""
        scores, middles = np.zeros(len(offsets) - 1), np.zeros((len(offsets) - 1, 2), np.int64)
        latest = np.full(1 << (len(self._scores) + _WINDOW).bit_length(), -2 * _WINDOW)
        index = (self._firsts, self._columns, self._size)
        _best_seeds(self._scores, *index, read_only(residues), read_only(offsets), latest, scores, middles)
        return scores, middles

    def scores(self, residues: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        return self.ungapped(residues, offsets)[0]

    def gapped(self, band: Band, codes: np.ndarray, column: int, position: int, drop: float) -> float:
        """The hybrid score of the paths through one pair, extended in both directions."""
        forward, backward = self._tables
        right, _, _ = band.extend(forward, codes, NO_NULL, range(position, len(codes)), column, drop)
        mirrored = len(self._scores) - 1 - column
        left, _, _ = band.extend(backward, codes, NO_NULL, range(position, -1, -1), mirrored, drop)
        return left + right - float(self._scores[column, codes[position] & 31])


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
    scores: np.ndarray,
    firsts: np.ndarray,
    columns: np.ndarray,
    size: int,
    residues: np.ndarray,
    offsets: np.ndarray,
    latest: np.ndarray,
    best: np.ndarray,
    middles: np.ndarray,
) -> None:
    # `latest` holds each diagonal's last word, on a clock that jumps between targets so it needs no clearing.
    clock = 0
    for n in range(len(best)):
        start, end, word = offsets[n], offsets[n + 1], 0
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
