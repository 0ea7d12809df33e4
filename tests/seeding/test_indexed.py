"""The word index and its search, against loops over every window."""

import itertools
import math

import numpy as np
import pytest

from hypsi.core import tuning
from hypsi.core.alphabet import BACKGROUND, encode
from hypsi.profile.model import letter_weights
from hypsi.seeding.diagonals import UNITS_A_NAT
from hypsi.seeding.index_lookup import FLANK
from hypsi.seeding.indexed import IndexSeeder
from hypsi.seeding.word_index import WINDOW, WORD_PLACES, index_block
from tests.plain_hybrid import mutated, random_letters, random_profile


def has_seed(seeder, codes):
    scores, words, least_window, least_diagonal = seeder.query
    scores, words = scores.astype(int), set(map(tuple, words[:, :2].tolist()))
    padded, steps = np.pad(codes, FLANK + WINDOW, constant_values=31), np.arange(-FLANK, WINDOW + FLANK)
    least = int(least_diagonal + UNITS_A_NAT * math.log(max(len(codes), tuning.INDEX_SHORTEST)))
    for row, at in itertools.product({row for row, _ in words}, range(FLANK, len(padded) - FLANK - WINDOW)):
        a, b, c, d = letters = [int(padded[at + place]) for place in WORD_PLACES]
        if max(letters) < 20 and (row, ((a * 20 + b) * 20 + c) * 20 + d) in words:
            diagonal = scores[row + steps, padded[at + steps]]
            sums = np.cumsum([0, *diagonal])
            if (
                diagonal[FLANK:-FLANK].sum() >= least_window
                and (sums - np.minimum.accumulate(sums)).max() >= least
            ):
                return True
    return False


def seeded(seeder, targets):
    residues, offsets = np.concatenate(targets), np.cumsum([0, *map(len, targets)])
    index = np.concatenate([part.view(np.uint8) for part in index_block(residues, offsets)])
    return seeder.targets(index, residues, offsets).tolist()


def test_seeds_equal_those_of_a_plain_search():
    random = np.random.default_rng(3)
    profile = random_profile(random, 40)
    query, seeder = encode(profile.sequence), IndexSeeder(letter_weights(profile), 8.0)
    targets = [query[start : start + length] for start, length in random.integers(1, 14, (60, 2)) * [2, 1]]
    targets += [mutated(random, query, 0.5, indels=3) for _ in range(10)]
    targets += [random.integers(26, size=60, dtype=np.uint8) for _ in range(10)] + [random_letters(random, 1)]
    expected = [n for n, codes in enumerate(targets) if has_seed(seeder, codes)]
    assert seeded(seeder, targets) == expected
    assert 10 < len(expected) < 70


def test_a_seed_depends_on_no_other_target():
    """Many copies fill the lanes several times over, and one target alone has fewer entries than lanes."""
    random = np.random.default_rng(5)
    profile = random_profile(random, 60)
    query, seeder = encode(profile.sequence), IndexSeeder(letter_weights(profile))
    kinds = [query[start : start + length] for start, length in random.integers((0, 4), (45, 16), (12, 2))]
    has = [bool(seeded(seeder, [each])) for each in kinds]
    order = random.integers(len(kinds), size=1000)
    assert seeded(seeder, [kinds[n] for n in order]) == [place for place, n in enumerate(order) if has[n]]
    assert has == [has_seed(seeder, each) for each in kinds] and set(has) == {False, True}


def test_the_neighbours_are_the_best_words_and_their_share_is_as_set():
    seeder = IndexSeeder(letter_weights(random_profile(np.random.default_rng(4), 240)))
    rows, words, scores = seeder.query.words.T
    letters = np.array(np.unravel_index(np.arange(20**4), (20,) * 4))
    for row in np.unique(rows)[::30]:
        every = sum(
            seeder.query.scores[row + place, each].astype(int)
            for place, each in zip(WORD_PLACES, letters, strict=True)
        )
        assert np.flatnonzero(every >= scores.min()).tolist() == sorted(words[rows == row])
        assert every[words[rows == row]].tolist() == scores[rows == row].tolist()
    assert BACKGROUND[letters[:, words]].prod(axis=0).sum() / 240 == pytest.approx(
        tuning.INDEX_WORD_SHARE, rel=0.4
    )
