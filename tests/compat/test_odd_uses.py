"""Uses of the two stand-in commands that are rare, and that the real programs allow."""

from pathlib import Path

import numpy as np
import pytest

from hypsi.db import blocks
from hypsi.db.files import OpenFile
from hypsi.db.packed_layout import read_directory
from hypsi.db.packing import pack
from tests.db.test_packed_search import changed
from tests.io.sequence_samples import fasta_of, random_protein

QUERY = random_protein(100, 1)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("q.fa").write_text(fasta_of([("q", QUERY), ("r", changed(QUERY, 0.1, 9))]))
    Path("db.fa").write_text(fasta_of([(f"t{n}", changed(QUERY, 0.3, n)) for n in range(4)]))


def test_outfmt_20_has_one_line_of_names_above_the_rows_of_10(run):
    def table(format):
        return run("psiblast", "-query", "q.fa", "-db", "db.fa", "-outfmt", format).stdout

    assert table("20 delim=; qaccver evalue") == "qaccver;evalue\n" + table("10 delim=; qaccver evalue")
    assert table("20").splitlines()[0].startswith("qaccver,saccver,pident,")


def test_a_long_flag_of_jackhmmer_may_be_cut_short(run):
    done = run("jackhmmer", "-N1", "--noa", "--se", 1, "--tbl=hits", "-o", "--dom", "q.fa", "db.fa")
    assert done.exit_code == 0 and "t3 " in Path("hits").read_text() and Path("--dom").exists()
    assert "--dom is ambiguous" in run("jackhmmer", "--dom", 1, "q.fa", "db.fa").stderr


def test_jackhmmer_searches_a_query_that_looks_like_dna(run):
    done = run("jackhmmer", "-N", 1, "-", "db.fa", stdin=">designed\nGATCAGTTCAGGCATGCA\n")
    assert done.exit_code == 0 and "searched as protein" in done.stderr and done.stdout.endswith("[ok]\n")


def test_jackhmmer_goes_on_while_known_targets_bring_new_domains(run):
    """The far copies are in reach only once the profile has learned from the middle ones."""
    middle = changed(QUERY, 0.4, 1)
    far = changed(middle, 0.6, 2)
    pairs = [(f"t{n}", changed(middle, 0.05, n) + random_protein(30, n + 50) + far) for n in range(3)]
    Path("db.fa").write_text(fasta_of(pairs))
    lines = run(
        "jackhmmer", "--noali", "--incdomE", 1e-12, "-", "db.fa", stdin=f">q\n{QUERY}\n"
    ).stdout.splitlines()
    new = [int(line.split()[-1]) for line in lines if line.startswith("@@ New targets")]
    rows = [int(line.split()[4]) for line in lines if line.startswith("@@ New alignment")]
    assert (new, rows) == ([3, 0, 0], [4, 7, 7])


@pytest.mark.parametrize(
    ("section", "is_large"), [("residues", False), ("residues", True), ("headers", True)]
)
def test_jackhmmer_leaves_a_damaged_copy_for_its_original(run, monkeypatch, section, is_large):
    expected = run("jackhmmer", "-N", 2, "q.fa", "db.fa").stdout
    pack("db.fa", "db.hdb")
    data = np.fromfile("db.hdb", np.uint8)
    data[read_directory(OpenFile("db.hdb")).sections[section].start] ^= 1
    data.tofile("db.hdb")
    if is_large:
        monkeypatch.setattr(blocks, "SMALL_BYTES", 0)
    done = run("jackhmmer", "-N", 2, "q.fa", "db.fa")
    assert (done.exit_code, done.stdout) == (0, expected)
    assert "db.hdb: the packed database is damaged" in done.stderr and "db.fa is searched" in done.stderr
    assert run("jackhmmer", "q.fa", "db.hdb").exit_code == 1
