"""The model's kernels against plain numpy."""

import numpy as np
import pytest
from scipy.linalg import hadamard
from scipy.special import ndtr, softmax

from hypsi.profile.language.attention import attend, rotate_by_position
from hypsi.profile.language.curves import apply_gelu, layer_norm
from hypsi.profile.language.esm import EPSILON, HEADS
from hypsi.profile.language.quantised import GROUP, apply_linear, quantise, room_for, to_panels
from hypsi.simd.jit import read_only


def normal(*shape, spread=1.0):
    return np.random.default_rng(shape).normal(0, spread, shape).astype(np.float32)


def rows_of(panels):
    return panels.swapaxes(1, 2).reshape(-1, panels.shape[1])


@pytest.mark.parametrize("spread", [0.1, 3, 1e4])
def test_gelu_equals_its_definition(spread):
    rows = normal(48, 11, spread=spread)
    apply_gelu(panels := to_panels(rows))
    assert rows_of(panels) == pytest.approx(rows * ndtr(rows), abs=4e-5, rel=1e-6)


def test_layer_norm_equals_its_definition():
    rows, (gains, biases) = normal(32, 40) + 5, read_only(normal(2, 40))
    layer_norm(panels := to_panels(rows), gains, biases, panels)
    standard = (rows - rows.mean(axis=1, keepdims=True)) / np.sqrt(rows.var(axis=1, keepdims=True) + EPSILON)
    assert rows_of(panels) == pytest.approx(standard * gains + biases, abs=2e-5)


@pytest.mark.parametrize("spread", [1, 4])
def test_attention_equals_its_definition(spread):
    size, bounds = 24, np.array([0, 3, 5, 38, 48, 61])
    rows, angles = normal(61, 3 * HEADS * size, spread=spread), normal(61, size // 2)
    panels, mixed = to_panels(rows), to_panels(normal(61, HEADS * size))
    rotate_by_position(panels, to_panels(np.cos(angles)), to_panels(np.sin(angles)))
    for head in range(HEADS):
        attend(panels, bounds, head, np.zeros((64, 16), np.float32), mixed)
    queries, keys, values = rows.reshape(61, 3, HEADS, size).swapaxes(0, 1)
    queries, keys = (
        (each[..., : size // 2] + 1j * each[..., size // 2 :]) * np.exp(1j * angles[:, None])
        for each in (queries, keys)
    )
    for span in map(slice, bounds[:-1], bounds[1:]):
        logits = np.einsum("qhf,khf->hqk", queries[span], keys[span].conj()).real / np.sqrt(size)
        expected = np.einsum("hqk,khf->qhf", softmax(logits, axis=2), values[span])
        assert rows_of(mixed)[span] == pytest.approx(expected.reshape(len(expected), -1), abs=2e-4)


def applied(linear, rows):
    panels = to_panels(rows)
    room, sums = room_for(*panels.shape[:2]), to_panels(np.ones((len(rows), len(linear.biases))))
    apply_linear(linear, panels, room, sums, True)
    return rows_of(sums) - 1, room


def test_a_linear_layer_is_accurate_despite_outliers():
    weights, biases, rows = normal(30, 320), normal(30), normal(64, 320)
    rows[:, 7] = 300 + 50 * rows[:, 7]
    weights[:, 7] /= 50
    sums, _ = applied(quantise(weights, biases, to_panels(rows[:32])), rows)
    exact = rows @ weights.T + biases
    assert np.std(sums - exact) < 0.025 * exact.std(axis=0).mean()


def test_the_integer_sums_are_exact_even_at_their_largest():
    """An input that equals a row of weights reaches the bound of Cauchy and Schwarz."""
    signs = np.sign(normal(30, GROUP))
    weights = np.vstack([signs @ hadamard(GROUP), np.eye(GROUP)[:9], np.ones(GROUP)]).astype(np.float32)
    linear = quantise(weights, np.zeros(40), to_panels(np.vstack([weights, -weights])))
    sums, room = applied(linear, np.vstack([weights, -weights]))
    left = np.ascontiguousarray(rows_of(room.words[:, 0])).view(np.int8).astype(int)
    right = np.ascontiguousarray(rows_of(linear.weights[:, 0])).view(np.int8).astype(int) - 64
    assert (left @ right.T).max() > 0.9 * 2**16
    expected = left @ right.T * room.steps.reshape(-1, 1) * linear.steps.ravel()
    assert sums == pytest.approx(expected, rel=1e-5, abs=1e-5)
