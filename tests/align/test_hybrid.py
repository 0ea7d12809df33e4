"""The recurrence, and the kernels that compute it."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from hypsi.align.band import CELL, Pair, band_tables, blocks_for, new_band
from hypsi.align.correction import no_prediction
from hypsi.align.path import most_accurate_path, path_space
from hypsi.align.posterior import forward_in_band
from hypsi.align.seeds import find_seeds, seed_space, seed_tables, unpacked
from hypsi.align.steps import DELETED, INSERTED
from hypsi.align.striped import StripedProfile
from hypsi.align.striped_pairs import EXACT_BELOW
from hypsi.align.xdrop import BACKWARD, FORWARD, Start, extend
from hypsi.core import tuning
from hypsi.core.alphabet import GAP, decode, encode
from hypsi.core.options import Options
from hypsi.core.targets import Targets
from hypsi.engine import search_once
from hypsi.simd.blocks import BLOCK
from hypsi.simd.jit import read_only
from hypsi.stats.null_model import null_probabilities, null_tiles
from tests import exhaustive_search
from tests import plain_hybrid as plain
from tests.plain_hybrid import mutated, random_letters, random_profile


def best_end(profile, codes, null=None):
    return StripedProfile(profile).best_end(codes, None if null is None else null_tiles(codes))


def banded(profile, codes, null=None):
    """The tables, the pair and the band that the kernels take."""
    blocks = blocks_for(len(profile))
    banned, closed = np.zeros(blocks * len(codes), np.uint16), np.zeros(len(codes), np.uint8)
    pair = Pair(
        read_only(codes),
        null is not None,
        no_prediction(len(codes)) if null is None else null_tiles(codes),
        banned,
        closed,
    )
    return band_tables(profile), pair, new_band(len(profile), len(codes), CELL * blocks * (len(codes) + 1))


def banded_scores(profile, codes, drop, null):
    """Under corrected and under plain weights."""
    (_, column, last), space = best_end(profile, codes, null), banded(profile, codes, null)
    return forward_in_band(*space, last, extend(*space, Start(column, last, 0), BACKWARD, drop, np.inf))[:2]


def decoded(profile, codes):
    options = Options(bias_correction=False, evalue=1e9, threads=1)
    targets = Targets(
        "one", read_only(codes), np.array([0, len(codes)]), np.zeros(0, np.uint8), np.zeros(2, int)
    )
    (hit,) = search_once(profile, targets, options)
    return hit.score, hit.alignment


@pytest.mark.parametrize(("columns", "length"), [(1, 1), (2, 4), (4, 3), (5, 5)])
def test_the_recurrence_sums_every_path(columns, length):
    random = np.random.default_rng(columns)
    profile, codes = random_profile(random, columns), random_letters(random, length)
    weights, sums = plain.cell_weights(profile, codes), np.ones((columns, length))
    for i, j in itertools.product(range(columns), range(length)):
        paths = list(plain.paths_from(profile, weights, i, j))
        if i == 0 or j == 0:
            entry = profile.transitions[i - 1, 0] if i else 1
            paths += [
                (entry * weight, pairs) for weight, pairs in plain.paths_starting(profile, weights, i, j)
            ]
        if j == 0:
            inserted = plain.paths_from(profile, weights, i, j, "I")
            paths += [(profile.transitions[i, 1] * weight, pairs) for weight, pairs in inserted]
        for weight, pairs in paths:
            sums[pairs[-1]] += weight
    assert np.exp(plain.forward(profile, codes)) == pytest.approx(sums, rel=1e-12)
    assert best_end(profile, codes)[0] == pytest.approx(math.log(sums.max()), abs=1e-5)


@pytest.mark.parametrize("columns", [1, 3, 4, 8, 15, 16, 17, 33, 130])
@pytest.mark.parametrize("corrected", [False, True])
def test_vectors_equal_the_plain_recurrence(columns, corrected):
    random = np.random.default_rng(columns)
    profile = random_profile(random, columns, gap_spread=3)
    for length in (1, 2, 7, 61):
        codes = read_only(random.integers(GAP, size=length, dtype=np.uint8))
        null = null_probabilities(codes) if corrected else None
        expected = plain.forward(profile, codes, null)
        score, _, position = best_end(profile, codes, null)
        assert score == pytest.approx(expected.max(), abs=1e-4)
        assert expected[:, position].max() == pytest.approx(expected.max(), abs=1e-4)


def test_a_deletion_crosses_many_lanes():
    profile = random_profile(np.random.default_rng(1), 48, gap_spread=0)
    codes = encode(profile.sequence[:10] + profile.sequence[-10:])
    expected = plain.forward(profile, codes)
    assert expected.max() > expected[:24].max() + 1
    assert best_end(profile, codes) == (pytest.approx(expected.max(), abs=1e-4), 47, 19)


@pytest.mark.parametrize("columns", [1, 3, 8, 17, 70])
def test_runs_in_pairs_equal_the_plain_recurrence(columns):
    random = np.random.default_rng(columns)
    profile = random_profile(random, columns, gap_spread=3)
    targets = [random.integers(GAP, size=length, dtype=np.uint8) for length in (40, 1, 7, 61, 7)]
    bounds = np.cumsum([0, *map(len, targets)])
    scores = StripedProfile(profile).scores(np.concatenate(targets), bounds[:-1], bounds[1:])
    assert scores == pytest.approx([plain.forward(profile, codes).max() for codes in targets], abs=1e-4)


def test_sums_are_taken_under_the_other_weights():
    random = np.random.default_rng(2)
    profile, targets = random_profile(random, 21), random_letters(random, (3, 30)).copy()
    other = replace(profile, probabilities=profile.probabilities[::-1])
    scores, sums = StripedProfile(profile).scores_and_sums(targets, other.weights.T)
    assert scores == pytest.approx([plain.forward(profile, codes).max() for codes in targets], abs=1e-4)
    assert sums == pytest.approx([np.expm1(plain.forward(other, codes)).sum() for codes in targets], rel=1e-3)


@pytest.mark.parametrize("length", [60, 299])
def test_a_sure_hit_does_not_disturb_its_partner(length):
    random = np.random.default_rng(4)
    profile = random_profile(random, 299, gap_spread=0)
    other = random_letters(random, 400)
    residues = np.concatenate([encode(profile.sequence[:length]), other])
    scores = StripedProfile(profile).scores(
        residues, np.array([0, length]), np.array([length, len(residues)])
    )
    assert scores.tolist() == [math.inf, pytest.approx(plain.forward(profile, other).max(), abs=1e-4)]


def test_scores_past_the_range_of_floats():
    profile = random_profile(np.random.default_rng(3), 600, gap_spread=0)
    codes = encode(profile.sequence)
    expected = plain.forward(profile, codes).max()
    assert expected > 710 > EXACT_BELOW
    assert best_end(profile, codes) == (pytest.approx(expected, rel=1e-5), 599, 599)
    score, path = decoded(profile, codes)
    assert score == pytest.approx(expected, abs=0.01)
    assert path.query_row == path.target_row == profile.sequence


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("columns", [12, 16, 17, 45])
def test_forward_equals_backward(columns, corrected):
    random = np.random.default_rng(columns)
    profile = random_profile(random, columns)
    # The band weighs new paths as the recurrence does once it is past the first few letters.
    codes = np.concatenate(
        [encode("X" * 40), mutated(random, encode(profile.sequence), 0.8, indels=columns // 16)]
    )
    null = null_probabilities(codes) if corrected else None
    sums, space = (
        exhaustive_search.forward(profile, plain.cell_weights(profile, codes, null)),
        banded(profile, codes, null),
    )
    # With so much slack, paths end in every cell.
    behind = extend(*space, Start(columns - 1, len(codes) - 1, 200), BACKWARD, 40.0, np.inf)
    assert behind.total == pytest.approx(math.log(sums.sum()), abs=0.002)
    assert forward_in_band(*space, len(codes) - 1, behind).score == pytest.approx(
        math.log1p(sums.max()), abs=0.002
    )


@pytest.mark.parametrize("seed", range(6))
def test_x_drop_meets_the_full_score(seed):
    random = np.random.default_rng(seed)
    profile = random_profile(random, 70)
    relative = mutated(random, encode(profile.sequence)[10:], 0.1 * (seed % 3), indels=4)
    codes = np.concatenate([random_letters(random, 9 * seed), relative, random_letters(random, 20)])
    null = null_probabilities(codes) if seed % 2 else None
    full = plain.forward(profile, codes, null).max()
    narrow, usual, wide = (banded_scores(profile, codes, drop, null) for drop in (2.0, 10.0, 60.0))
    assert max(narrow[0], usual[0], wide[0]) <= full + 0.03
    assert (usual[0], wide[0]) == (pytest.approx(full, abs=0.05), pytest.approx(full, abs=0.03))
    assert usual[1] == pytest.approx(plain.forward(profile, codes).max(), abs=0.1)


@pytest.mark.parametrize("way", [FORWARD, BACKWARD])
def test_the_band_carries_a_deletion_across_blocks(way):
    profile = random_profile(np.random.default_rng(1), 100, gap_spread=0.3)
    codes = encode(profile.sequence[:30] + profile.sequence[-30:])
    weights = plain.cell_weights(profile, codes)
    corner_to_corner = weights[0, 0] * exhaustive_search.backward(profile, weights, (99, 59))[0, 0]
    best = extend(*banded(profile, codes), Start(99 * way, 59 * way, 0), way, 40.0, np.inf).best
    assert best == pytest.approx(math.log(corner_to_corner), abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_seeds_lie_on_the_diagonals_with_a_strong_plain_sum(seed):
    random = np.random.default_rng(seed)
    profile = random_profile(random, 150)
    query = encode(profile.sequence)
    parts = [query[90:], random_letters(random, 77), query[:40], random_letters(random, 30), query[:25]]
    codes = np.concatenate([mutated(random, part, 0.5) for part in parts])
    scores, best = np.log(plain.cell_weights(profile, codes)), {}
    for offset in range(1 - len(codes), len(query)):
        sums = np.cumsum([0, *np.diagonal(scores, -offset)])
        best[offset] = (sums - np.minimum.accumulate(sums)).max()
    seeds, sums = seed_space(len(query), len(codes))
    count = find_seeds(seed_tables(profile), banded(profile, codes)[1], 8.0, seeds, sums)
    found = [unpacked.py_func(each) for each in seeds[:count].tolist()]
    assert (np.diff([score for score, _, _ in found]) <= 0).all()
    offsets = {column - position for _, column, position in found}
    assert {90, -137} <= {d for d in best if best[d] > 8.5} <= offsets <= {d for d in best if best[d] > 7.5}


def test_posteriors_equal_those_of_all_paths():
    random = np.random.default_rng(5)
    profile = random_profile(random, 7, gap_spread=0)
    codes = mutated(random, encode(profile.sequence), 0.5)
    weights, through, total = plain.cell_weights(profile, codes), np.zeros((7, 7)), 0
    for cell in itertools.product(range(7), repeat=2):
        for weight, pairs in plain.paths_starting(profile, weights, *cell):
            total += weight
            through[tuple(zip(*pairs, strict=True))] += weight
    path = decoded(profile, codes)[1]
    expected = 100 * np.diagonal(through)[path.query_start : path.query_end] / total
    assert list(path.posteriors) == pytest.approx(list(expected), abs=3)


def plain_accuracy(posteriors):
    """The best path's sum of shares, less the threshold for each pair and half of it for a gap letter."""
    shares, toll = posteriors / posteriors.max(), tuning.POSTERIOR_THRESHOLD / 2
    cells, best = [tuple(cell) for cell in np.argwhere(shares > tuning.OWNED_POSTERIOR)], {}
    for i, j in cells:
        before = [best[k, n] - toll * (i - k + j - n - 2) for k, n in best if k < i and n < j]
        best[i, j] = max([0, *before]) + shares[i, j] - 2 * toll
    return max(best.values())


