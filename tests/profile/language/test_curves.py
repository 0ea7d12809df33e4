import numpy as np
import pytest
from scipy.special import ndtr

from hypsi.profile.language.curves import apply_gelu, exponentiate_columns
from hypsi.profile.products import PANEL


def panels(spread):
    return np.random.default_rng(0).normal(0, spread, (3, 11, PANEL)).astype(np.float32)


@pytest.mark.parametrize("spread", [0.1, 3, 1e4])
def test_gelu_equals_its_definition(spread):
    apply_gelu(values := panels(spread))
    assert values == pytest.approx(panels(spread) * ndtr(panels(spread)), abs=4e-5, rel=1e-6)


@pytest.mark.parametrize("spread", [0.1, 3, 1e4])
def test_logits_become_odds_against_the_largest(spread):
    exponentiate_columns(values := panels(spread))
    expected = np.exp(panels(spread) - panels(spread).max(axis=1, keepdims=True))
    assert values == pytest.approx(expected, abs=1e-5) and values.min() > np.finfo(np.float32).tiny
