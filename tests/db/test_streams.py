"""A database that is read block by block gives what the same database gives in memory."""

import functools
import os
import shutil
import warnings

import numpy as np
import pytest

import hypsi
from hypsi.core.errors import HypsiWarning, InputError
from hypsi.core.targets import arrays_of, fingerprint_of
from hypsi.db import blocks, fasta_blocks
from hypsi.db.blast.membership import Membership
from hypsi.db.copies import current_copy
from hypsi.db.database import Database, blast_record, open_database, store_of
from hypsi.db.packing import pack
from hypsi.io import source
from tests.db.blast.test_blast_database import write_volume
from tests.io.sequence_samples import (
    COMPRESSORS,
    FASTA,
    PAIRS,
    SAVED_AS,
    fasta_of,
    mutations,
    pairs_of,
    random_protein,
)


@pytest.fixture
def stream(monkeypatch):
    """After a call, every file counts as large, and has blocks of this size."""

    def start(block_bytes):
        monkeypatch.setattr(blocks, "SMALL_BYTES", 0)
        monkeypatch.setattr(blocks, "BLOCK_BYTES", block_bytes)

    return start


def written(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def outcome(path):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            return list(Database.open(path)), sorted(str(each.message) for each in caught)
        except InputError as error:
            return str(error)


@pytest.mark.parametrize("saved_as", SAVED_AS)
@pytest.mark.parametrize("block_bytes", [100, 1 << 20])
def test_a_file_as_people_save_it_gives_the_clean_result(tmp_path, stream, saved_as, block_bytes):
    stream(block_bytes)
    database = Database.open(written(tmp_path / "in", SAVED_AS[saved_as](FASTA)))
    assert store_of(database).size is None
    assert pairs_of(database) == PAIRS


def test_the_vector_parser_agrees_with_the_line_reader(tmp_path, monkeypatch):
    monkeypatch.setattr(fasta_blocks, "_SLOW_BYTES", 1)
    monkeypatch.setattr(source, "CHUNK_BYTES", 300)
    every_letter = f">all {'long ' * 30}\r\nabcdefghijklmnopqrstuvwxyz*{random_protein(200, 1)} -.~*\r\n\n*\n"
    read = 0
    for number, data in enumerate(mutations((FASTA + every_letter + FASTA).encode(), 400, seed=6)):
        path = written(tmp_path / "in", data)
        expected = outcome(path)
        with monkeypatch.context() as patch:
            patch.setattr(blocks, "SMALL_BYTES", 0)
            patch.setattr(blocks, "BLOCK_BYTES", 20 + number)
            assert outcome(path) == expected
        read += not isinstance(expected, str)
    assert read > 100


@pytest.mark.parametrize("compress", [bytes, COMPRESSORS["gzip"]])
def test_a_late_fault_is_found_by_the_pass_and_named_by_its_line(tmp_path, stream, compress):
    stream(50_000)
    database = Database.open(written(tmp_path / "in", compress(f"{FASTA * 3000}>late\nM?K\n".encode())))
    with pytest.raises(InputError, match=f"line {3000 * FASTA.count(chr(10)) + 2}: sequence late"):
        hypsi.search(PAIRS[0][1], database, iterations=1, threads=2)


def test_a_file_that_changes_between_rounds_is_refused(tmp_path, stream):
    stream(100)
    database = Database.open(written(tmp_path / "in", FASTA))
    written(tmp_path / "in", FASTA + FASTA)
    with pytest.raises(InputError, match="changed while it was being searched"):
        len(database)


@pytest.fixture(scope="module")
def forms(tmp_path_factory, small_database):
    folder = tmp_path_factory.mktemp("forms")
    pack(small_database, folder / "packed")
    write_volume(folder / "blast", pairs_of(Database.open(small_database)))
    written(folder / "compressed", COMPRESSORS["zstd"](small_database.read_bytes()))
    shutil.copy(small_database, folder / "plain")
    return folder


@functools.cache
def in_memory(path, **options):
    database = Database.open(path)
    queries = [database[n] for n in (0, 40, 41)]
    return queries, [hypsi.search(query, database, iterations=2, threads=1, **options) for query in queries]


@pytest.mark.parametrize("form", ["plain", "compressed", "blast", "packed"])
@pytest.mark.parametrize("threads", [1, 3])
def test_a_group_on_a_stream_finds_what_each_query_finds_in_memory(
    forms, small_database, stream, form, threads
):
    plain, (queries, expected) = Database.open(small_database), in_memory(small_database, evalue=100)
    assert len(plain) > 150, "the filter's pass rate should depend on the count"
    stream(3000)
    database = Database.open(forms / form)
    results = list(hypsi.search_many(queries, database, iterations=2, threads=threads, evalue=100))
    assert [list(each.hits) for each in results] == [list(each.hits) for each in expected]
    assert (len(database), database.residue_count) == (len(plain), plain.residue_count)
    assert fingerprint_of(database) == fingerprint_of(plain)
    assert [database[hit.index].id for hit in results[1].hits] == [hit.id for hit in results[1].hits]
    assert all(map(np.array_equal, arrays_of(database), arrays_of(plain)))


def test_a_batch_reads_each_block_once_a_round_and_not_before(run, forms, stream, monkeypatch, tmp_path):
    queries = written(tmp_path / "q", fasta_of(pairs_of(Database.open(forms / "plain"))[:5]))
    search = ("search", queries, forms / "plain", "--iterations", 1, "--format", "json", "--threads", 1)
    expected, parsed, parse = run(*search).stdout, [], fasta_blocks.fasta_block
    stream(20_000)
    monkeypatch.setattr("hypsi.db.fasta_stream.fasta_block", lambda *given: parsed.append(1) or parse(*given))
    assert run(*search, "--output", tmp_path / "out").exit_code == 0
    assert (tmp_path / "out").read_text() == expected
    assert len(parsed) == -(-(forms / "plain").stat().st_size // 20_000)
    assert run(*search).stdout == expected


@pytest.mark.parametrize("form", ["plain", "compressed", "packed"])
@pytest.mark.parametrize("is_large", [False, True])
def test_only_kept_targets_are_searched_and_counted(forms, stream, form, is_large):
    subset = Database.from_records(
        [pair for pair in pairs_of(Database.open(forms / "plain")) if "GTP" in pair[0]]
    )
    if is_large:
        stream(3000)
    kept = open_database(forms / form, narrow=Membership("seqid", frozenset(each.id for each in subset)))
    found, expected = (hypsi.search(subset[3], each, iterations=1).hits for each in (kept, subset))
    assert list(found) == list(expected) != []
    assert list(kept) == list(subset)


def test_a_position_leads_to_its_blast_record(tmp_path, stream):
    write_volume(tmp_path / "db", [(f"p{n} x", "" if n == 4 else random_protein(50, n)) for n in range(12)])
    (tmp_path / "part.pal").write_text("DBLIST db\nFIRST_OID 3\n")
    stream(160)
    database = Database.open(tmp_path / "part")
    with pytest.warns(HypsiWarning, match="p4 is empty"):
        assert [blast_record(database, n)[1] for n in range(len(database))] == [2, 3, *range(5, 12)]


def test_a_copy_is_used_only_while_it_is_current(tmp_path, monkeypatch):
    fasta = written(tmp_path / "db.fasta", FASTA)
    assert current_copy(fasta) is None
    (tmp_path / "elsewhere").mkdir()
    pack(fasta, tmp_path / "elsewhere" / "db.hdb")
    monkeypatch.setenv("HYPSI_DATABASES", str(tmp_path / "elsewhere"))
    assert current_copy(fasta) == str(tmp_path / "elsewhere" / "db.hdb")
    monkeypatch.delenv("HYPSI_DATABASES")
    pack(fasta, tmp_path / "db.fasta.hypsidb")
    before = fasta.stat()
    os.utime(fasta)
    assert current_copy(fasta) == f"{fasta}.hypsidb"
    written(fasta, FASTA.replace("L", "I", 1))
    os.utime(fasta, ns=(before.st_atime_ns, before.st_mtime_ns))
    with pytest.warns(HypsiWarning, match="is not used"):
        assert current_copy(fasta) is None


def test_a_cut_single_round_lists_the_head_of_the_whole_one(run, example_query, small_database, tmp_path):
    search = ("search", example_query, small_database, "--iterations", 1, "--format", "tsv", "--max-hits", 4)
    quick, whole = run(*search), run(*search, "--checkpoint", tmp_path / "saved")
    assert quick.stdout == whole.stdout != ""
    assert quick.stderr == whole.stderr and "included" in whole.stderr


def test_jumping_alignment_makes_no_copy_of_a_stream(forms, stream):
    rows = f">a\n{Database.open(forms / 'plain')[40].residues[:50]}\n"
    rows += rows.replace(">a", ">b").replace("L", "I")
    expected = hypsi.jump(rows, forms / "plain", threads=1).hits
    stream(9000)
    database = Database.open(forms / "plain")
    assert hypsi.jump(rows, database, threads=1).hits == expected != ()
    assert store_of(database).gathered is None
