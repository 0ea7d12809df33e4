"""The whole engine, with its filter, seeds and bands, is held to a search that has none of them."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import hypsi
from hypsi.core import tuning
from hypsi.core.alphabet import decode
from hypsi.core.options import Options
from hypsi.engine import search_once
from hypsi.methods.iterate.method import start_profile
from hypsi.stats.null_model import null_probabilities, null_tiles, protein_likeness
from tests import exhaustive_search, plain_hybrid
from tests.engine.test_domains import pairs_of
from tests.plain_hybrid import mutated, random_letters, random_profile

# The engine promises every alignment from this score up. Weaker ones may lack a seed.
PROMISED = 25.0


def family(random):
    query = random_letters(random, 130)

    def relative(start, identity):
        flanks = random_letters(random, (2, 40))
        return np.concatenate([flanks[0], mutated(random, query[start:], identity, indels=5), flanks[1]])

    return query, [relative(10 * (n % 5), 0.05 * (n % 8)) for n in range(16)]


def rearranged(random):
    query = random_letters(random, 150)
    halves = [[mutated(random, half, 0.4, indels=1) for half in (query[:75], query[75:])] for _ in range(8)]
    swapped = [np.concatenate([b, random_letters(random, 30), a]) for a, b in halves[:4]]
    parted = [np.concatenate([a, random_letters(random, 25 * n), b]) for n, (a, b) in enumerate(halves[4:])]
    return query, swapped + parted


def repeats(random):
    unit = random_letters(random, 55)

    def copies(count):
        return np.concatenate([mutated(random, unit, 0.75, indels=1) for _ in range(count)])

    return copies(3), [copies(count) for count in (1, 2, 3, 4, 5)]


def peptides(random):
    query = random_letters(random, 14)
    return query, [
        np.insert(random_letters(random, 90), 9 * n, mutated(random, query, 0.8)) for n in range(10)
    ]


def has_no_long_gap(local):
    """Only the best domain bridges a gap that costs more than the X-drop. Later ones come in two pieces."""
    return np.abs(np.diff([i - j for i, j in sorted(local.pairs)])).max() < 25


def expected_score(found, codes):
    """docs/method.md, under "Bias"."""
    share = tuning.NULL_SHARE
    mixed = -math.log((1 - share) * math.exp(-found.plain) + share * math.exp(-found.corrected))
    return mixed - tuning.MIXING_COST - tuning.NULL_COST * protein_likeness(null_tiles(codes), codes)


def searched(query, targets, bias_correction):
    # Without its rows, a profile has no near relatives, whose scores are BLOSUM62's.
    profile = replace(start_profile(decode(query), Options()), msa=None)
    database = hypsi.Database.from_records([("t", decode(each)) for each in targets])
    options = Options(bias_correction=bias_correction, database_sequences=2000, evalue=1e4, threads=1)
    return profile, {hit.index: hit.domains for hit in search_once(profile, database, options)}


def test_the_exhaustive_recurrence_is_the_plain_one():
    random = np.random.default_rng(0)
    profile, codes = random_profile(random, 9), random_letters(random, 8)
    weights = plain_hybrid.cell_weights(profile, codes)
    assert np.log1p(exhaustive_search.forward(profile, weights)) == pytest.approx(
        plain_hybrid.forward(profile, codes)
    )
    paths = plain_hybrid.paths_from(profile, weights, 2, 1)
    ways = sum(weight for weight, pairs in paths if pairs[-1] == (7, 5))
    assert exhaustive_search.backward(profile, weights, (7, 5))[2, 1] == pytest.approx(ways)


@pytest.mark.parametrize("bias_correction", [False, True])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("case", [family, rearranged, repeats, peptides])
def test_every_local_alignment_is_found_with_its_score(case, seed, bias_correction, monkeypatch):
    monkeypatch.setattr("hypsi.engine.rescoring.motifs.Motifs.apply", lambda *_: None)
    query, targets = case(np.random.default_rng(seed))
    (profile, found), compared = searched(query, targets, bias_correction), 0
    for index, codes in enumerate(targets):
        if decode(query) in decode(codes):
            continue
        null = null_probabilities(codes) if bias_correction else None
        expected = list(exhaustive_search.local_alignments(profile, codes, null, 9.0))
        strong = expected[:1] + [each for each in expected[1:] if each.corrected >= PROMISED]
        promised = strong[:1] + list(itertools.takewhile(has_no_long_gap, strong[1:]))
        for local in promised if index in found or (expected and expected[0].corrected > 15) else ():
            domain = max(
                found[index], key=lambda each: len({(i - 1, j - 1) for i, j in pairs_of(each)} & local.pairs)
            )
            score = expected_score(local, codes) if bias_correction else local.corrected
            assert domain.score == pytest.approx(score, abs=tuning.SMALL_SHORTFALL, rel=tuning.SHORTFALL)
            assert len({(i - 1, j - 1) for i, j in pairs_of(domain)} & local.pairs) >= 0.9 * len(local.pairs)
            compared += 1
        assert sum(each.score >= PROMISED + 2 for each in found.get(index, ())) <= len(strong)
    assert compared >= 4
