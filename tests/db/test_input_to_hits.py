"""What the readers give, all the way through a search."""

import numpy as np
import pytest

from hypsi import search
from hypsi.core.alphabet import encode
from hypsi.core.options import CHOICES
from hypsi.db.batches import Batch
from hypsi.db.database import Database
from hypsi.db.packing import pack
from tests.db.test_packed import written
from tests.io.sequence_samples import COMPRESSORS, fasta_of, peer, random_protein

QUERY = random_protein(120, 0)
RELATIVE = QUERY[:50] + "UOBZJX" + QUERY[56:]
TARGETS = [
    ("twin", QUERY),
    ("twin", RELATIVE),
    ("titan", random_protein(100_000, 1) + QUERY[10:]),
    *((f"other{n}", random_protein(200, n)) for n in range(2, 30)),
]


@pytest.fixture
def table(run, tmp_path):
    (tmp_path / "query").write_text(f">q\n{QUERY}\n")
    (tmp_path / "plain").write_text(fasta_of(TARGETS))

    def against(database, report="tsv"):
        flags = ("--iterations", 1, "--evalue", 1e-10, "--threads", 1, "--format", report)
        result = run("search", tmp_path / "query", tmp_path / database, *flags)
        assert result.exit_code == 0, result.stderr
        return result.stdout

    return against


def test_twins_rare_letters_and_a_very_long_record_are_reported(table):
    rows = [line.split("\t") for line in table("plain").splitlines()]
    assert sorted(row[1] for row in rows) == ["titan", "twin", "twin"]
    assert [row[9] for row in rows if row[1] == "titan"] == ["100110"]
    assert "UOBZJX" in table("plain", "pairwise")


@pytest.mark.parametrize("form", ["packed", "blast", *COMPRESSORS])
def test_every_form_of_a_database_gives_the_same_table(table, tmp_path, form):
    if form == "packed":
        pack(tmp_path / "plain", tmp_path / form)
    elif form == "blast":
        peer("makeblastdb", "-in", tmp_path / "plain", "-dbtype", "prot", "-out", tmp_path / form)
    else:
        (tmp_path / form).write_bytes(COMPRESSORS[form]((tmp_path / "plain").read_bytes()))
    assert table(form) == table("plain") != ""


@pytest.mark.parametrize("seeding", CHOICES["seeding"])
def test_bad_codes_under_right_checksums_cannot_crash_a_search(tmp_path, monkeypatch, seeding):
    monkeypatch.setattr("hypsi.db.blocks.SMALL_BYTES", 0)
    codes = np.tile(encode(QUERY), 64)
    # Every possible byte, four to a sequence.
    codes[15::30] = np.arange(256)
    (tmp_path / "packed").write_bytes(written(Batch.of(list(map(bytes, codes.reshape(64, -1))), [b"p"] * 64)))
    result = search(QUERY, Database.open(tmp_path / "packed"), iterations=2, seeding=seeding, threads=1)
    assert len(result.hits) == 64
    assert np.isfinite([hit.log_evalue for hit in result.hits]).all()
