"""Clusters and the word index change how soon a search ends, and not what it says of a hit."""

import random
import shutil
import subprocess
import warnings
from pathlib import Path

import pytest

import hypsi
from hypsi.core.alphabet import AMINO_ACIDS
from hypsi.core.errors import HypsiWarning, InputError
from hypsi.core.targets import arrays_of
from hypsi.db import blocks
from hypsi.db.clusters import scratch
from hypsi.db.clusters.greedy import greedy_representatives
from hypsi.db.clusters.table import tabled_representatives
from hypsi.db.database import Database
from hypsi.db.packing import pack
from tests.io.sequence_samples import PAIRS, SAVED_AS, fasta_of, mutations, pairs_of, random_protein

VERSION_2 = Path(__file__).parents[1] / "data" / "version2.hypsidb.xz"
# The filter's pass rate is then that of any large database.
LARGE = {"database_sequences": 10**6, "evalue": 1e-3, "iterations": 2, "threads": 1}


def changed(sequence, share, seed):
    draw = random.Random(seed)
    return "".join(draw.choice(AMINO_ACIDS) if draw.random() < share else letter for letter in sequence)


def leaders_of(sequences):
    return greedy_representatives(*arrays_of(Database.from_records(list(enumerate(sequences))))).tolist()


def test_close_relatives_join_the_longest_and_others_do_not(monkeypatch):
    monkeypatch.setattr(scratch, "_MEMORY_BYTES", 0)
    first, other = random_protein(400, 1), random_protein(300, 2)
    gapped = changed(first[:100] + first[112:250] + "WWWW" + first[250:], 0.2, 0)
    sequences = [gapped, other, first, first[150:260], first, changed(first, 0.85, 1)[1:], "M"]
    assert leaders_of(sequences) == [2, 1, 2, 2, 2, 5, 6]


@pytest.mark.parametrize("start", [0, 150, 320])
def test_a_domain_that_the_representative_lacks_keeps_a_protein_apart(start):
    first = random_protein(401, 1)
    assert leaders_of([first, first[:start] + random_protein(80, 3) + first[start + 80 : 400]]) == [0, 1]


@pytest.fixture(scope="module")
def packed(tmp_path_factory, small_database):
    folder = tmp_path_factory.mktemp("shortcuts")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "BLOCK_BYTES", 15_000)
        size, filtered = pack(small_database, folder / "clustered", cluster=True)
        pack(small_database, folder / "indexed", word_index=True)
        pack(small_database, folder / "both", cluster=True, word_index=True)
    assert filtered.residues < size.residues
    return folder


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize(
    ("form", "seeding"),
    [
        ("clustered", "diagonals"),
        ("clustered", "words"),
        ("clustered", "none"),
        ("indexed", "words"),
        ("both", "words"),
    ],
)
def test_the_report_is_that_of_the_plain_database(
    packed, small_database, example_query, monkeypatch, form, seeding, is_large
):
    query, plain = Database.open(example_query)[0], Database.open(small_database)
    expected = hypsi.search(
        query, plain, seeding=seeding if form == "clustered" else "diagonals", **LARGE
    ).hits
    if is_large:
        monkeypatch.setattr(blocks, "SMALL_BYTES", 0)
    database = Database.open(packed / form)
    assert list(hypsi.search(query, database, seeding=seeding, **LARGE).hits) == list(expected)
    assert len(expected) > 10
    assert list(database) == list(plain)


def test_only_representatives_are_filtered(run, packed, small_database, example_query):
    def entered(database):
        lines = run("search", example_query, database, "--iterations", 1, "--timings").stderr.splitlines()
        return next(int(line.split()[2]) for line in lines if line.startswith("prefilter"))

    assert entered(packed / "clustered") < entered(small_database)


