import os
import subprocess
import sys
import threading
import tracemalloc
import warnings

import pytest
from Bio import SeqIO
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord

from hypsi.core.errors import HypsiError, HypsiWarning, InputError
from hypsi.core.sequence import split_header
from hypsi.core.targets import arrays_of, fingerprint_of
from hypsi.db.database import Database
from hypsi.io import limits, source, spool
from hypsi.io.queries import parse_queries
from hypsi.io.sequences.fasta import fasta_records
from hypsi.io.source import text_lines
from tests.io.sequence_samples import (
    COMPRESSORS,
    FASTA,
    PAIRS,
    SAVED_AS,
    SEQUENCE_FILES,
    STOCKHOLM,
    fasta_of,
    mutations,
    numbered,
    pairs_of,
    random_protein,
)

pytestmark = pytest.mark.filterwarnings("error::hypsi.core.errors.HypsiWarning")
GENE = ">gene\n" + "ACGTTGCA" * 9 + "\n"


@pytest.fixture
def load(tmp_path):
    def from_content(content, name="in"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return Database.open(tmp_path / name)

    return from_content


@pytest.fixture(params=[1 << 18, 50], ids=["one chunk", "many chunks"])
def any_chunks(request, monkeypatch):
    monkeypatch.setattr(source, "CHUNK_BYTES", request.param)


def test_the_example_agrees_with_biopython(example_database):
    with open(example_database) as stream:
        records = list(SeqIO.parse(stream, "fasta"))
    database = Database.open(example_database)
    assert pairs_of(database) == [(record.description, str(record.seq)) for record in records]
    assert pairs_of(Database.from_records(records)) == pairs_of(database)


@pytest.mark.parametrize("saved_as", SAVED_AS)
def test_a_file_as_people_save_it_gives_the_clean_result(load, any_chunks, saved_as):
    assert pairs_of(load(SAVED_AS[saved_as](FASTA))) == PAIRS


@pytest.mark.parametrize("kind", SEQUENCE_FILES)
def test_a_database_holds_what_the_same_file_gives_as_queries(load, kind):
    assert list(load(SEQUENCE_FILES[kind])) == list(parse_queries(SEQUENCE_FILES[kind]))


@pytest.mark.parametrize(
    "name", ["my proteins (1).fa", "é;$x*.txt", "plain.gz", "x.pin", "-x", os.fsdecode(b"\xe9")]
)
def test_the_file_name_does_not_matter(load, name):
    assert pairs_of(load(FASTA, name)) == PAIRS


@pytest.mark.parametrize("comment", ["", "; a note\n"], ids=["quick reader", "line reader"])
def test_harmless_characters_are_dropped_and_twins_kept(load, comment):
    sequence = PAIRS[0][1]
    text = f">a\tb\x01c\n{comment}{numbered(sequence.lower())}>a\nMU-O.B*ZJX**\n"
    assert pairs_of(load(text)) == [("a b c", sequence), ("a", "MUOBXZJX")]


def test_an_empty_record_is_skipped_by_name(load, any_chunks):
    with pytest.warns(HypsiWarning, match="in, line 10: sequence hollow is empty"):
        assert pairs_of(load(f"{FASTA}>hollow\n{FASTA}")) == 2 * PAIRS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "in: the file is empty"),
        ("\n\n", "in: there is no sequence"),
        ("MKWVTFISLL\n" * 20, "in: no FASTA header"),
        (f"{FASTA * 3}>late\nMK\nM?K\n{FASTA}", r"in, line 30: sequence late holds '\?'"),
        (GENE * 3, "sequence gene looks like DNA"),
        (STOCKHOLM, "Stockholm alignment, which can be a query"),
        ("HMMER3/f [3.3 | Nov 2019]\nNAME  x\n", "a profile, which can be a query"),
        (b"a.fa".ljust(257, b"\0") + b"ustar\0", "tar archive|binary file"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_bad_input_is_refused_with_its_place_and_cause(load, any_chunks, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_dna_among_proteins_gets_a_warning(load):
    with pytest.warns(HypsiWarning, match="1 of the sequences look like DNA or RNA; the first is gene"):
        assert len(load(FASTA + GENE + FASTA)) == 7


def test_long_records_are_read_up_to_the_limit(load):
    longest = "MKWVE" * (limits.SEQUENCE_RESIDUES // 5)
    assert load(FASTA + fasta_of([("titan", longest)]) + FASTA)[3].residues == longest
    with pytest.raises(InputError, match="line 10: sequence titan has 1,000,001 residues"):
        load(FASTA + fasta_of([("titan", longest + "A")]) + FASTA)


def test_an_endless_record_is_refused_by_name(load, monkeypatch):
    monkeypatch.setattr(limits, "RECORD_BYTES", 1000)
    monkeypatch.setattr(limits, "HEADER_CHARACTERS", 100)
    with pytest.raises(InputError, match="line 10: sequence titan does not end within the limits"):
        load(FASTA + ">titan\n" + "MKWVE\n" * 100_000)


def test_process_substitution_is_read():
    reading, writing = os.pipe()

    def feed():
        with open(writing, "wb") as pipe:
            pipe.write(COMPRESSORS["zstd"](FASTA.encode()))

    threading.Thread(target=feed).start()
    assert pairs_of(Database.open(f"/dev/fd/{reading}")) == PAIRS
    os.close(reading)


def test_a_large_database_moves_out_of_memory(tmp_path, monkeypatch):
    (tmp_path / "in").write_text(fasta_of([(f"p{n}", random_protein(2000, n)) for n in range(10)]) * 800)
    in_memory = Database.open(tmp_path / "in")
    monkeypatch.setattr(spool, "MEMORY_BYTES", 10_000)
    tracemalloc.start()
    on_disk = Database.open(tmp_path / "in")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < on_disk.residue_count / 3
    assert list(on_disk) == list(in_memory)
    assert fingerprint_of(on_disk) == fingerprint_of(in_memory)
    # One kind of array means one compiled form of each kernel.
    assert not any(array.flags.writeable for array in (*arrays_of(on_disk), *arrays_of(in_memory)))


def test_a_temporary_folder_that_fails_is_explained(load, monkeypatch, tmp_path):
    monkeypatch.setattr(spool, "MEMORY_BYTES", 100)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "gone"))
    with pytest.raises(HypsiError, match="set TMPDIR"):
        load(FASTA)


def test_records_in_memory_follow_the_rules_of_files():
    expected = [("a b", "MKW"), ("c", "MXE")]
    assert pairs_of(Database.from_records({"a b": "mk w*", "c": "M*E"})) == expected
    assert pairs_of(Database.from_records(iter(expected))) == expected
    assert pairs_of(Database.from_records(Database.from_records(expected))) == expected
    records = [SeqRecord(Seq("MKW"), "a", description="b"), SeqRecord(Seq("MXE"), "c")]
    assert pairs_of(Database.from_records(records)) == expected
    for bad, message in [
        ([], "no sequence"),
        (["MKW"], "not str"),
        ([("a", "M?")], "a holds"),
        ([("a", None)], "not NoneType"),
    ]:
        with pytest.raises(InputError, match=message):
            Database.from_records(bad)


def test_opening_fasta_imports_nothing_slow(example_database):
    script = (
        "import sys; from hypsi.db.database import Database; Database.open(sys.argv[1]);"
        "print([name for name in ('Bio', 'scipy', 'numba', 'zstandard') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script, example_database], text=True) == "[]\n"


def test_the_quick_reader_agrees_with_the_line_reader_on_damaged_files(load, any_chunks):
    warnings.simplefilter("ignore", HypsiWarning)
    agreed = 0
    for data in mutations(2 * FASTA.replace("é", "e").encode(), 600, seed=3):
        try:
            records = fasta_records(text_lines(data, "in"), "in", allow_bare=False)
            expected = [
                (*split_header(r.header or "unnamed"), r.letters().upper()) for r in records if r.letters()
            ]
        except InputError:
            expected = []
        try:
            found = [(protein.id, protein.description, protein.residues) for protein in load(data)]
        except InputError as error:
            found = expected if "binary file" in str(error) else []
        assert found == expected
        agreed += bool(found)
    assert agreed > 200
