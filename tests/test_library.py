"""The library reads, selects, writes and shows what the commands do."""

import io
import pickle
import runpy
from pathlib import Path

import pytest
from Bio import Align, AlignIO, SeqIO

import hypsi
from hypsi.db import blocks
from tests.db.test_lists import SEQUENCES, write_merged
from tests.planted_families import Planter, stockholm, write_fasta

REFERENCE = Path(__file__).parents[1] / "docs" / "make_library.py"
PLANTER = Planter(1)
QUERY = PLANTER.letters(90)
TARGETS = {f"sp|P1000{n}|M{n} <b> OS=Mus x OX={n + 1}": PLANTER.mutated(QUERY) for n in range(3)}
ROWS = PLANTER.family(QUERY)
ONCE = {"iterations": 1, "threads": 1, "evalue": 1e-3}
FLAGS = ("--iterations", 1, "--threads", 1, "--evalue", 1e-3)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_fasta(Path("db.fa"), TARGETS)
    write_fasta(Path("q.fa"), {"q": QUERY[:30].lower() + QUERY[30:]})
    Path("family.sto").write_text(stockholm("family", ROWS))


def without_command(report):
    lines = [line for line in report.splitlines() if "hypsi search" not in line and "hypsi scan" not in line]
    return [
        line
        for line in lines
        if not any(word in line for word in ('"command"', "_reference", 'class="made"', 'id="run"'))
    ]


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *(("search", name) for name in ("table", "pairwise", "tsv", "json", "xml", "html", "summary", "gff")),
        *(("scan", name) for name in ("table", "html", "domtbl")),
    ],
)
def test_a_report_is_that_of_the_command(run, command, name):
    if command == "search":
        results, words = hypsi.search_many("q.fa", "db.fa", **ONCE), ("q.fa", "db.fa", *FLAGS)
    else:
        results, words = hypsi.scan("db.fa", "family.sto", threads=1), ("db.fa", "family.sto")
    hypsi.write(results, text := io.StringIO(), name)
    assert (
        without_command(text.getvalue())
        == without_command(run(command, *words, "--format", name).stdout)
        != []
    )


@pytest.mark.filterwarnings("ignore:.*gap costs")
def test_profiles_and_alignments_are_those_of_the_command(run):
    result = hypsi.search("q.fa", "db.fa", **ONCE)
    flags = {"chk": "checkpoint", "hmm": "out-hmm", "asn": "out-pssm", "pssm": "out-ascii-pssm"}
    for suffix, flag in (flags | dict.fromkeys(("sto", "a3m", "afa"), "out-msa")).items():
        run("search", "q.fa", "db.fa", *FLAGS, f"--{flag}", f"command.{suffix}")
        hypsi.write(result, f"library.{suffix}")
        assert Path(f"library.{suffix}").read_bytes() == Path(f"command.{suffix}").read_bytes(), suffix
    assert hypsi.build_profile("library.hmm").consensus == result.profile.consensus


@pytest.mark.parametrize(
    ("path", "name", "count", "message"),
    [
        ("out.xyz", None, 1, "give a format"),
        ("out", "domtbl", 1, "cannot be written as domtbl"),
        ("out.chk", None, 2, "holds one profile"),
        ("db.fa", "tsv", 1, "is an input"),
    ],
)
def test_what_cannot_be_written_is_refused_and_leaves_no_file(path, name, count, message):
    with pytest.raises(hypsi.OptionError, match=message):
        hypsi.write([hypsi.search(QUERY, "db.fa", **ONCE)] * count, path, name)
    assert not list(Path().glob("out*"))


def test_a_checkpoint_under_another_format_s_name_is_warned_of_and_still_loads():
    profile = hypsi.search(QUERY, "db.fa", **ONCE).profile
    with pytest.warns(hypsi.HypsiWarning, match=r"x.hmm is written as a checkpoint.*hypsi.write"):
        profile.save("x.hmm")
    assert hypsi.Profile.load("x.hmm").history == profile.history


def test_no_container_is_searched_by_its_keys_letters_or_name():
    record = SeqIO.read("q.fa", "fasta")
    with open("q.fa") as stream:
        for queries in (
            {"q": QUERY},
            {"q": record},
            [("q", QUERY)],
            record,
            ["q.fa"],
            [Path("q.fa")],
            stream,
        ):
            (result,) = hypsi.search_many(queries, TARGETS, **ONCE)
            assert (result.profile.id, result.searched_with.sequence, len(result.hits)) == ("q", QUERY, 3)
    with pytest.raises(hypsi.InputError, match=r"query\.fa: no such file"):
        hypsi.search("query.fa", TARGETS)
    with pytest.raises(hypsi.InputError, match="found 3; search_many"):
        hypsi.search(TARGETS, TARGETS)


