import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from hypsi.align import chain
from hypsi.align.chain import architecture_flags, best_chain, permutation_strength
from hypsi.core.hits import Alignment


def piece(on_protein, on_family, evalue=1e-20, family="f"):
    spans = dict(
        zip(("target_start", "target_end", "query_start", "query_end"), on_protein + on_family, strict=True)
    )
    rows = {"query_row": "", "target_row": "", "midline": "", "posteriors": b""}
    return Alignment(query_id=family, target_id="p", score=0, log_evalue=math.log(evalue), **spans, **rows)


def in_a_row(*family_spans):
    return [piece((100 * n, 100 * n + 90), span) for n, span in enumerate(family_spans)]


@pytest.mark.parametrize(
    ("family_spans", "flags"),
    [
        ([], ()),
        ([(0, 90)], ()),
        ([(0, 90), (100, 190), (200, 290)], ()),
        ([(0, 100), (85, 190)], ()),
        ([(0, 90), (5, 90), (0, 80)], ("repeat",)),
        ([(0, 90), (100, 190), (0, 90)], ("repeat",)),
        ([(100, 190), (0, 105)], ("circular-permutation",)),
        ([(100, 190), (200, 290), (0, 90)], ("circular-permutation",)),
        ([(200, 290), (100, 190), (0, 90)], ()),
        ([(100, 190), (100, 190), (0, 90)], ("repeat", "circular-permutation")),
    ],
)
def test_flags_follow_the_order_on_the_family(family_spans, flags):
    pieces = in_a_row(*family_spans)
    assert architecture_flags(pieces) == architecture_flags(pieces[::-1]) == flags


@pytest.mark.parametrize("second", [(100, 190), (0, 90)])
def test_a_piece_must_be_significant_alone(second):
    first = piece((0, 90), (100, 190), 1e-200)
    assert architecture_flags([first, piece((100, 190), second, 0.02)]) == ()
    assert architecture_flags([first, piece((100, 190), second, 1e-5)])


def test_strength_is_what_the_weaker_piece_adds():
    pieces = [piece((0, 90), (100, 190), 1e-30), piece((100, 190), (0, 90), 1e-8)]
    assert permutation_strength(pieces) == pytest.approx(math.log(chain.SIGNIFICANT_EVALUE / 1e-8))
    assert permutation_strength(in_a_row((0, 90), (100, 190))) == 0


def test_the_chain_is_the_best_of_all_subsets():
    def worth(pieces):
        steps = list(itertools.pairwise(pieces))
        if any(chain.same_stretch(*step) for step in steps):
            return -math.inf
        earned = sum(math.log(chain.SIGNIFICANT_EVALUE) - each.log_evalue for each in pieces)
        return earned - sum(chain._COSTS[chain._step(*step)] for step in steps)

    random = np.random.default_rng(0)
    for _ in range(30):
        starts = sorted(random.choice(400, 7, replace=False))
        columns, decades = random.choice([0, 60, 120], 7), random.uniform(1, 5, 7)
        pieces = [
            piece((start, start + 60), (column, column + 60), 10**-decade, random.choice(["f", "g"]))
            for start, column, decade in zip(starts, columns, decades, strict=True)
        ]
        strong = [each for each in pieces if each.evalue < chain.SIGNIFICANT_EVALUE]
        subsets = (subset for size in range(8) for subset in itertools.combinations(strong, size))
        assert worth(best_chain(pieces)) == pytest.approx(max(map(worth, subsets)))


def test_a_weak_end_gives_way_to_a_neighbour_and_a_strong_one_does_not():
    def with_midline(base, midline):
        return replace(base, midline=midline, target_row="A" * len(midline))

    neighbour = with_midline(piece((100, 170), (0, 70), family="g"), "A" * 70)
    overrun, rival = (with_midline(piece((0, 145), (0, 145), 1e-40), "A" * 100 + end * 45) for end in " A")
    assert best_chain([neighbour, overrun]) == (overrun, neighbour)
    assert chain.seam(overrun, neighbour) == pytest.approx(100, abs=3)
    assert best_chain([neighbour, rival]) == (rival,)