@pytest.mark.parametrize("seed", range(12))
def test_the_path_is_the_most_accurate_of_all(seed):
    random = np.random.default_rng(seed)
    profile = random_profile(random, 40 + 9 * seed, gap_spread=1)
    relative = mutated(random, encode(profile.sequence), 0.1 * (seed % 4), indels=6)
    codes = read_only(np.concatenate([random_letters(random, 10), relative]))
    (_, column, last), (tables, pair, band) = best_end(profile, codes), banded(profile, codes)
    behind = extend(tables, pair, band, Start(column, last, 20), BACKWARD, 10.0, np.inf)
    found, blocks = forward_in_band(tables, pair, band, last, behind), blocks_for(len(profile))
    posteriors = np.zeros((blocks, BLOCK, len(codes)))
    for r, (low, high, base, _) in enumerate(band.rows[: found.rows]):
        for b in range(low, high):
            posteriors[blocks - 1 - b, :, last - r] = band.cells[base + b * CELL :][:BLOCK]
    posteriors, steps = posteriors.reshape(-1, len(codes)), np.empty(len(profile) + len(codes), np.uint8)
    length, i, query_end, j, target_end = most_accurate_path(pair, band, found, path_space(blocks), steps)
    steps, accuracy = steps[:length], 0
    for step in steps:
        share = posteriors[i, j] / posteriors.max() if step < INSERTED else 0
        accuracy += share * (share > tuning.OWNED_POSTERIOR) - tuning.POSTERIOR_THRESHOLD / (
            1 + (step >= INSERTED)
        )
        i, j = i + (step != INSERTED), j + (step != DELETED)
    assert (i, j) == (query_end, target_end)
    assert accuracy == pytest.approx(plain_accuracy(posteriors), abs=0.02)