def test_masks_and_the_master_row_are_those_of_the_command(run):
    def rows(query, **keywords):
        hypsi.write(
            hypsi.search(query, "db.fa", **ONCE, **keywords),
            text := io.StringIO(),
            "tsv",
            columns=["sseqid", "bitscore"],
        )
        return text.getvalue()

    def expected(query, *flags):
        return run(
            "search", query, "db.fa", *FLAGS, "--format", "tsv", "--columns", "sseqid,bitscore", *flags
        ).stdout

    for query in ("q.fa", SeqIO.read("q.fa", "fasta"), Path("q.fa").read_text()):
        assert rows(query, mask_lower_case=True) == expected("q.fa", "--mask-lower-case") != rows(query)
    alignment = AlignIO.read("family.sto", "stockholm")
    for query in (
        "family.sto",
        alignment,
        Align.read("family.sto", "stockholm"),
        list(alignment),
        SeqIO.to_dict(alignment),
    ):
        assert rows(query, master=2) == expected("family.sto", "--master", 2)
        assert hypsi.build_profile(query, master=2).msa.headers[0].split()[0] == alignment[1].id


@pytest.mark.parametrize("is_large", [False, True])
def test_an_open_database_is_selected_and_searched_by_identifier(monkeypatch, is_large):
    write_merged(Path("blast"))
    if is_large:
        monkeypatch.setattr(blocks, "SMALL_BYTES", 0)
    for database in (hypsi.Database.open("blast"), hypsi.makedb("blast", "packed")):
        for selection in ({"taxids": 620, "no_taxid_expansion": True}, {"seqidlist": ["d"]}):
            assert [
                hit.id for hit in hypsi.search("".join(SEQUENCES[:3]), database, **ONCE, **selection).hits
            ] == ["d"]
        assert database["d"] == database["c"] == database[2] and database[2].id == "c" and len(database) == 3
    for database in ("db.fa", hypsi.Database.open("db.fa")):
        hits = hypsi.search(QUERY, database, **ONCE, negative_taxids=[1, 3], no_taxid_expansion=True).hits
        assert [hit.id for hit in hits] == ["sp|P10001|M1"]
    assert (
        database["P10001"]
        == database["sp|P10001|M1"]
        == pickle.loads(pickle.dumps(database))["p10001"]
        == database[1]
    )
    assert hits[0].sequence == database[1].residues
    assert "P10002" in database and database[0] in database and "P1000" not in database
    with pytest.raises(KeyError, match=r"db.fa has no sequence P1000"):
        database["P1000"]


def test_every_result_has_records_a_notebook_view_and_a_plot():
    write_fasta(Path("states.ss"), {name: "H" * len(letters) for name, letters in TARGETS.items()})
    results = [
        hypsi.search(QUERY, "db.fa", **ONCE),
        hypsi.jump("family.sto", "db.fa", threads=1),
        hypsi.features("family.sto", "db.fa", threads=1),
        *hypsi.scan([QUERY], "family.sto", threads=1),
        *hypsi.tile([QUERY], "db.fa", secondary_structure="states.ss", **ONCE),
    ]
    for result in results:
        rows, shown = result.records(), result._repr_html_()
        assert rows and {"query", "id", "evalue", "query_start", "target_end"} <= rows[0].keys()
        assert shown.count("<tr>") == 1 + len(rows) and shown.count("<b>") == 1 and rows[0]["id"] in shown
        assert hypsi.plot(result).axes[0].collections
        hypsi.write(pickle.loads(pickle.dumps(result)), "page.html")
        assert "database" in Path("page.html").read_text() and rows[0]["id"] in Path("page.html").read_text()
    profile = results[0].profile
    assert profile._repr_html_().count("<text") > len(profile)
    assert hypsi.plot(profile, "logo.svg")._repr_png_().startswith(b"\x89PNG") and Path("logo.svg").exists()


@pytest.mark.parametrize(
    "call",
    [
        lambda **how: hypsi.search(QUERY, "db.fa", **how),
        lambda **how: list(hypsi.iterate(QUERY, "db.fa", **how)),
        lambda **how: list(hypsi.search_many("db.fa", "db.fa", threads=2, **how)),
        lambda **how: list(hypsi.search_many(iter([QUERY] * 2), "db.fa", **how)),
        lambda **how: list(hypsi.scan("db.fa", "family.sto", **how)),
        lambda **how: hypsi.jump("family.sto", "db.fa", **how),
        lambda **how: hypsi.makedb("db.fa", "packed", cluster=True, **how),
    ],
)
def test_a_call_reports_its_progress_and_is_stopped_by_an_exception(call):
    def stop(fraction):
        raise TimeoutError

    with pytest.raises(TimeoutError):
        call(progress=stop)
    assert not Path("packed").exists()
    heard = []
    call(progress=heard.append)
    assert heard == sorted(heard) and len(heard) > 1 and heard[-1] == 1


def test_the_reference_is_current():
    script = runpy.run_path(str(REFERENCE))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run `make docs`"
