import numpy as np
import pytest
from scipy.stats import gumbel_r

from hypsi.core import tuning
from hypsi.core.alphabet import GAP, decode, encode
from hypsi.core.options import Options
from hypsi.methods.iterate.method import start_profile
from hypsi.profile.model import letter_weights
from hypsi.seeding.diagonal_kernels import LETTERS, lay_out, table_space
from hypsi.seeding.diagonals import (
    SATURATED,
    UNITS_A_NAT,
    DiagonalSeeder,
    jump_cost,
    lane_width,
    needed_scores,
)
from hypsi.seeding.select import filter_for, widening
from hypsi.seeding.words import WordSeeder
from hypsi.simd.jit import read_only
from hypsi.simd.target import VECTOR_BYTES
from tests.plain_hybrid import cell_weights, forward, mutated, random_letters, random_profile


def joined(targets):
    return np.concatenate(targets), np.cumsum([0, *map(len, targets)])


def selector_for(profile, options, share):
    passing, share = filter_for(profile, options).passing, share * widening(profile)
    return lambda residues, offsets: passing(residues, offsets[:-1], offsets[1:], share)[0]


def plain_diagonals(profile, codes):
    units = np.rint(UNITS_A_NAT * np.log(cell_weights(profile, codes))).clip(-64, 63) * (codes < 20)
    units = np.pad(units, ((0, 8), (-len(codes) % 8, 0)))
    jump, wait = (round(UNITS_A_NAT * cost) for cost in (jump_cost(len(profile)), tuning.WAITING_COST))
    lanes = np.arange(len(units)) // lane_width(len(profile))
    sums, waiting, best = np.zeros(len(units)), np.zeros(lanes[-1] + 1), 0
    for letters, column_scores in enumerate(units.T, 1):
        sums = np.concatenate([[0], sums[:-1]]) + column_scores
        if letters % 2 == 0:
            sums = sums.clip(0, 255)
        if letters % 8 == 4:
            sums = np.maximum(sums, waiting[lanes])
        if letters % 8 == 0:
            best = max(best, sums.max())
            for lane in range(len(waiting)):
                reachable = sums[(lanes == lane) | (lanes == lane - 1)].max()
                waiting[lane] = max(waiting[lane] - wait, reachable - jump)
    return best / UNITS_A_NAT


def test_the_tables_of_every_length_fit_their_room():
    for columns in (*range(1, 4000), 100_000):
        width, space = lane_width(columns), table_space(columns)
        tiles, lanes = lay_out(read_only(np.zeros(20 * columns, np.int8)), columns, width, (0, 0), space)
        assert LETTERS**2 * tiles * width * lanes + VECTOR_BYTES <= len(space.pairs)


@pytest.mark.parametrize("count", [1, 2, 301])
def test_a_target_scores_the_same_whichever_runs_beside_it(count):
    random = np.random.default_rng(count)
    seeder = DiagonalSeeder(letter_weights(random_profile(random, 90)))
    targets = [
        random_letters(random, length) for length in random.choice([3, 40, 47, 300, 9000, 20000], count)
    ]
    assert seeder.scores(*joined(targets)).tolist() == [seeder.scores(*joined([each]))[0] for each in targets]


def test_thresholds_are_those_of_a_gumbel_between_and_beyond_the_decoys():
    moments, shares = np.array([[[6, 1.0], [8, 1.2], [7, 1.6]]] * 3), np.array([0.01, 1e-12, 2])
    # Halfway between decoys, the moments are halfway. A mean never falls, and a spread stays at its last
    # value.
    lengths, means, spreads = [16, 128, 512, 4096], np.array([4, 7, 8, 8]), np.array([1, 1.1, 1.4, 1.6])
    scales = spreads * np.sqrt(6) / np.pi
    expected = [gumbel_r.isf(share, means - np.euler_gamma * scales, scales) for share in shares[:2]]
    assert needed_scores(moments, np.array(lengths), shares) == pytest.approx(
        np.minimum([*expected, np.zeros(4)], SATURATED)
    )


@pytest.mark.parametrize("columns", [1, 2, 16, 31, 32, 33, *range(48, 860, 29), 1000, 1144, 1145, 1528, 1700])
def test_diagonals_equal_the_plain_sums(columns):
    random = np.random.default_rng(columns)
    profile = random_profile(random, columns)
    query = encode(profile.sequence)
    targets = [random.integers(GAP, size=length, dtype=np.uint8) for length in (1, 2, 8, 9, 50, 151)]
    # Short copies cross every border between lanes and tiles; the whole query saturates.
    targets += [query[start : start + 13] for start in range(0, columns, 27)] + [query]
    scores = DiagonalSeeder(letter_weights(profile)).scores(*joined(targets))
    assert scores.tolist() == [plain_diagonals(profile, codes) for codes in targets]


@pytest.mark.parametrize("size", [2, 3, 4])
def test_a_word_seed_is_the_best_stretch_of_its_diagonal(size):
    random = np.random.default_rng(size)
    profile = random_profile(random, 80)
    codes = np.concatenate(
        [random_letters(random, 30), encode(profile.sequence[20:45]), random_letters(random, 9)]
    )
    seeder = WordSeeder(profile, size, None)
    (score,), ((column, position),) = seeder.ungapped(codes, np.array([0]), np.array([len(codes)]))
    sums = np.cumsum([0, *np.diagonal(np.log(cell_weights(profile, codes)), 10)])
    assert score == pytest.approx((sums - np.minimum.accumulate(sums)).max(), abs=1e-3)
    assert position - column == 10
    gapped = seeder.gapped(codes, int(column), int(position), 20.0)
    assert gapped == pytest.approx(forward(profile, codes).max(), abs=2)


def test_one_word_alone_is_no_seed():
    profile = random_profile(np.random.default_rng(0), 40)
    words = profile.sequence[5:8], profile.sequence[15:18]
    targets = [encode(f"{words[0]}{'X' * gap}{words[1]}") for gap in (8, 7)]
    scores = WordSeeder(profile, 3, 3.0).scores(*joined(targets))
    assert scores[0] == 0 < scores[1]


@pytest.mark.parametrize("seeding", ["words", "diagonals"])
def test_relatives_pass_and_few_others(seeding):
    random = np.random.default_rng(7)
    profile = random_profile(random, 150)
    relatives = [mutated(random, encode(profile.sequence), 0.05, indels=4) for _ in range(40)]
    others = [random_letters(random, length) for length in random.integers(50, 900, 2000)]
    select = selector_for(profile, Options(seeding=seeding), 0.02)
    assert len(select(*joined(relatives))) >= 39
    assert 2 < len(select(*joined(others))) < 2 * 0.02 * len(others)


def test_a_long_profile_scores_a_target_the_same_in_any_batch():
    random = np.random.default_rng(5)
    profile = random_profile(random, 1300)
    targets = [random_letters(random, length) for length in (70_000, 9, 140_000, *[900] * 200, 1)]
    seeder = DiagonalSeeder(letter_weights(profile))
    alone = [seeder.scores(*joined([codes]))[0] for codes in targets]
    assert seeder.scores(*joined(targets)).tolist() == alone
    assert len(set(alone)) > 10


def test_very_cheap_gaps_widen_the_filter():
    random = np.random.default_rng(6)
    query, targets = (
        decode(random_letters(random, 150)),
        joined([random_letters(random, 200) for _ in range(500)]),
    )
    usual, cheap = (
        len(selector_for(start_profile(query, options), options, 0.01)(*targets))
        for options in (Options(), Options(prior="matrix", gap_open=5))
    )
    assert usual < 25 and cheap == 500
