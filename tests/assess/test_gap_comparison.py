import math
from types import SimpleNamespace

import numpy as np
import pytest

from hypsi.assess.gap_comparison import GapRegion, gap_regions, pair_hits, with_uniform_costs
from hypsi.core.options import Options
from hypsi.profile.model import Profile, Statistics
from hypsi.profile.recipe import choose_recipe
from hypsi.reports.profile_view import GapCosts, gap_costs


def hits(evalues):
    return [
        SimpleNamespace(index=index, id="twin", description=str(index), log_evalue=math.log(evalue))
        for index, evalue in evalues.items()
    ]


def test_hits_are_paired_by_position_and_judged_at_the_threshold():
    paired = pair_hits(
        hits({4: 1e-9, 1: 1e-5, 2: 0.01, 3: 5}), hits({2: 1e-12, 4: 1e-8, 0: 1e-6, 3: 2}), 0.002
    )
    assert [(hit.description, hit.change) for hit in paired] == [
        ("2", "lost"),
        ("4", "both"),
        ("0", "lost"),
        ("1", "gained"),
        ("3", "neither"),
    ]
    assert (paired[2].specific, paired[2].uniform) == (None, math.log(1e-6))


def test_regions_are_the_runs_where_gaps_are_twice_or_half_as_likely():
    costs = np.array([12, 11.5, 10, 7, 12, 15, 14, 9])
    assert gap_regions(GapCosts(costs, costs, 12, math.log(2))) == [
        GapRegion("cheap", 3, 5, pytest.approx(7)),
        GapRegion("dear", 6, 8, pytest.approx(15)),
        GapRegion("cheap", 8, 9, pytest.approx(9)),
    ]


def test_uniform_costs_change_the_transitions_alone_and_void_the_statistics():
    random = np.random.default_rng(0)
    profile = Profile(
        "p", "ACDE", random.random((4, 20)), random.random((4, 7)), statistics=Statistics(1, 1, -9)
    )
    flat = with_uniform_costs(profile, choose_recipe(Options(gap_open=9, gap_extend=2)))
    assert np.array_equal(flat.probabilities, profile.probabilities) and flat.statistics is None
    assert gap_costs(flat).insertion == pytest.approx([11] * 3)
