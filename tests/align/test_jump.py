import itertools
import math
import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from Bio import Align
from Bio.Align import substitution_matrices

from hypsi.align import jump_trace
from hypsi.align.jump_alignment import ABSENT
from hypsi.align.jump_lanes import score_bounds
from hypsi.align.jump_model import Scoring, row_model
from hypsi.align.jump_trace import best_path, best_score
from hypsi.core.alphabet import BACKGROUND, GAP, decode, encode
from hypsi.core.msa import Msa
from hypsi.profile.matrix import load_matrix
from hypsi.simd.target import INSTRUCTION_SET, available_sets

SCORINGS = [
    ("BLOSUM62", 11, 1, 18),
    ("BLOSUM62", 3, 1, 2),
    ("BLOSUM62", 0, 2, 0),
    ("BLOSUM45", 6, 2, math.inf),
    ("PAM250", 4.37, 0.613, 5.219),
    ("GONNET1992", 5.5, 0.7, 3.3),
]


def model_of(rows, matrix="BLOSUM62", gap_open=11, gap_extend=1, jump=18):
    msa = Msa("family", tuple(f"row{n}" for n in range(len(rows))), tuple(rows))
    return row_model(msa, np.arange(len(rows)), Scoring(load_matrix(matrix), gap_open, gap_extend, jump))


def random_codes(random, length):
    return random.choice(20, length, p=BACKGROUND).astype(np.uint8)


def gappy_rows(random, count, width):
    rows = []
    for _ in range(count):
        codes = random_codes(random, width)
        for start in random.integers(1, width, 2):
            codes[start : start + random.integers(0, 6)] = GAP
        rows.append(decode(codes))
    return rows


def mosaic(random, rows):
    """Stretches of several rows, with letters lost and gained between them."""
    cuts = np.sort(random.integers(0, len(rows[0]), 4))
    pieces = [
        rows[random.integers(len(rows))][start + random.integers(0, 4) : end].replace("-", "")
        + decode(random.integers(0, GAP, random.integers(0, 3)))
        for start, end in itertools.pairwise([0, *cuts, len(rows[0])])
    ]
    return encode("".join(pieces) + "A")


def naive_score(model, target):
    """The published recurrence, trying every pair of rows."""
    first, extend, jump = model.scoring.costs
    places, rows = model.letters.shape
    change = np.where(np.eye(rows, dtype=bool), 0, jump)
    d = np.zeros((len(target) + 1, places + 1, rows))
    v, h = np.full_like(d, -np.inf), np.full_like(d, -np.inf)

    def reach(values):
        return (values[None, :] - change).max(axis=1)

    for i, j in itertools.product(range(1, len(target) + 1), range(1, places + 1)):
        letters = model.letters[j - 1]
        left = reach(d[i, j - 1])
        v[i, j] = np.maximum(reach(d[i - 1, j]) - first, reach(v[i - 1, j]) - extend)
        h[i, j] = np.maximum(left - first, reach(h[i, j - 1]) - extend * (letters != GAP))
        paired = reach(d[i - 1, j - 1]) + model.scoring.scores[target[i - 1], letters]
        d[i, j] = np.max([paired, v[i, j], h[i, j], left * (letters == GAP), np.zeros(rows)], axis=0)
    return d.max()


def rescored(model, target, path):
    """What the steps of a path earn and cost."""
    first, extend, jump = model.scoring.costs
    score, gap = sum([-jump] * np.count_nonzero(np.diff(path.rows))), None
    for position, place, row in zip(path.positions, path.places, path.rows, strict=True):
        if position != ABSENT and place != ABSENT:
            score, gap = score + model.scoring.scores[target[position], model.letters[place, row]], None
        elif place == ABSENT or model.letters[place, row] != GAP:
            score, gap = score - (extend if gap == (place == ABSENT) else first), place == ABSENT
        elif gap:
            gap = None
    return score


def bounds_of(model, targets, **keywords):
    lengths = np.array([len(target) for target in targets])
    return score_bounds(model, np.concatenate(targets), np.cumsum(lengths) - lengths, lengths, **keywords)


@pytest.mark.parametrize("scoring", SCORINGS)
def test_kernels_agree_with_the_naive_recurrence(scoring):
    random = np.random.default_rng(1)
    for count in (1, 2, 5):
        rows = gappy_rows(random, count, 28)
        model = model_of(rows, *scoring)
        targets = [mosaic(random, rows) for _ in range(4)] + [random_codes(random, n) for n in (1, 19)]
        expected = np.array([naive_score(model, target) for target in targets])
        assert [best_score(model, target) for target in targets] == pytest.approx(expected)
        excess = bounds_of(model, targets) - expected
        assert excess.min() > -1e-9
        assert excess.max() < (1e-9 if scoring[0].startswith("BLOSUM") else 0.3)