def test_version_2_is_still_read():
    database = Database.open(VERSION_2)
    assert pairs_of(database) == [*PAIRS, ("twin", PAIRS[0][1])]
    hits = hypsi.search(PAIRS[0][1], database, seeding="words", **LARGE).hits
    assert [hit.index for hit in hits] == [0, 3]


NAMED = Database.from_records(
    [(name, "MKV") for name in ("sp|P1|A x", "b", "gnl|db|c", "d", "twice", "twice")]
)
TABLE = "centroid\tmember\nP1\tP1\nP1\tc\nsp|P1|A\tgnl|db|c\nd\tb\n"


def table_gives(tmp_path, content):
    (tmp_path / "table").write_bytes(content if isinstance(content, bytes) else content.encode())
    return tabled_representatives(NAMED, tmp_path / "table").tolist()


@pytest.mark.parametrize("saved_as", ["gzip", "crlf", "utf-16", "bom", "indented", "trailing spaces"])
def test_a_table_names_sequences_in_full_or_as_mmseqs_does(tmp_path, saved_as):
    assert table_gives(tmp_path, SAVED_AS[saved_as](TABLE)) == [0, 3, 0, 3, 4, 5]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("b\tnobody\n", "line 1: the database has no sequence nobody"),
        ("b\td\nP1\td\n", "line 2: d is in two clusters"),
        ("b\td\nd\tc\n", "line 2: d is in two clusters"),
        ("b\tb\nb\td\t0.9\n", "line 2: expected a representative and a member"),
        ("\n", "no cluster"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        table_gives(tmp_path, table)


def test_a_name_that_two_sequences_have_joins_neither(tmp_path):
    with pytest.warns(HypsiWarning, match="1 lines are not used"):
        assert table_gives(tmp_path, "b\ttwice\n") == list(range(6))


def test_a_short_name_that_is_another_s_whole_one_follows_the_table_s_style(tmp_path):
    targets = Database.from_records([(name, "MKV") for name in ("ucuc1", "uc1", "sp|P1|A", "gi|6")])
    for table, leaders in (("sp|P1|A\tuc1\n", [0, 2, 2, 3]), ("P1\tuc1\n1\t\n", [2, 1, 2, 1])):
        (tmp_path / "table").write_text(table)
        assert tabled_representatives(targets, tmp_path / "table").tolist() == leaders


def test_a_damaged_table_gives_clusters_or_a_clear_error(tmp_path):
    outcomes = set()
    for data in mutations(TABLE.encode(), 200, seed=7):
        try:
            with warnings.catch_warnings(action="ignore"):
                leaders = table_gives(tmp_path, data)
            assert [leaders[leader] for leader in leaders] == leaders
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


@pytest.mark.skipif(not shutil.which("mmseqs"), reason="needs MMseqs2")
def test_the_table_of_mmseqs_is_taken_as_it_is(run, tmp_path):
    names = (
        "sp|P1|A_B",
        "tr|Q2|C",
        "gi|5|ref|NP_1.1|",
        "gnl|db|x",
        "pdb|1ABC|A",
        "odd|name",
        "UniRef90_A0",
        "lcl|9",
        *("uc001abc.1", "ucz|y", "consensus_sp|P7|X", "emb|E1|n", "pir||S1", "pat|US|123|7", "ucuc1", "uc1"),
    )
    pairs = [(f"{name} title", changed(random_protein(200, n % 2), 0.02, n)) for n, name in enumerate(names)]
    (tmp_path / "in.fa").write_text(fasta_of(pairs))
    subprocess.run(
        ["mmseqs", "easy-linclust", "in.fa", "out", "tmp", "--threads", "1", "-v", "0"],
        cwd=tmp_path,
        check=True,
        capture_output=True,
    )
    done = run("makedb", tmp_path / "in.fa", tmp_path / "db", "--cluster-table", tmp_path / "out_cluster.tsv")
    assert "2 representatives" in done.stderr
    assert len(hypsi.search(pairs[0][1], tmp_path / "db", **LARGE).hits) == 8
