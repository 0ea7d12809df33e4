import io
import random

import numpy as np
import pytest
from Bio import AlignIO

from hypsi.core.alphabet import AMINO_ACIDS
from hypsi.core.errors import InputError, OptionError
from hypsi.core.msa import Msa
from hypsi.io import limits
from hypsi.io.alignments.writers import SUFFIXES, format_msa, kind_for_path
from hypsi.io.queries import read_queries
from tests.io.sequence_samples import A2M, A3M, ALIGNED_FASTA, CLUSTAL, ROWS, STOCKHOLM, peer


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "in").write_text(text)
        return list(read_queries(tmp_path / "in", **{"msa": True} | options))

    return from_text


def random_msa(seed):
    generator = random.Random(seed)
    master = "".join(generator.choices(AMINO_ACIDS, k=30))

    def inserted():
        return "".join(generator.choices(AMINO_ACIDS.lower(), k=generator.choice([0] * 9 + [1, 4])))

    rows = [
        inserted() + "".join(generator.choice([x, x, "-", "W"]) + inserted() for x in master)
        for _ in range(6)
    ]
    headers = ("q the query", "twin", "twin other", "twin_2", "#=GF <b>", "//", "é")
    return Msa("q", headers, (master, *rows))


def test_every_column_is_kept_though_the_first_row_has_gaps(read):
    assert read(ALIGNED_FASTA) == [Msa("a", ("a first", "b", "c/3-11"), ROWS)]
    assert read(STOCKHOLM, msa=False) == [Msa("family", ("a first", "b", "c/3-11"), ROWS)]
    assert read(CLUSTAL, msa=False) == [Msa("a", ("a", "b", "c/3-11"), ROWS)]


@pytest.mark.parametrize("text", [A3M, A2M], ids=["a3m", "a2m"])
def test_lower_case_is_inserted_and_annotation_is_no_row(read, text):
    assert read(text) == [Msa("a", ("a", "b", "c"), ("MKWVTFIS", "MRdeWV--IS", "q-KWITFLSl"))]


@pytest.mark.parametrize(
    "change",
    [
        str.lower,
        lambda row: row[:4].lower() + row[4:],
        lambda row: row.replace("-", "."),
        lambda row: row.lower().replace("-", "."),
    ],
)
def test_case_and_dots_in_aligned_fasta_change_nothing(read, change):
    assert read("".join(f">x\n{change(row)}\n" for row in ROWS))[0].rows == ROWS


def test_stops_do_not_shift_columns(read):
    assert read(">a\nMK*W*\n>b\nMKEW\n")[0].rows == ("MKXW", "MKEW")
    assert read(">a\nMKW*-\n>b\nMKEWF\n")[0].rows == ("MKW--", "MKEWF")


@pytest.mark.parametrize("text", [STOCKHOLM, CLUSTAL, A3M + "\0"], ids=["stockholm", "clustal", "a3m"])
def test_several_alignments_are_several_queries(read, text):
    assert read(text * 3) == read(text) * 3


@pytest.mark.parametrize("title", ["MUSCLE (3.8) multiple sequence alignment", "CLUSTAL O(1.2.4)", "CLUSTAL"])
def test_clustal_rows_may_share_a_name_or_sound_like_a_title(read, title):
    (msa,) = read(f"{title}\n\ntwin MK\ntwin MR\nclustal M-\n\ntwin WV\ntwin WI\nclustal WL\n")
    assert msa.rows == ("MKWV", "MRWI", "M-WL")


@pytest.mark.parametrize("master", [3, "3", "c", "c/3-11"])
def test_the_master_is_chosen_by_number_or_name(read, master):
    (msa,) = read(ALIGNED_FASTA, msa=False, master=master)
    assert (msa.name, msa.rows) == ("c/3-11", (ROWS[2], ROWS[0], ROWS[1]))


def test_a_chosen_master_keeps_the_residues_that_it_inserts(read):
    assert read(A3M, master="b")[0].rows == ("MRDEWV--IS", "MK--WVTFIS", "q-K--WITFLSl")
    assert read(A3M, master="c")[0].rows == ("Q-KWITFLSL", "-MKWVTFIS-", "-MRdeWV--IS-")


