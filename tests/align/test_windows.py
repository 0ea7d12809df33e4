"""The kernels of feature models against plain recurrences."""

import itertools

import numpy as np
import pytest

from hypsi.align import windows
from hypsi.align.windows import ADVANCE, DD, DELETE, DM, II, IM, INSERT, MATCH, MD, MI, NEVER, WindowModel
from hypsi.core.alphabet import UNKNOWN


def window_sums(scores, codes):
    padded = np.pad(codes, (7, 8), constant_values=UNKNOWN)
    return sum(scores[place][padded[place : place + len(codes)]] for place in range(16))


def plain_peaks(emitted, moves):
    states, peaks = emitted.shape[1], []
    match = insert = delete = np.full(states, -np.inf)
    for row in emitted:
        new = np.zeros(states)
        for s in range(states):
            ways = [match[s - k] + moves[ADVANCE + k, s] for k in range(min(s + 1, len(moves) - ADVANCE))]
            ways += [insert[s - 1] + moves[IM, s], delete[s - 1] + moves[DM, s]] if s else []
            new[s] = row[s] + max(0, *ways)
        match, insert = new, np.maximum(match + moves[MI], insert + moves[II])
        delete = np.full(states, -np.inf)
        for s in range(1, states):
            delete[s] = max(match[s - 1] + moves[MD, s], delete[s - 1] + moves[DD, s])
        peaks.append(match.max())
    return peaks


def path_score(steps, emitted, moves):
    into = {(MATCH, INSERT): MI, (INSERT, INSERT): II, (INSERT, MATCH): IM}
    into |= {(MATCH, DELETE): MD, (DELETE, DELETE): DD, (DELETE, MATCH): DM}
    score = sum(emitted[at, state] for at, state, kind in steps if kind == MATCH)
    for (_, before, was), (_, state, kind) in itertools.pairwise(steps):
        score += moves[into.get((was, kind), ADVANCE + state - before), state]
    return score


@pytest.mark.parametrize(("states", "advances"), [(1, 2), (16, 2), (37, 2), (70, 2), (3, 10), (41, 10)])
def test_peaks_and_paths_equal_the_plain_recurrence(states, advances):
    random = np.random.default_rng(states)
    scores, moves = (
        random.normal(0, 0.6, (16, 26, 2, states)),
        -random.exponential(1, (ADVANCE + advances, states)),
    )
    moves[DD] /= 8
    moves[slice(ADVANCE) if advances > 2 else ADVANCE] = NEVER
    codes, background = (
        random.integers(26, size=90).astype(np.uint8),
        random.normal(2, 1, 85).astype(np.float32),
    )
    model, starts, ends = WindowModel.of(scores, moves), np.array([0, 3, 30]), np.array([3, 25, 90])
    peaks, done = model.peaks(codes, background, starts, ends), 0
    for start, end in zip(starts, ends, strict=True):
        own = slice(done, done := done + end - start)
        emitted = window_sums(scores, codes[start:end]).max(axis=1) - background[own, None]
        assert peaks[own] == pytest.approx(plain_peaks(emitted, moves), abs=1e-3)
        score, steps = model.path(codes[start:end], background[own], range(peaks[own].argmax() + 1))
        assert (
            score == peaks[own].max() == pytest.approx(path_score(steps.tolist(), emitted, moves), abs=1e-3)
        )


def test_mixture_odds_equal_a_plain_sum():
    random = np.random.default_rng(0)
    scores, codes = random.normal(0, 0.3, (16, 26, 40)), random.integers(26, size=50).astype(np.uint8)
    odds = windows.mixture_odds(windows.window_table(scores), codes, np.array([5]), np.array([50]))
    assert odds == pytest.approx(((1 + window_sums(scores, codes[5:]) / 64) ** 64).sum(axis=1), rel=1e-4)
