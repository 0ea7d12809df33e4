"""The kernels of Pass Two against plain recurrences."""

import itertools

import numpy as np
import pytest

from hypsi.align.elements import UNPAIRED, LinkCosts, chain_pieces, element_pieces

BOUNDS = np.array([0, 12, 13, 20, 34])
GAP_COSTS = np.array([[0.5, 0.2], [3.0, 0.6], [1.0, 0.1], [0.8, 0.3]])


def random_case(seed, least=0.5, most=15):
    random = np.random.default_rng(seed)
    scores, codes = random.normal(-0.4, 1, (26, 45)), random.integers(20, size=34).astype(np.uint8)
    return scores, codes, element_pieces(scores, codes, BOUNDS, GAP_COSTS, least, most)


def smith_waterman(pair_scores, opening, extension):
    best = np.zeros(np.add(pair_scores.shape, 1))
    for i, j in itertools.product(*(range(1, size) for size in best.shape)):
        gaps = [best[i - k, j] - k * extension for k in range(1, i + 1)]
        gaps += [best[i, j - k] - k * extension for k in range(1, j + 1)]
        best[i, j] = max(0, best[i - 1, j - 1] + pair_scores[i - 1, j - 1], max(gaps) - opening)
    return best.max()


@pytest.mark.parametrize("seed", range(4))
def test_pieces_score_what_they_pair_and_the_best_is_optimal(seed):
    scores, codes, pieces = random_case(seed)
    used = set()
    for (start, end, first, last, element), score, columns in zip(*pieces, strict=True):
        pairs = [(c, first + at) for at, c in enumerate(columns[: last - first]) if c != UNPAIRED]
        assert (pairs[0], pairs[-1]) == ((start, first), (end - 1, last - 1))
        gaps = [gap for step in np.diff(pairs, axis=0) for gap in step - 1 if gap]
        cost = len(gaps) * GAP_COSTS[element, 0] + sum(gaps) * GAP_COSTS[element, 1]
        assert score == pytest.approx(sum(scores[codes[j], i] for i, j in pairs) - cost)
        assert used.isdisjoint(pairs)
        used.update(pairs)
    for element, (first, last) in enumerate(itertools.pairwise(BOUNDS)):
        own = pieces.scores[pieces.spans[:, 4] == element]
        assert len(own) <= 15
        assert own.max() == pytest.approx(smith_waterman(scores[codes[first:last]], *GAP_COSTS[element]))


@pytest.mark.parametrize("seed", range(8))
def test_the_chain_is_the_best_over_all_edges(seed):
    pieces, costs = random_case(seed)[2], LinkCosts(0.3, 1.0, 0.2, 2.0, 3.0, 0.5)

    def bridge(a, b):
        return costs.skip * min(a, b) + (costs.gap_open + costs.gap_extend * abs(a - b)) * (a != b)

    def cost(u, v):
        on_query, on_target = v[0] - u[1], v[2] - u[3]
        if on_query < 0:
            return np.inf
        if on_target >= 0:
            return min(costs.duplication, bridge(on_query, on_target))
        back = min(costs.rearrangement, costs.wrap + bridge(on_query, on_target + 34))
        return costs.duplication if u[4] == v[4] else back

    best = []
    for v, score in zip(pieces.spans, pieces.scores, strict=True):
        best.append(score + max([0, *(f - cost(u, v) for u, f in zip(pieces.spans, best, strict=False))]))
    numbers, totals = chain_pieces(pieces, 34, costs)
    paid = sum(cost(*step) for step in itertools.pairwise(pieces.spans[numbers]))
    assert totals[-1] == pytest.approx(max(best)) == pieces.scores[numbers].sum() - paid


def test_no_piece_gives_no_chain():
    assert len(chain_pieces(random_case(0, least=99)[2], 34, LinkCosts(*[1.0] * 6))[0]) == 0