@pytest.mark.parametrize(
    ("text", "master", "message"),
    [
        (STOCKHOLM, 0, "has rows 1 to 3"),
        (STOCKHOLM, 4, "has rows 1 to 3"),
        (STOCKHOLM, "z", "has no row named 'z'"),
        (">a\n--\n>b\nMK\n", None, "the master row, a, has no residues"),
        (">a\n--\n>b\n--\n", None, "the alignment has no residues"),
        (">a\nMKW\n>b\nMKW\n>c\nMK\n", None, "line 5: sequence c has 2 columns, but a has 3"),
        (A3M + ">d\nMKwWV\n", None, "line 12: sequence d has 4 columns, but a has 8"),
        (STOCKHOLM[:-3], None, "line 1: the alignment is cut short"),
        (STOCKHOLM[:-3] + STOCKHOLM, None, "line 1: the alignment is cut short"),
        (STOCKHOLM.replace("ISILE", "IS?LE"), None, r"line 12: sequence b holds '\?'"),
        ("# STOCKHOLM 1.0\n//\n", None, "the alignment has no rows"),
        (CLUSTAL[: CLUSTAL.rindex("c/3")], None, "line 6: sequence c/3-11 has 6 columns"),
        (">a\nACGTACGTAC-T\n>b\nACGTACGTACGT\n", None, "looks like DNA"),
    ],
    ids=lambda value: repr(value)[-20:],
)
def test_a_bad_alignment_is_refused_with_its_cause(read, text, master, message):
    with pytest.raises(InputError, match=message):
        read(text, master=master)


@pytest.mark.parametrize("text", [STOCKHOLM, CLUSTAL, ALIGNED_FASTA], ids=["stockholm", "clustal", "fasta"])
@pytest.mark.parametrize(("limit", "value"), [("ALIGNMENT_ROWS", 2), ("ALIGNMENT_CHARACTERS", 30)])
def test_size_limits_are_enforced(read, monkeypatch, text, limit, value):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=f"limit of {value} "):
        read(text)


@pytest.mark.parametrize("kind", SUFFIXES)
@pytest.mark.parametrize("seed", range(5))
def test_what_is_written_reads_back(read, kind, seed):
    msa = random_msa(seed)
    (again,) = read(format_msa(msa, kind))
    assert again.on_master_columns().rows == msa.rows
    renamed = ("q the query", "twin", "twin_3 other", "twin_2", "_#=GF <b>", "_//", "é")
    assert again.headers == (renamed if kind == "stockholm" else msa.headers)


@pytest.mark.parametrize("kind", ["stockholm", "fasta"])
def test_biopython_reads_what_is_written(kind):
    msa = random_msa(0)
    letters = np.array(
        [list(str(record.seq)) for record in AlignIO.read(io.StringIO(format_msa(msa, kind)), kind)]
    )
    assert np.array_equal(
        Msa("", msa.headers, tuple(map("".join, letters[:, letters[0] != "-"]))).codes, msa.codes
    )


def test_hmmer_builds_a_model_on_the_marked_columns(tmp_path):
    (tmp_path / "in.sto").write_text(format_msa(random_msa(0), "stockholm"))
    peer("hmmbuild", "--hand", "--amino", "--cpu", 0, tmp_path / "out.hmm", tmp_path / "in.sto")
    model = (tmp_path / "out.hmm").read_text()
    assert "LENG  30\n" in model
    assert "NSEQ  7\n" in model


def test_the_file_name_chooses_the_format():
    assert [kind_for_path(f"x{suffix}") for suffix in SUFFIXES.values()] == list(SUFFIXES)
    assert [kind_for_path(name) for name in ("a.b/X.FASTA", "x", "x.txt")] == [
        "fasta",
        "stockholm",
        "stockholm",
    ]
    with pytest.raises(OptionError, match="must be one of"):
        format_msa(random_msa(0), "nexus")
