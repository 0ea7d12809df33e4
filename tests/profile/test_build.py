import numpy as np
import pytest

from hypsi.core import tuning
from hypsi.core.alphabet import BACKGROUND, GAP, UNKNOWN, decode, encode
from hypsi.core.errors import InputError, OptionError
from hypsi.core.msa import Msa
from hypsi.core.options import Options
from hypsi.core.sequence import Protein
from hypsi.profile.build import profile_from_msa, profile_from_sequence, with_options
from hypsi.profile.evidence import gather_evidence
from hypsi.profile.matrix import load_matrix
from hypsi.profile.model import MD, MI, MM, Profile, information_bits
from hypsi.profile.recipe import choose_recipe
from hypsi.profile.rows import diverse_rows, identities, row_weights
from tests.plain_hybrid import mutated, random_letters


def recipe(**keywords):
    return choose_recipe(Options(**keywords))


def alignment(*rows):
    return Msa("family", ("row",) * len(rows), rows)


def family_with_a_loop(count=30):
    random = np.random.default_rng(0)
    master = random_letters(random, 120)
    rows = [decode(mutated(random, master, 0.2)) for _ in range(count)]
    rows = [row[:60] + ("---" + row[63:] if n % 2 else "gsg" + row[60:]) for n, row in enumerate(rows)]
    return alignment(decode(master), *rows)


def test_blosum62_and_its_usual_costs_give_the_known_numbers():
    usual = recipe(gap_open=11, gap_extend=1)
    assert usual.matrix.scale == pytest.approx(0.3176, abs=1e-4)
    assert usual.uniform_transitions()[[0, 1, 2, 4, 6]] == pytest.approx(
        [0.8602, 0.07, 0.07, 0.7279, 0.7279], abs=2e-4
    )


def test_a_matrix_file_equals_the_named_matrix(tmp_path):
    from Bio.Align import substitution_matrices

    (tmp_path / "mine").write_text(str(substitution_matrices.load("PAM70")))
    assert load_matrix(tmp_path / "mine").rows == load_matrix("pam70").rows
    (tmp_path / "mine").write_text("A R\nA 1 x\n")
    with pytest.raises(InputError, match="line 2"):
        load_matrix(tmp_path / "mine")
    with pytest.raises(OptionError, match="BLOSUM62"):
        load_matrix("BLOSUM63")


def test_every_profile_conserves_weight():
    random = np.random.default_rng(1)
    profile = Profile("any", "ACDEF", random.random((5, 20)), random.random((5, 7)))
    assert profile.weights @ BACKGROUND == pytest.approx(1)
    assert np.add.reduceat(profile.transitions, [0, 3, 5], axis=1) == pytest.approx(1)
    with pytest.raises(ValueError, match="read-only"):
        profile.transitions[0, 0] = 2
    with pytest.raises(InputError):
        Profile("any", "A", -np.ones((1, 20)), np.ones((1, 7)))


@pytest.mark.parametrize("width", [1, 31, 64, 100])
def test_identities_equal_a_plain_count(width):
    codes = np.random.default_rng(width).choice(np.uint8([0, 1, UNKNOWN, GAP]), (6, width))
    known = codes < 20
    agreeing = ((codes[:, None] == codes) & known[:, None]).sum(axis=2)
    assert identities(codes) == pytest.approx(agreeing / np.maximum(known.sum(axis=1), 1)[:, None])


def test_copies_share_one_weight():
    first, second = random_letters(np.random.default_rng(2), (2, 200))
    assert row_weights(np.array([first, second, second, second])) == pytest.approx([1, 1 / 3, 1 / 3, 1 / 3])


def test_a_deep_alignment_keeps_its_first_rows_and_its_diverse_ones():
    random = np.random.default_rng(3)
    master, stranger = random_letters(random, (2, 150))
    rows = np.array([master, master, *(mutated(random, master, 0.8) for _ in range(60)), stranger])
    assert diverse_rows(rows, 100).tolist() == [0, *range(2, 63)]
    kept = diverse_rows(rows, 20).tolist()
    assert kept[:5] == [0, 2, 3, 4, 5] and kept[-1] == 62 and len(kept) <= 20


def test_gap_moves_are_counted_between_a_rows_ends_only():
    msa = alignment("ACDEFG", "-CkkD--G", "AC----")
    evidence = gather_evidence(msa.codes, msa.insertions, np.ones(3))
    assert evidence.depth.tolist() == [2, 3, 2, 1, 1, 2]
    assert np.argwhere(evidence.taken).tolist() == [[1, 0], [1, 2], [2, 1], [3, 3]]
    assert evidence.chances[:, 0].tolist() == [1, 1, 1, 0, 0, 0]


@pytest.mark.parametrize("prior", ["matrix", "context"])
def test_gaps_are_cheap_where_the_family_has_them(prior):
    specific = profile_from_msa(family_with_a_loop(), recipe(prior=prior))
    opening = specific.transitions[:, MI] + specific.transitions[:, MD]
    assert abs(opening.argmax() - 59) <= 3
    assert opening.max() > 5 * np.median(opening)
    uniform = with_options(specific, Options(gap_costs="uniform"))
    assert np.ptp(uniform.transitions[:, MM]) == 0
    assert (uniform.probabilities == specific.probabilities).all()
    assert (
        with_options(uniform, Options(gap_costs="position-specific")).transitions == specific.transitions
    ).all()


def test_profiles_are_softened_but_short_ones_stay_sharp():
    letters = decode(random_letters(np.random.default_rng(4), 300))
    long, short = (
        profile_from_sequence(Protein("q", "", letters[:n]), recipe(matrix="PAM30")) for n in (300, 5)
    )
    assert information_bits(long.probabilities).mean() == pytest.approx(
        tuning.MATRIX_PRIOR.most_bits, rel=0.05
    )
    assert short.probabilities == pytest.approx(
        load_matrix("PAM30").conditionals[encode(letters[:5])], abs=1e-6
    )


@pytest.mark.parametrize("prior", ["matrix", "context"])
def test_masked_and_unknown_columns_score_nothing(prior):
    profile = profile_from_sequence(Protein("q", "", "MKWXHCYLDE", ((6, 8),)), recipe(prior=prior))
    assert profile.sequence == "MKWXHCYLDE"
    assert np.flatnonzero(information_bits(profile.probabilities) < 1e-9).tolist() == [3, 6, 7]
