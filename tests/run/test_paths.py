"""No output replaces an input, /dev/null takes any output, and a resumed run compares its inputs."""

import os
import sqlite3
import tempfile
from pathlib import Path

import pytest

from hypsi.core import cache
from hypsi.core.errors import HypsiWarning
from hypsi.db import blocks
from hypsi.db.taxonomy import TREE_FILE
from hypsi.io.folders import files_in
from hypsi.run.resume import ResumableOutput
from tests.compat.psiblast.cases import write_taxdb
from tests.db.blast.test_blast_database import write_volume
from tests.io.sequence_samples import fasta_of, random_protein

PAIRS = [(f"p{n} title OX=562", random_protein(60, n)) for n in range(3)]
SEARCH = ("search", "q.fa", "--iterations", 1, "--threads", 1)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The alias "nr" is found through BLASTDB, and has a volume and a list."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BLASTDB", "far")
    Path("far").mkdir()
    write_volume(Path("far/nr.00"), PAIRS)
    write_taxdb(Path("far"))
    texts = {"far/nr.pal": "DBLIST nr.00\nSEQIDLIST list\n", "far/list": "p0\np1\n", "far/nr.00.pot": "index"}
    for name, text in (texts | {"q.fa": fasta_of(PAIRS[:2]), "db.fa": fasta_of(PAIRS)}).items():
        Path(name).write_text(text)
    with sqlite3.connect(Path("far", TREE_FILE)) as tree:
        tree.execute("CREATE TABLE TaxidInfo (taxid INTEGER PRIMARY KEY, parent INTEGER)")
    tree.close()


@pytest.mark.parametrize("name", ["nr.00.psq", "nr.00.pot", "nr.pal", "list", "taxdb.btd", TREE_FILE])
@pytest.mark.parametrize(
    "command",
    [
        (*SEARCH, "nr", "--output"),
        ("makedb", "nr"),
        ("psiblast", "-query", "q.fa", "-db", "nr", "-out"),
        ("psiblast", "-query", "q.fa", "-db", "nr", "-logfile"),
    ],
)
def test_no_output_replaces_a_file_of_the_database(run, command, name):
    before = Path("far", name).read_bytes()
    os.symlink(Path("far", name), "link")
    done = run(*command, "link")
    assert done.exit_code == 2 and "is an input" in done.stderr
    assert Path("far", name).read_bytes() == before


def test_no_numbered_pssm_replaces_the_query(run):
    Path("x.1").write_text(fasta_of(PAIRS[:1]))
    done = run("psiblast", "-query", "x.1", "-db", "db.fa", "-out_pssm", "x", "-save_each_pssm")
    assert "x.1 is an input" in done.stderr and Path("x.1").read_text() == fasta_of(PAIRS[:1])


@pytest.mark.parametrize(
    "words",
    [
        "search q.fa db.fa --iterations 1 --checkpoint NULL --out-msa NULL -o NULL --resume",
        "psiblast -query q.fa -db db.fa -out_pssm NULL -save_each_pssm -out NULL -outfmt 13",
        "jackhmmer -N 1 -o NULL -A NULL --tblout NULL --chkhmm NULL --chkali NULL q.fa db.fa",
        "makedb db.fa NULL --word-index",
        "profile build q.fa NULL",
    ],
)
def test_the_null_device_takes_any_output(run, words):
    done = run(*words.replace("NULL", os.devnull).split())
    assert (done.exit_code, done.stdout) == (0, ""), done.stderr
    assert [path.name for path in Path(os.devnull).parent.glob("null*")] == ["null"]


@pytest.mark.parametrize(
    ("database", "changed"), [("nr", "far/list"), ("nr", "far/taxdb.btd"), ("db.fa", "db.fa"), ("nr", None)]
)
def test_resuming_notices_a_changed_input(run, monkeypatch, database, changed):
    """The edit keeps the file's size and time, and samples of a large database would not show it."""
    monkeypatch.setattr(blocks, "SMALL_BYTES", 0)
    monkeypatch.setattr("hypsi.db.files.OpenFile.sampled_checksum", lambda file: 0)
    search, append = (*SEARCH, database, "--output", "out", "--resume"), ResumableOutput.append

    def append_and_stop(output, text):
        append(output, text)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(ResumableOutput, "append", append_and_stop)
        assert run(*search).exit_code == 130
    if changed:
        before = os.stat(changed)
        Path(changed).write_bytes(Path(changed).read_bytes().replace(b"p1", b"p2").replace(b"coli", b"colj"))
        os.utime(changed, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert ("cannot resume" if changed else "1 of 2 queries finished") in run(*search).stderr


def test_linked_folders_are_followed_once():
    for name in ("top/real/a", "outside/b"):
        Path(name).parent.mkdir(parents=True)
        Path(name).touch()
    for link, target in {"again": "real", "loop": ".", "more": "../outside", "gone": "nowhere"}.items():
        os.symlink(target, f"top/{link}")
    os.symlink("../top", "outside/back")
    with pytest.warns(HypsiWarning, match="top/gone: the link leads nowhere"):
        assert files_in("top") == ["top/real/a", "top/more/b"]


def test_a_cache_folder_that_is_passed_over_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("HYPSI_CACHE", "q.fa/cache")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.warns(HypsiWarning, match="HYPSI_CACHE is not used: q.fa/cache .*Not a directory"):
        assert cache.user_cache.__wrapped__().is_dir()
