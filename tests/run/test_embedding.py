"""makedb --embeddings, with the real default model on short sequences."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

import hypsi
from hypsi.core.alphabet import encode
from hypsi.db import embedded
from hypsi.db.embedded import embeddings_of
from hypsi.db.embedding_journal import Journal, journal_for
from hypsi.embeddings.embedder import Embedder
from hypsi.embeddings.head import shipped_head
from hypsi.profile.language.cpu import CpuEngine
from tests.language_model import MODEL, UBIQUITIN
from tests.planted_families import write_fasta
from tests.run.test_cluster import threads  # noqa: F401

PROTEINS = {"a": UBIQUITIN[:14], "b": UBIQUITIN[20:34], "copy": UBIQUITIN[:14], "c": UBIQUITIN[40:52]}
MAKE = ("makedb", "in.fa", "out", "--embeddings", "--threads", 1)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("embedded")
    hypsi.makedb(write_fasta(folder / "in.fa", PROTEINS), folder / "out", embeddings=True)
    return folder / "out"


@pytest.fixture
def read(expected, tmp_path, monkeypatch):
    """The sequences that the model reads, in a folder that holds in.fa."""
    monkeypatch.chdir(tmp_path)
    write_fasta(tmp_path / "in.fa", PROTEINS)
    sequences, real = [], CpuEngine.run
    monkeypatch.setattr(CpuEngine, "run", lambda *given: sequences.extend(given[1]) or real(*given))
    return sequences


def stored(path):
    embeddings = embeddings_of(hypsi.Database.open(path))
    return [array.tobytes() for array in vars(embeddings.take(np.arange(embeddings.count))).values()]


def test_the_file_holds_each_sequences_embedding(expected):
    embeddings = embeddings_of(hypsi.Database.open(expected))
    [last] = Embedder().embed([encode(PROTEINS["c"])])
    assert all(map(np.array_equal, embeddings.take(np.array([0, 3]))[1], last))
    lengths, regions, calibration = embeddings.part(3, 4)
    assert lengths == [12] and (regions == last.regions).all() and (calibration == last.calibration).all()


def test_a_stopped_run_goes_on(run, read, expected, monkeypatch):
    add = Journal.add

    def add_two(journal, *entry):
        if len(journal) == 2:
            raise hypsi.HypsiError("stopped")
        add(journal, *entry)

    with monkeypatch.context() as patch:
        patch.setattr(Journal, "add", add_two)
        assert run(*MAKE).exit_code == 1 and len(read) == 3
    journal = Path("out.unfinished")
    journal.write_bytes(journal.read_bytes()[:-9])
    assert "resuming: 2 sequences" in run(*MAKE).stderr and read[3:] == [PROTEINS["b"], PROTEINS["c"]]
    assert stored("out") == stored(expected) and not journal.exists()


def test_only_changed_sequences_are_read_again(run, read, expected):
    assert "reusing the embeddings of 4" in run(*MAKE, "--reuse", expected).stderr and read == []
    write_fasta(Path("in.fa"), {"renamed": PROTEINS["c"], "a": "MKWVLC"})
    said = run(*MAKE).stderr
    assert read == ["MKWVLC"] and "warning" not in said
    assert stored("out")[0].startswith(stored(expected)[0][-12 * 12 :])


def test_only_representatives_are_read(run, read):
    Path("clusters.tsv").write_text("b\tb\nb\ta\nb\tcopy\nc\tc\n")
    assert run(*MAKE, "--cluster-table", "clusters.tsv").exit_code == 0
    assert read == [PROTEINS["b"], PROTEINS["c"]] and embeddings_of(hypsi.Database.open("out")).count == 2


def test_workers_give_the_same_embeddings(run, read, expected, threads):  # noqa: F811
    assert "the workers' language model reads 3" in run(*MAKE, "--scheduler", threads).stderr
    assert stored("out") == stored(expected)


def test_embeddings_of_another_head_are_refused_or_made_again(run, read, expected, monkeypatch):
    monkeypatch.setattr(embedded, "shipped_head", lambda: dataclasses.replace(shipped_head(), digest="new"))
    refused = run(*MAKE, "--reuse", expected)
    assert refused.exit_code == 1 and f"with head {shipped_head().digest}, but" in refused.stderr
    Path("out").write_bytes(expected.read_bytes())
    assert "no embeddings are reused" in run(*MAKE).stderr and len(read) == 3


def test_mistakes_are_refused_and_leave_nothing(run, read):
    assert "--device needs --embeddings" in run("makedb", "in.fa", "out", "--device", "cuda").stderr
    assert "needs the model" in run(*MAKE, "--model", MODEL).stderr
    assert "no embeddings to reuse" in run(*MAKE, "--reuse", "in.fa").stderr
    assert "no such file" in run("makedb", "missing.fa", "out", "--embeddings").stderr
    with journal_for("out", ""):
        assert "another makedb is writing" in run(*MAKE).stderr
    assert [path.name for path in Path().iterdir()] == ["in.fa"]
    Path("out.unfinished").write_text("notes")
    assert run(*MAKE).exit_code == 1 and Path("out.unfinished").read_text() == "notes"


def test_a_stored_database_with_embeddings_opens_whole(expected):
    assert stored(Path(__file__).parents[1] / "data" / "version3-embeddings.hypsidb.xz") == stored(expected)