@pytest.mark.parametrize("letters", ["ACDEFGHIKLMNPQRSTVWY", "QQQQQQQQP", "LLIVAFWG"])
def test_corrected_weights_in_words_equal_those_in_floats(letters):
    random = np.random.default_rng(len(letters))
    profile, codes = random_profile(random, 32), random.choice(encode(letters), 80)
    null = null_probabilities(codes)
    tables, pair, band = banded(profile, codes, null)
    extend(tables, pair, band, Start(0, 0, 200), FORWARD, 40.0, np.inf)
    weights = (
        band.cells[: 2 * CELL * len(codes)].reshape(len(codes), 2, 2, BLOCK)[:, :, 1].reshape(len(codes), -1)
    )
    errors = np.abs(weights.T / plain.cell_weights(profile, codes, null) - 1)
    assert errors.mean() < 2e-4 and errors.max() < 3e-3


def test_an_alignment_shows_its_gaps_and_leaves_the_flanks():
    random = np.random.default_rng(6)
    profile = random_profile(random, 120, gap_spread=0)
    query = profile.sequence
    flanks = [decode(random_letters(random, 80)) for _ in range(2)]
    target = flanks[0] + query[20:50] + "PPPPP" + query[50:80] + query[84:110] + flanks[1]
    path = decoded(profile, encode(target))[1]
    assert path.query_row.replace("-", "") == query[path.query_start : path.query_end]
    assert path.target_row.replace("-", "") == target[path.target_start : path.target_end]
    assert (path.query_row.count("-"), path.target_row.count("-")) == (5, 4)
    assert (path.query_start, path.query_end) == pytest.approx((20, 110), abs=6)
