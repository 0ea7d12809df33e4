import io
import sys
import tracemalloc
import warnings

import pytest
from Bio import SeqIO

from hypsi.core.errors import HypsiWarning, InputError
from hypsi.core.msa import Msa
from hypsi.core.sequence import Protein
from hypsi.db.packing import pack
from hypsi.io import limits
from hypsi.io.queries import checked_queries, parse_queries, read_queries
from tests.io.sequence_samples import (
    A2M,
    A3M,
    ALIGNED_FASTA,
    ALIGNMENT_FILES,
    FASTA,
    GENBANK,
    GENPEPT,
    PAIRS,
    SAVED_AS,
    SEQUENCE_FILES,
    UNIPROT,
    fasta_of,
    mutations,
    numbered,
    pairs_of,
    random_protein,
)

pytestmark = pytest.mark.filterwarnings("error::hypsi.core.errors.HypsiWarning")
ALL_FILES = SEQUENCE_FILES | ALIGNMENT_FILES
SEQUENCE = PAIRS[0][1]


@pytest.fixture
def read(tmp_path):
    def from_content(content, **options):
        (tmp_path / "in").write_bytes(content if isinstance(content, bytes) else content.encode())
        return list(read_queries(tmp_path / "in", **options))

    return from_content


def test_fasta_gives_its_records(read):
    assert pairs_of(read(FASTA)) == PAIRS


@pytest.mark.parametrize("saved_as", SAVED_AS)
@pytest.mark.parametrize("kind", ALL_FILES)
def test_a_file_as_people_save_it_gives_the_clean_result(read, kind, saved_as):
    msa = kind in ALIGNMENT_FILES
    assert read(SAVED_AS[saved_as](ALL_FILES[kind]), msa=msa) == read(ALL_FILES[kind], msa=msa)


@pytest.mark.parametrize("header", [">x\n", "> x \n", "; a comment\n>x\n# another\n! and another\n", ""])
@pytest.mark.parametrize(
    "body",
    [
        SEQUENCE + "*",
        SEQUENCE.lower(),
        numbered(SEQUENCE.lower()) + "//",
        " ".join(SEQUENCE),
        "-.".join(SEQUENCE),
    ],
    ids=["stop", "lower case", "numbered", "spaced", "gaps"],
)
def test_harmless_characters_are_dropped(read, header, body):
    assert read(header + body) == [Protein("x" if header else "Query_1", "", SEQUENCE)]


def test_rare_letters_are_kept_and_an_inner_stop_keeps_its_place(read):
    assert read(">x\nMUOBZJX*K\u00a0W\u200b**")[0].residues == "MUOBZJXXKW"


def test_case_masks_only_on_request(read):
    assert read(">x\nMKww-\nw 6 LLe*")[0].masked == ()
    assert read(">x\nMKww-\nw 6 LLe*", lower_case_masks=True) == [
        Protein("x", "", "MKWWWLLE", ((2, 5), (7, 8)))
    ]


def test_twins_and_nameless_records_are_all_kept(read):
    assert pairs_of(read(">a\nMK\n>a\nMW\n>\nMF\n")) == [("a", "MK"), ("a", "MW"), ("Query_3", "MF")]


def test_control_characters_in_a_header_become_spaces(read):
    assert read(">a\x01b\tc\x1b[0m\nMK")[0] == Protein("a", "b c [0m", "MK")


def test_an_empty_record_is_skipped_by_name(read):
    with pytest.warns(HypsiWarning, match="in, line 3: sequence hollow is empty"):
        assert pairs_of(read(">a\nMK\n>hollow\n*\n>b\nMW")) == [("a", "MK"), ("b", "MW")]


def test_many_empty_records_do_not_flood_the_terminal(read):
    with pytest.warns(HypsiWarning) as caught:
        read(">e\n" * 500 + ">a\nMK")
    assert len(caught) == 21
    assert "480 more" in str(caught[-1].message)


