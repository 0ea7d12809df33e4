import math

import numpy as np
import pytest
from scipy.stats import gumbel_r

import hypsi
from hypsi.align.striped import StripedProfile
from hypsi.core.alphabet import decode, encode, random_codes
from hypsi.core.msa import Msa
from hypsi.core.options import CHOICES, Options
from hypsi.engine import search_once
from hypsi.methods.iterate.method import start_profile
from hypsi.profile.annotations import Statistics
from hypsi.profile.model import Profile
from hypsi.profile.recipe import choose_recipe
from hypsi.stats.calibrate import calibrated
from hypsi.stats.evalue import formula_of, log_expected, score_for
from tests.plain_hybrid import mutated, random_letters, random_profile

PAPER = Statistics(0.3, 0.07, -50.0)


def chance_scores(profile, random, count, length):
    bounds = np.arange(count + 1) * length
    return StripedProfile(profile).scores(random_codes(random, (bounds[-1],)), bounds[:-1], bounds[1:])


@pytest.mark.parametrize("gap_spread", [0, 1.5])
def test_the_gumbel_slope_tends_to_one(gap_spread):
    random = np.random.default_rng(1)
    slopes = [
        1 / gumbel_r.fit(chance_scores(random_profile(random, n, gap_spread), random, 3000, n))[1]
        for n in (40, 150, 800)
    ]
    assert slopes[0] > slopes[1] > slopes[2]
    assert slopes[0] > 1.15
    assert slopes[2] == pytest.approx(1, abs=0.06)


def family(random):
    master = random_letters(random, 100)
    rows = [decode(master), *(decode(mutated(random, master, 0.2)) for _ in range(40))]
    return Msa("family", ("row",) * len(rows), tuple(rows))


@pytest.mark.parametrize(
    ("length", "keywords"),
    [
        (12, {}),
        (30, {}),
        (150, {}),
        (None, {}),
        (100, {"matrix": "BLOSUM45", "gap_open": 10.5, "gap_extend": 3.3}),
        (100, {"matrix": "BLOSUM80", "gap_open": 25, "gap_extend": 0.8}),
    ],
)
def test_chance_hits_come_as_often_as_predicted(length, keywords):
    assert all(65 < count < 150 for count in chance_hits(length, keywords))


@pytest.mark.parametrize("length", [30, 150, None])
def test_the_default_search_lists_as_many_chance_hits_as_it_promises(length):
    """With the filter, the correction for bias and every adjustment. Exact E-values would give 100."""
    random, observed = np.random.default_rng(6), 0
    targets = hypsi.Database.from_records([("t", decode(each)) for each in random_codes(random, (5000, 200))])
    for _ in range(20):
        profile = start_profile(
            decode(random_letters(random, length)) if length else family(random), Options()
        )
        observed += len(search_once(profile, targets, Options(evalue=5, threads=1)))
    assert 65 < observed < 150


def chance_hits(length, keywords):
    """By the formula, and by the default table. Exact E-values would give 100."""
    random, observed = np.random.default_rng(2), np.zeros(2)
    for _ in range(5):
        query = decode(random_letters(random, length)) if length else family(random)
        profile = start_profile(query, Options(**keywords))
        scores = chance_scores(profile, random, 10_000, 250)
        for n, name in enumerate(("yu-hwa", "fitted")):
            formula = formula_of(profile, Options(edge_correction=name, bias_correction=False))
            observed[n] += np.sum(log_expected(*formula, 250, scores) < math.log(0.002))
    return observed


@pytest.mark.parametrize(
    ("matrix", "gap_open", "gap_extend"),
    [("BLOSUM45", 7.5, 3.3), ("PAM250", 8, 4), ("BLOSUM62", 7, 1), ("BLOSUM80", 10, 1)],
)
def test_very_cheap_gaps_keep_their_evalues(matrix, gap_open, gap_extend):
    """A sixth or more of all moves open a gap."""
    counts = chance_hits(150, {"matrix": matrix, "gap_open": gap_open, "gap_extend": gap_extend})
    assert all(65 < count < 150 for count in counts)


@pytest.mark.parametrize("query", ["W", "X" * 40, "Q" * 40, "ACDKW"])
def test_a_query_with_no_tail_is_calibrated_under_cheap_gaps_too(query, tmp_path):
    profile = start_profile(query, Options(prior="matrix", gap_open=2))
    profile.save(tmp_path / "saved")
    statistics = Profile.load(tmp_path / "saved").statistics
    scores = chance_scores(profile, np.random.default_rng(3), 2000, 250)
    assert np.mean(log_expected(statistics, "yu-hwa", len(profile), 250, scores) < math.log(0.002)) < 0.01


def test_entropy_and_offset_are_near_the_published_ones():
    recipe = choose_recipe(Options(gap_open=11, gap_extend=1))
    codes = random_letters(np.random.default_rng(3), 400)
    columns = recipe.matrix.conditionals[codes], np.tile(recipe.uniform_transitions(), (400, 1))
    statistics = calibrated(Profile("query", decode(codes), *columns)).statistics
    assert 0.06 < statistics.h < 0.11
    # The paper has H = 0.07 and beta = -50. This beta is fitted to chance hits, and agrees within twofold.
    assert -100 < statistics.beta < -25
    assert 0.2 < statistics.k < 0.7


@pytest.mark.parametrize("query", ["W", "AC", "X" * 50, "Q" * 300, "ACDEFGHIKL"])
def test_odd_queries_have_finite_statistics(query):
    profile = Profile("odd", query, np.eye(26, 20)[encode(query)] + 0.01, np.ones((len(query), 7)))
    statistics = calibrated(profile).statistics
    assert statistics == calibrated(profile).statistics
    assert 0 < statistics.k < math.inf and 0 < statistics.h < math.inf and -math.inf < statistics.beta < 0


def test_the_edge_corrections_follow_their_formulas():
    def expected(correction):
        return math.exp(log_expected(PAPER, correction, 200, 300, 14.0))

    assert expected("none") == pytest.approx(0.3 * 200 * 300 * math.exp(-14))
    assert expected("altschul-gish") == pytest.approx(0.3 * 50 * 150 * math.exp(-14))
    assert expected("yu-hwa") == pytest.approx(0.3 * 250 * 350 * math.exp(-14 * (1 + 1 / 24.5 + 1 / 17.5)))


@pytest.mark.parametrize("correction", CHOICES["edge_correction"])
def test_the_needed_score_inverts_the_formula(correction):
    lengths = np.array([1, 30, 500, 100_000])
    for log_count in (2.0, -9.0, -700.0):
        scores = score_for(PAPER, correction, 200, lengths, log_count)
        assert (log_expected(PAPER, correction, 200, lengths, scores) >= log_count).all()
        assert (log_expected(PAPER, correction, 200, lengths, scores + 0.03) < log_count).all()
