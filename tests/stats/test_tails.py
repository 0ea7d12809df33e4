"""E-values far out in the tail, by importance sampling."""

import math

import numpy as np
import pytest

from benchmarks.far_tail import ratio, sampled, searched
from hypsi.core.alphabet import decode, random_codes
from hypsi.core.options import Options
from hypsi.core.targets import Targets
from hypsi.methods.iterate.method import start_profile
from hypsi.profile.annotations import TAIL_COUNTS, TAIL_LENGTHS
from hypsi.stats.evalue import formula_of, log_expected, score_for
from tests.stats.test_calibration import family


def profiles(length, random, count=5, **options):
    queries = (decode(random_codes(random, (length,))) if length else family(random) for _ in range(count))
    return [start_profile(query, Options(**options)) for query in queries]


@pytest.mark.parametrize(("length", "options"), [(40, {}), (300, {}), (None, {}), (120, {"prior": "matrix"})])
def test_hits_come_as_promised_within_a_factor_of_two(length, options):
    """In the mean. One profile's calibration and its sampling are each off by up to a factor of two."""
    random = np.random.default_rng(1)
    chosen = profiles(length, random, 16, **options)
    tables = [sampled(each, 250, (1e-7, 1e-13), 250, random) for each in chosen]
    assert np.abs(np.log2(np.mean(tables, axis=0)[:, -1])).max() < 1


def test_sampling_agrees_with_plain_counting():
    random, offsets = np.random.default_rng(2), np.arange(20_001) * 100
    targets = Targets(
        "random", random_codes(random, (offsets[-1],)), offsets, np.zeros(0, np.uint8), 0 * offsets
    )
    chosen, evenly = profiles(80, random), np.full(len(targets), 1 / len(targets))
    counted = np.mean([ratio(searched(each, targets, evalue=1e7), evenly, 1e-3) for each in chosen])
    assert np.mean([sampled(each, 100, [1e-3], 300, random)[0, 2] for each in chosen]) == pytest.approx(
        counted, rel=0.3
    )


@pytest.mark.parametrize("bias_correction", [True, False])
def test_the_table_is_inverted_and_sure_hits_rank_by_score(bias_correction):
    profile = profiles(60, np.random.default_rng(3))[0]
    formula, lengths = (
        formula_of(profile, Options(bias_correction=bias_correction)),
        np.array([1, 30, 500, 10**5]),
    )
    assert profile.statistics.tails
    for log_count in (2.0, -9.0, -25.0, -700.0):
        scores = score_for(*formula, lengths, log_count) + 0.01
        assert log_expected(*formula, lengths, scores) == pytest.approx(log_count)
    assert log_expected(*formula, lengths, 300.0) - log_expected(*formula, lengths, 200.0) == pytest.approx(
        -100
    )


def test_the_table_is_read_as_plain_interpolation_does():
    random = np.random.default_rng(5)
    profile, log_lengths = profiles(60, random, 1)[0], np.log(TAIL_LENGTHS)
    table = np.reshape(profile.statistics.tails, (2, len(TAIL_LENGTHS), -1))[0]
    for length, score in zip(np.exp(random.uniform(0, 10, 200)), random.uniform(0, 60, 200), strict=True):
        knots = np.array([np.interp(math.log(length), log_lengths, column) for column in table.T])
        knots += max(math.log(length) - log_lengths[-1], 0)
        expected = np.interp(score, knots, TAIL_COUNTS) - (score - np.clip(score, knots[0], knots[-1]))
        assert log_expected(profile.statistics, "fitted", 60, length, score) == pytest.approx(expected)


def test_very_cheap_gaps_keep_the_formula():
    profile = profiles(60, np.random.default_rng(4), prior="matrix", gap_open=7)[0]
    fitted, formula = (log_expected(profile.statistics, name, 60, 200, 20.0) for name in ("fitted", "yu-hwa"))
    assert profile.statistics.tails == () and math.isclose(fitted, formula)
