"""The kernels against the recurrence and the weights as the docstrings state them."""

import numpy as np
import pytest

from hypsi.align.steps import DELETED, INSERTED
from hypsi.embeddings import tuning, weights
from hypsi.embeddings.layout import CODE_BYTES, LEVELS
from hypsi.embeddings.posterior import best_path, posteriors
from hypsi.embeddings.scoring import EXACT_BELOW, alignment_scores
from hypsi.embeddings.weights import codes_from, columns_of, pair_weights, values_of


def random_codes(random, length):
    return codes_from(random.normal(0, 6, (length, LEVELS)))


def plain_score(cells):
    logs, (rows, columns) = np.log(cells.astype(float)), cells.shape
    match, insertion, deletion = np.full((3, rows + 1, columns + 1), -np.inf)
    opening, extending = np.log([tuning.GAP_OPEN, tuning.GAP_EXTEND])
    for j in range(1, rows + 1):
        gaps = opening + np.logaddexp(insertion[j - 1, :-1], deletion[j - 1, :-1])
        match[j, 1:] = logs[j - 1] + np.logaddexp(0, np.logaddexp(match[j - 1, :-1], gaps))
        insertion[j] = np.logaddexp(match[j - 1], extending + insertion[j - 1])
        for i in range(1, columns + 1):
            deletion[j, i] = np.logaddexp(match[j, i - 1], extending + deletion[j, i - 1])
    return np.logaddexp.reduce(match, axis=None) - np.log(cells.size)


def test_codes_keep_values_to_the_nearest_odd_number():
    values = np.random.default_rng(1).uniform(-20, 20, (50, LEVELS))
    assert np.abs(values_of(codes_from(values)) - values.clip(-15, 15)).max() <= 1


def test_weights_follow_their_formula_for_any_bytes():
    query, target = np.random.default_rng(2).integers(256, size=(2, 60, CODE_BYTES), dtype=np.uint8)
    query[:2] = target[:2] = [[0], [255]]
    u, v = values_of(query), values_of(target)
    nats = weights.NATS_A_PRODUCT * v[:, :-1] @ u[:, :-1].T + weights.NATS_A_PAIR
    nats += weights.NATS_A_BIAS * (v[:, -1:] + u[:, -1])
    assert np.abs(np.log(pair_weights(columns_of(query), target)) - nats).max() < 0.032


@pytest.mark.parametrize("columns", [1, 2, 37])
def test_scores_equal_the_plain_recurrence(columns):
    random = np.random.default_rng(columns)
    query = random_codes(random, columns)
    targets = [random_codes(random, length) for length in random.integers(1, 50, 40)]
    targets += [np.concatenate([targets[0], query[:15], targets[1][:4], query[18:]])]
    ends = np.cumsum([len(each) for each in targets])
    starts, codes = ends - [len(each) for each in targets], np.concatenate(targets)
    scores = alignment_scores(columns_of(query), codes, starts, ends)
    expected = [plain_score(pair_weights(columns_of(query), each)) for each in targets]
    assert scores == pytest.approx(expected, abs=1e-4)
    assert alignment_scores(columns_of(query), codes, starts[-1:], ends[-1:]) == scores[-1]


@pytest.mark.parametrize("query", [random_codes(np.random.default_rng(3), 600), np.full((90, 12), 255, "u1")])
def test_scores_far_beyond_the_range_of_floats_hold(query):
    cells = pair_weights(columns_of(query), query)
    expected, (score, chances) = plain_score(cells), posteriors(cells)
    assert expected > 750 > EXACT_BELOW
    assert score == pytest.approx(expected) and chances.diagonal()[5:-5].min() > 0.9
    bounds = np.array([[0], [len(query)]])
    assert alignment_scores(columns_of(query), query, *bounds)[0] == pytest.approx(expected, abs=0.01)


def test_posteriors_are_the_gradient_of_the_score():
    cells = np.exp(np.random.default_rng(4).normal(0, 1.5, (7, 9))).astype(np.float32)
    score, chances = posteriors(cells)
    assert score == pytest.approx(plain_score(cells))
    for place in np.ndindex(cells.shape):
        without = cells.copy()
        without[place] = 1e-30
        assert chances[place] == pytest.approx(1 - np.exp(plain_score(without) - score), abs=1e-6)


def test_the_path_follows_a_planted_alignment():
    random = np.random.default_rng(5)
    query = random_codes(random, 80)
    parts = [random_codes(random, 20), query[5:30], random_codes(random, 3), query[30:50], query[54:]]
    row, column, steps = best_path(posteriors(pair_weights(columns_of(query), np.concatenate(parts)))[1])
    assert row - column == 15 and abs(column - 5) <= 2
    assert ((steps == INSERTED).sum(), (steps == DELETED).sum()) == (3, 4)
    assert column + (steps != INSERTED).sum() == 80 and np.median(steps) > 90


def test_vague_posteriors_still_give_a_pair():
    chances = np.full((4, 5), 0.001, np.float32)
    chances[2, 1] = 0.02
    row, column, steps = best_path(chances)
    assert (row, column, steps.tolist()) == (2, 1, [2])
