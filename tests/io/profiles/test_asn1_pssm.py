import numpy as np
import pytest

from hypsi.core.alphabet import AMINO_ACIDS, BACKGROUND, encode
from hypsi.core.errors import InputError
from hypsi.io.profiles import asn1_text
from hypsi.io.profiles.asn1_pssm import format_asn1
from hypsi.io.profiles.asn1_text import parse_values
from hypsi.profile.matrix import load_matrix
from tests.profile_samples import random_profile, read_one

ROWS = "-ABCDEFGHIKLMNPQRSTVWXYZU*OJ"
BLOSUM62 = load_matrix("BLOSUM62")


def scores_only(scores, rows=28, by_row=False, query='ncbieaa "{}"', identifier="local id 1", title="t"):
    table = np.full((len(scores), rows), -32768)
    table[:, [ROWS.index(acid) for acid in AMINO_ACIDS]] = scores
    numbers = ", ".join(map(str, (table.T if by_row else table).ravel()))
    return (
        f"PssmWithParameters ::= {{ pssm {{ numRows {rows}, numColumns {len(scores)}, -- a comment\n"
        f'byRow {str(by_row).upper()}, query seq {{ id {{ {identifier} }}, descr {{ title "{title}" }},\n'
        f"inst {{ seq-data {query.format(AMINO_ACIDS)} }} }}, finalData {{ scores {{ {numbers} }} }} }} }}"
    )


@pytest.mark.parametrize(("rows", "by_row", "factor"), [(28, False, 1), (26, True, 1), (28, False, 100)])
def test_scores_alone_give_probabilities_in_any_unit_and_layout(rows, by_row, factor):
    profile = read_one(scores_only(factor * BLOSUM62.scores, rows, by_row))
    np.testing.assert_allclose(profile.probabilities, BLOSUM62.conditionals, rtol=0.1)


def test_masked_columns_are_background():
    scores = BLOSUM62.scores.copy()
    scores[3], scores[4] = -1, -32768
    np.testing.assert_allclose(read_one(scores_only(scores)).probabilities[3:5], [BACKGROUND] * 2)


def test_the_query_may_be_hexadecimal_and_wrapped():
    digits = "".join(f"{ROWS.index(acid):02X}" for acid in AMINO_ACIDS)
    text = scores_only(BLOSUM62.scores, query=f"ncbistdaa '{digits[:7]}\n{digits[7:]}'H")
    assert read_one(text).sequence == AMINO_ACIDS


@pytest.mark.parametrize(
    ("identifier", "title", "names"),
    [
        ('local str "Query_1"', 'P1 a ""long""\n title', ("P1", 'a "long" title')),
        ('local str "mine"', "a title", ("mine", "a title")),
        ('swissprot { name "A_B", accession "P2" }', "a title", ("P2", "a title")),
        ("local id 1", "", ("sample", "")),
    ],
)
def test_names(identifier, title, names):
    profile = read_one(scores_only(BLOSUM62.scores, identifier=identifier, title=title))
    assert (profile.id, profile.description) == names


def test_a_written_checkpoint_reads_back_from_its_ratios():
    profile = random_profile(1, 100, description='says "{}" -- ' * 12 + "é")
    read = read_one(format_asn1(profile))
    assert (read.id, read.sequence) == (profile.id, profile.sequence)
    assert read.description == profile.description.replace("é", "?")
    np.testing.assert_allclose(read.probabilities, profile.probabilities, rtol=1e-7)


def test_a_column_of_zero_ratios_takes_its_letters_matrix_row():
    text = scores_only(np.zeros((20, 20))).replace("finalData { scores", "intermediateData { freqRatios")
    np.testing.assert_allclose(read_one(text).probabilities, BLOSUM62.conditionals[encode(AMINO_ACIDS)])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("numColumns 20", "numColumns 21", "560 numbers, and not 21 columns"),
        ("numColumns 20", "numColumns 4000000000", "100,000 columns"),
        ("numRows 28", "isProtein FALSE", "nucleotides"),
        ("WYV", "WY", "20 columns, but its query 19"),
        ("finalData", "other", "neither"),
        ("inst {", "inst % {", "line 3: unexpected '%'"),
        ("inst {", "inst " + "{" * 100_000, "line 3: .*nested more than 100"),
    ],
    ids=range(7),
)
def test_faults_are_named(old, new, message):
    with pytest.raises(InputError, match=message):
        read_one(scores_only(BLOSUM62.scores).replace(old, new))


def test_the_number_of_values_is_limited(monkeypatch):
    monkeypatch.setattr(asn1_text, "MOST_VALUES", 10)
    assert len(list(parse_values("{ 1, 2, 3 } " * 9, "x"))) == 9
    with pytest.raises(InputError, match="more than 10 values"):
        list(parse_values("{" + "1, " * 11, "x"))
