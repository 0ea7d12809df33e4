import numpy as np
import pytest

from hypsi.profile.products import from_panels, product, to_panels


@pytest.mark.parametrize("shape", [(1, 1, 1), (5, 7, 33), (6, 64, 32), (13, 100, 70)])
def test_the_kernel_equals_a_plain_product(shape):
    random = np.random.default_rng(shape)
    left, right, start = (random.normal(size=size) for size in (shape[:2], shape[1:], (shape[0], 1)))
    assert from_panels(product(left, to_panels(right), start), shape[2]) == pytest.approx(
        left @ right + start, abs=1e-4
    )
