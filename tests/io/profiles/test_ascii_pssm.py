import re

import numpy as np
import pytest

from benchmarks.pssm_scale import agreement, psiblast_pssm, scores_of
from hypsi.core.alphabet import AMINO_ACIDS, BACKGROUND
from hypsi.core.errors import HypsiWarning, InputError
from hypsi.core.msa import Msa
from hypsi.core.options import Options
from hypsi.io.profiles.ascii_pssm import format_ascii_pssm
from hypsi.io.profiles.asn1_pssm import format_asn1
from hypsi.io.profiles.blast_matrices import BLAST_MATRICES
from hypsi.io.profiles.pssm_scores import ungapped_statistics
from hypsi.profile.build import profile_from_msa
from hypsi.profile.matrix import load_matrix
from hypsi.profile.recipe import choose_recipe
from tests.profile_samples import family, needs, random_profile, read_one

BLOSUM62 = load_matrix("BLOSUM62")


def alignment(rows):
    return Msa("family", tuple(f"row{n}" for n in range(len(rows))), tuple(rows))


def written(rows, **options):
    return format_ascii_pssm(profile_from_msa(alignment(rows), choose_recipe(Options(**options))))


def table(scores, letters=AMINO_ACIDS):
    """Fields of three characters, and no percentages."""
    rows = [f"{n + 1:5} A  " + "".join(f"{score:3.0f}" for score in row) for n, row in enumerate(scores)]
    return "\n".join([" " * 11 + "  ".join(letters), *rows, "", "   K   Lambda", ""])


def test_scores_that_touch_and_columns_in_another_order():
    scores = 3 * BLOSUM62.scores
    assert "-12-12" in table(scores)
    profile = read_one(table(scores[:, ::-1], AMINO_ACIDS[::-1]))
    np.testing.assert_allclose(profile.probabilities, BLOSUM62.conditionals, rtol=0.1)


def test_a_table_without_its_footer_is_read_with_a_warning():
    with pytest.warns(HypsiWarning, match="position 20; the PSSM may be cut short"):
        assert len(read_one(table(BLOSUM62.scores).partition("\n\n")[0])) == 20


@pytest.mark.parametrize(
    ("pattern", "replacement", "message"),
    [
        (r"\n    3 .*", "", "line 6: expected position 3"),
        (r"(\n    3 .{80}).*", r"\1", "line 6: expected 40 numbers"),
        (r"(\n    3 . +)\S+", r"\1x", "line 6: expected 40 numbers"),
        (" R ", " A ", "line 3: .*20 amino acids"),
    ],
)
def test_a_fault_is_named_with_its_line(pattern, replacement, message):
    with pytest.raises(InputError, match=message):
        read_one(re.sub(pattern, replacement, format_ascii_pssm(random_profile(1, 5))))


def test_a_lone_sequence_gets_the_rows_of_its_matrix():
    assert np.abs(scores_of(written([AMINO_ACIDS])) - BLOSUM62.scores).max() <= 1


def test_percentages_are_weighted_and_unknown_letters_score_nothing():
    rows = [line.split() for line in written(["AXC", "AXD", "-XC", "-XC"]).splitlines()[3:6]]
    assert rows[0][22] == "100" and set(rows[1][2:42]) == {"0"}
    assert sorted(map(int, rows[2][22:42]))[-3] == 0 and 25 < int(rows[2][22 + 3]) <= 50


def test_the_pseudocount_option_softens_the_scores():
    rows = family(1, 20)
    assert scores_of(written(rows, pseudocount=200)).std() < scores_of(written(rows, pseudocount=2)).std()


def test_both_pssm_formats_hold_the_same_scores():
    profile = profile_from_msa(alignment(family(1, 20)), choose_recipe())
    through_asn1 = format_ascii_pssm(read_one(format_asn1(profile)))
    np.testing.assert_array_equal(scores_of(through_asn1), scores_of(format_ascii_pssm(profile)))


def test_blosum62_has_its_published_statistics():
    columns = np.repeat(BLOSUM62.scores.astype(int), np.rint(5000 * BACKGROUND).astype(int), axis=0)
    np.testing.assert_allclose(ungapped_statistics(columns), [0.3176, 0.134, 0.4012], rtol=0.005)


@needs("psiblast")
@pytest.mark.parametrize("matrix", BLAST_MATRICES)
def test_each_matrix_has_psiblasts_units_and_statistics(matrix):
    rows = family(3, 5, 200)
    texts = psiblast_pssm(alignment(rows), matrix), written(rows, matrix=matrix)
    assert 0.8 <= np.polyfit(*(scores_of(text).ravel() for text in texts), 1)[0] <= 1.25
    theirs, ours = (np.array(re.findall(r"PSI \w+ +(\S+) +(\S+)", text), float) for text in texts)
    np.testing.assert_allclose(ours, theirs, rtol=0.25)


@needs("psiblast")
@pytest.mark.parametrize("rows", [2, 6, 30, 300])
def test_scores_are_on_psiblasts_scale(rows):
    members = [row if n % 4 < 3 else "-" * 30 + row[30:] for n, row in enumerate(family(rows, rows))]
    correlation, slope = agreement(alignment(members))
    assert correlation >= 0.9 and 0.8 <= slope <= 1.25


@needs("psiblast")
@pytest.mark.parametrize("rows", [["MKLAAGDEST", "MRLSAGDDSS"], ["WWCHKLMAAG", "WWCHRLMSAG"]])
def test_the_layout_is_psiblasts_with_narrow_and_wide_fields(rows):
    def shape(text):
        """Where each word ends, with the words that are no numbers."""
        lines = [line for line in text.split("\n") if not line.startswith("Standard")]
        return [[(w.end(), re.sub(r"-?\d+", "0", w[0])) for w in re.finditer(r"\S+", line)] for line in lines]

    theirs = psiblast_pssm(alignment(rows))
    assert shape(written(rows)) == shape(theirs)
    assert read_one(theirs).sequence == rows[0]