def test_a_sequence_above_the_first_header_is_not_lost_in_silence(read):
    with pytest.warns(HypsiWarning, match="line 1: the sequence above the first header"):
        assert pairs_of(read(f"{SEQUENCE}\n{FASTA}")) == PAIRS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "in: the file is empty"),
        ("\n \n# only this\n", "in: there is no sequence"),
        (">a\nMK\n>b c\nMK\nM?K\n", r"in, line 5: sequence b holds '\?'"),
        (">a\nMK>b\nMK\n", "line 2: .* a header must start its own line"),
        (">a\nMKß\n", "line 2: sequence a holds 'ß'"),
        (">a\nACG\n>gene\n" + "ACGTTGCAN" * 9, "line 3: sequence gene looks like DNA"),
        ("acguugca" * 9, "looks like DNA or RNA"),
        ("this is not a sequence\n", "line 1: not a format that hypsi reads"),
        ("hello world\n", "'hello world' is no sequence"),
        (f"Myoglobin\n{SEQUENCE}\n", "'Myoglobin' is no sequence"),
        ("Met Lys Trp Val Thr\n", "is no sequence"),
        ("2 4\nA         MKWV\nB         MRWV\n", "PHYLIP"),
        ("@read\nACGT\n+\nIIII\n", "'@' is no amino acid"),
        ("<!DOCTYPE html>\n<p\n>Not found", "a web page"),
        ("{\\rtf1\n>a\nMK}", "rich text"),
        (b"PK\x03\x04\n>a\nMK", "zip archive"),
        (bytes(range(256)), "a binary file"),
        (GENPEPT[:-30], "line 1: the entry is cut short"),
        (UNIPROT[:-3] + UNIPROT, "line 1: the entry is cut short"),
        (GENPEPT + FASTA, "line 16: this sequence lies outside any entry"),
        (GENBANK.replace(" CDS ", " RNA "), "CD000002.1 is DNA or RNA without a CDS.*--translate"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_bad_input_is_refused_with_its_place_and_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("sequence", ["A" * 50, "GA" * 40, "N" * 50, "GATTACA", "CTGA" * 10 + "MKWLE"])
def test_proteins_of_few_letters_are_not_taken_for_dna(read, sequence):
    assert read(sequence)[0].residues == sequence


@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize(
    ("odd", "message", "kept"),
    [("GCCAGTCACGGTCCAACTGG", "looks like DNA", True), ("MKWVE" * 200_001, "above the limit", False)],
    ids=["like DNA", "too long"],
)
def test_one_odd_record_stops_no_batch(read, place, odd, message, kept):
    pairs = [("a", "MKWVE"), ("b", "MRWLE")]
    pairs.insert(place, ("odd", odd))
    with pytest.warns(HypsiWarning, match=f"sequence odd .*{message}"):
        found = pairs_of(read("".join(f">{name}\n{letters}\n" for name, letters in pairs)))
    assert found == [pair for pair in pairs if kept or pair[0] != "odd"]


@pytest.mark.parametrize("lines", ["MKW05VE", "MKW 05 VE", "MKW05\nVE", "MKW\n05VE"])
def test_digits_that_are_no_numbering_are_named(read, lines):
    with pytest.warns(HypsiWarning, match="line [23]: sequence damaged holds the digits '05'"):
        assert read(f">damaged\n{lines}\n")[0].residues == "MKWVE"


@pytest.mark.parametrize("lines", ["101 MKW\n104 VE", "MKW 103\nVE 105", "1MKW\n4VE5", "  3  5\nMKW 3 VE"])
def test_numbering_is_dropped_in_silence(read, lines):
    assert read(f">a\n{lines}\n")[0].residues == "MKWVE"


def test_a_packed_database_is_no_query(tmp_path, example_query):
    pack(example_query, tmp_path / "db")
    with pytest.raises(InputError, match="packed database, not a query"):
        list(read_queries(tmp_path / "db"))


def test_long_records_are_read_up_to_the_limit(read):
    longest = "MKWVE" * (limits.SEQUENCE_RESIDUES // 5)
    assert read(f">titan\n{longest}")[0].residues == longest
    with pytest.raises(
        InputError, match="sequence titan has 1,000,001 residues, above the limit of 1,000,000"
    ):
        read(f">titan\n{longest}A")


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("HEADER_CHARACTERS", f">{'x' * 101}\nMK"),
        ("RECORD_LINES", ">x\n" + "M\n" * 101),
        ("RECORD_BYTES", UNIPROT),
    ],
)
def test_other_limits_are_enforced(read, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 100)
    with pytest.raises(InputError, match=r"line 1: .* limit"):
        read(content)