@pytest.mark.parametrize("scoring", SCORINGS)
def test_paths_earn_their_scores_and_lanes_bound_them(scoring):
    random = np.random.default_rng(2)
    rows = gappy_rows(random, 7, 90)
    model = model_of(rows, *scoring)
    targets = [mosaic(random, rows) for _ in range(70)]
    for target, bound in zip(targets, bounds_of(model, targets), strict=True):
        path = best_path(model, target)
        assert rescored(model, target, path) == pytest.approx(path.score)
        assert path.score - 1e-9 <= bound <= path.score + 1 or (bound == math.inf and path.score > 600)
        for steps in (path.positions, path.places):
            assert (np.diff(steps[steps != ABSENT]) == 1).all()


@pytest.mark.parametrize("scoring", SCORINGS)
def test_one_row_is_smith_waterman(scoring):
    matrix, gap_open, gap_extend, _ = scoring
    aligner = Align.PairwiseAligner(mode="local", substitution_matrix=substitution_matrices.load(matrix))
    aligner.open_gap_score, aligner.extend_gap_score = -gap_open - gap_extend, -gap_extend
    random = np.random.default_rng(3)
    row = decode(random_codes(random, 70))
    model = model_of([row], *scoring)
    targets = [mosaic(random, [row]) % 20 for _ in range(10)] + [random_codes(random, 80) for _ in range(10)]
    expected = [aligner.score(row, decode(target)) for target in targets]
    assert [best_score(model, target) for target in targets] == pytest.approx(expected)
    assert bounds_of(model, targets) == pytest.approx(expected, abs=1)


def test_an_infinite_jump_cost_gives_the_best_row():
    random = np.random.default_rng(4)
    rows = [decode(random_codes(random, 110)) for _ in range(4)]
    targets = [mosaic(random, rows) for _ in range(20)]
    expected = [max(best_score(model_of([row]), target) for row in rows) for target in targets]
    model = model_of(rows, jump=math.inf)
    assert [best_score(model, target) for target in targets] == expected
    assert list(bounds_of(model, targets)) == expected
    assert sum(bounds_of(model_of(rows), targets) > expected) > 10


def test_a_score_beyond_the_lanes_is_never_understated():
    row = decode(random_codes(np.random.default_rng(5), 400))
    targets = [encode(row), encode(row[:80])]
    model = model_of([row])
    assert list(bounds_of(model, targets)) == [math.inf, best_score(model, targets[1])]
    assert list(bounds_of(model, targets, enough=100)) == [math.inf, math.inf]


def test_inserted_residues_get_places_of_their_own():
    model = model_of(["mkAC-DE", "wACfgh-DEy", "A-k---"])
    assert [decode(row) for row in model.letters.T] == ["MKAC---DE-", "-WACFGHDEY", "--A-K-----"]
    assert list(model.columns) == [0, 0, 0, 1, 1, 1, 1, 3, 4, 4]


def test_a_long_input_is_traced_in_bounded_memory(monkeypatch):
    random = np.random.default_rng(6)
    rows = gappy_rows(random, 3, 400)
    model = model_of(rows)
    target = np.concatenate([random_codes(random, 300), mosaic(random, rows), random_codes(random, 50)])
    monkeypatch.setattr(jump_trace, "TRACE_BYTES", 1 << 30)
    whole = best_path(model, target)
    monkeypatch.setattr(jump_trace, "TRACE_BYTES", 200_000)
    best_path(model, target)  # Compiling would count as memory.
    tracemalloc.start()
    pieced = best_path(model, target)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # Rows are padded to whole vectors, which AVX-512 makes twice as long.
    assert peak < len(target) * 400 * 3 * 24 / 10 * max(1, jump_trace._LANES / 4)
    assert len(whole.rows) > 300
    for name in ("score", "positions", "places", "rows"):
        assert np.array_equal(getattr(pieced, name), getattr(whole, name))


@pytest.mark.parametrize(
    "instruction_set", sorted({"avx512", "portable", *available_sets()} - {INSTRUCTION_SET})
)
def test_other_instruction_sets_give_the_same_scores(instruction_set):
    test = f"{__file__}::test_paths_earn_their_scores_and_lanes_bound_them"
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", test]
    done = subprocess.run(command, env=os.environ | {"HYPSI_SIMD": instruction_set}, capture_output=True)
    assert done.returncode == 0, done.stdout.decode()
