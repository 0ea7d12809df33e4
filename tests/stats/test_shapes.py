import numpy as np
import pytest

from hypsi.align.steps import DELETED, INSERTED, RECORD, Paths
from hypsi.core import tuning
from hypsi.core.alphabet import random_codes
from hypsi.stats.shapes import shapes_of
from tests.plain_hybrid import random_profile


@pytest.mark.parametrize("seed", range(4))
def test_shapes_equal_a_plain_count(seed, monkeypatch):
    monkeypatch.setattr(tuning, "CHANCE_SHIFT_SCORE", 0.0)
    random = np.random.default_rng(seed)
    profile, target = random_profile(random, 70), random_codes(random, (80,))
    steps = random.choice([90, INSERTED, DELETED], 50, p=[0.8, 0.1, 0.1]).astype(np.uint8)
    records = np.zeros(1, RECORD)
    records["query_start"], records["target_start"], records["steps"] = 3, 5, len(steps)
    columns = 2 + np.cumsum(steps != INSERTED)[steps == 90]
    letters = target[6 + np.cumsum(steps != DELETED)[steps == 90]]
    shifted = (np.log(profile.weights[np.roll(columns, -k), letters]) for k in range(8, len(columns) - 7))
    sums = (np.cumsum([0, *each]) for each in shifted)
    best = max((each - np.minimum.accumulate(each)).max() for each in sums)
    expected = [len(columns), 0.9, best]
    assert np.ravel(
        shapes_of(profile, Paths(records, steps, target, np.array([2]), np.array([80])))
    ) == pytest.approx(expected, rel=1e-4)