@pytest.mark.parametrize(
    ("text", "format_name", "description"),
    [
        (GENPEPT, "genbank", "made-up protein with a title on two lines"),
        (UNIPROT, "swiss", "Made-up protein"),
    ],
    ids=["genpept", "uniprot"],
)
def test_flat_files_agree_with_biopython(read, text, format_name, description):
    record = SeqIO.read(io.StringIO(text), format_name)
    assert read(text + text) == 2 * [Protein(record.id, description, str(record.seq))]


def test_a_nucleotide_entry_gives_its_translations(read):
    assert pairs_of(read(GENBANK)) == [
        ("EF1.1 first enzyme", "MKWVTFISLL"),
        ("CD000002.1_cds3", "MDEFHIKPQR"),
    ]


def test_an_alignment_run_as_separate_queries_gets_one_warning(read):
    with pytest.warns(HypsiWarning, match="--msa") as caught:
        assert [query.residues for query in read(ALIGNED_FASTA)] == ["MKWVTFISLLE", "MRDWVISILE", "KEWITFLSL"]
    assert len(caught) == 1


@pytest.mark.parametrize("text", [A3M, A2M, A3M + "\0" + A2M + "\0"], ids=["a3m", "a2m", "several"])
def test_insertions_show_that_fasta_is_an_alignment(read, text):
    with pytest.warns(HypsiWarning, match="--msa"):
        assert read(text) == read(text, msa=True)


def test_masked_sequences_of_one_length_are_no_alignment(read):
    assert pairs_of(read(">a\nMKWVee\n>b\nMKWVe\n>c\nMKWVE\n")) == [
        ("a", "MKWVEE"),
        ("b", "MKWVE"),
        ("c", "MKWVE"),
    ]


def test_a_string_is_read_like_a_file():
    assert pairs_of(parse_queries(FASTA)) == PAIRS


def test_checking_finds_a_late_error_before_any_query_is_given(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(f"{FASTA * 50}>last\nM?\n".encode())))
    with pytest.raises(InputError, match=r"standard input, line \d+: sequence last"), checked_queries("-"):
        pytest.fail("the queries were given")


def test_checked_standard_input_can_be_read_again(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(FASTA.encode())))
    with checked_queries("-") as queries:
        assert (len(queries), pairs_of(queries), pairs_of(queries)) == (3, PAIRS, PAIRS)


def test_memory_does_not_grow_with_the_number_of_queries(tmp_path):
    record = fasta_of([("x", random_protein(4000, 0))], width=4000)
    peaks = []
    for count in (400, 3000):
        (tmp_path / "in").write_text(record * count)
        tracemalloc.start()
        with checked_queries(tmp_path / "in") as queries:
            assert sum(1 for _ in queries) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


@pytest.mark.parametrize("kind", ALL_FILES)
def test_damaged_files_give_usable_queries_or_one_clear_line(read, kind):
    warnings.simplefilter("ignore", HypsiWarning)
    outcomes = set()
    for number, data in enumerate(mutations(ALL_FILES[kind].encode(), 400, seed=2)):
        try:
            for query in read(data, msa=number % 2 == 0, master=2 if number % 5 == 0 else None):
                codes = query.on_master_columns().codes[0] if isinstance(query, Msa) else query.codes
                assert codes.max() < 26
            outcomes.add("read")
        except InputError as error:
            assert "/in" in str(error)
            assert len(str(error).splitlines()) == 1
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
