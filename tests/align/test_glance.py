import math

import numpy as np
import pytest

from hypsi.align.anchors import run_tables
from hypsi.align.band import Pair, blocks_for
from hypsi.align.glance import glance
from hypsi.core import tuning
from hypsi.core.alphabet import encode, random_codes
from hypsi.stats.null_model import null_probabilities
from tests.plain_hybrid import random_profile


def plain_gain(profile, codes, null, banned, column, position, way):
    """In tenths of a nat above the floor, for each of 64 diagonals."""
    scores, shifts = np.rint(10 * np.log(profile.weights)), np.arange(-32, 32)
    jumps = np.rint(10 * (tuning.GLANCE_GAP + tuning.GLANCE_GAP_LETTER * abs(shifts)))
    cells = [(column + way * k, position + way * k) for k in range(len(codes))]
    cells = [(i, j) for i, j in cells if 0 <= i < len(profile) and 0 <= j < len(codes)]
    sums, best = np.where(shifts, 0.0, 60), 60
    for group in (cells[at : at + 4] for at in range(0, len(cells), 4)):
        sums[[(group[0][0] + shift, group[0][1]) in banned for shift in shifts]] = 0
        for i, j in group:
            row = [scores[i + shift, codes[j]] if 0 <= i + shift < len(profile) else -128 for shift in shifts]
            sums = (sums + row).clip(0, 255)
        top, shift = sums.max(), shifts[sums.argmax()]
        if top == 255:
            return math.inf
        if top < best - 10 * tuning.GLANCE_DROP:
            break
        means = [profile.weights[np.clip(i + shift, 0, len(profile) - 1)] @ null[j] for i, j in group]
        bias = round(10 * np.log(means).sum())
        sums, best = (np.maximum(sums, top - jumps) - bias).clip(0, 255), max(best, top - bias)
    return (best - 60) / 10


@pytest.mark.parametrize("seed", range(12))
def test_a_glance_equals_the_plain_paths(seed):
    random = np.random.default_rng(seed)
    profile, codes = random_profile(random, 100), random_codes(random, (90,))
    query, start = encode(profile.sequence), int(random.integers(60))
    codes[start : start + 6], codes[start + 9 : start + 14] = query[start + 10 :][:6], query[start + 16 :][:5]
    banned = {(start + 7 + k, start + k) for k in range(30)} if seed % 2 else set()
    bits, null = np.zeros((blocks_for(100), 90), np.uint16), null_probabilities(codes)
    for i, j in banned:
        bits[i // 16, j] |= 1 << i % 16
    pair = Pair(codes, null, np.empty(0, np.float32), bits.ravel(), np.zeros(90, np.uint8))
    column, position = start + 12, start + 2
    expected = sum(plain_gain(profile, codes, null, banned, column, position, way) for way in (-1, 1))
    assert 3 < glance(run_tables(profile), pair, position << 24 | column) == pytest.approx(expected, abs=0.11)
