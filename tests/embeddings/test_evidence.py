"""The shipped fit, and the bounds that decide which pairs the profile need not score."""

import numpy as np
import pytest

from hypsi.embeddings.evidence import profile_nats_for, shipped_fit, with_profile
from hypsi.embeddings.head import shipped_head


def test_the_head_is_the_one_that_stored_databases_name():
    assert shipped_head().digest == "dbc48f80019b8d2c"


def test_nats_rise_with_the_sum_and_are_inverted():
    fit, nats = shipped_fit(), np.linspace(0, 40, 200)
    assert (np.diff(fit.nats(np.linspace(0, 30, 500))) > 0).all()
    assert fit.nats(fit.least_sum(nats)) == pytest.approx(nats)
    assert fit.least_sum(np.array([-3.0])) == -np.inf


def test_a_profile_below_its_bound_cannot_lift_a_pair():
    evidence, needed = np.random.default_rng(0).uniform(-1, 8, (2, 500))
    below = with_profile(evidence, profile_nats_for(needed - evidence) - 1e-6)
    assert ((below < needed) | (below == evidence)).all() and (below < needed).any()


def test_a_pair_pays_the_same_for_its_lengths_either_way_round():
    fit, lengths = shipped_fit(), np.array([1, 50, 200, 700, 40_000])
    costs = np.array([fit.length_cost(length, lengths) for length in lengths])
    assert costs == pytest.approx(costs.T) and costs.min() >= 0 and costs.max() > 0
