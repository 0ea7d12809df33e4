"""`hypsi search` with one query."""

import dataclasses
import math
import re

import pytest

import hypsi
from hypsi.cli.search import REPORTS as FORMATS
from hypsi.cli.search import command
from hypsi.core.options import Options

ALIGNMENT = """\
>first
--MIIQDVELVKVARTPGDYPPPLKGEVAFVGRSNVGKSSLLNALFNKKIAFVSKTPGKTRS
>second
MKMVIKSVELVKTVYSPEDFPPPLKGEVAFAGRSNVGKSSLLNTLFNRKIAFVS--PGKTRS
"""


@pytest.fixture
def search(run, example_query, small_database):
    def invoke(*flags, query=example_query, database=small_database, status=0, stdin=None):
        result = run("search", query, database, *flags, stdin=stdin)
        assert result.exit_code == status, result.stderr
        return result

    return invoke


def rows(result):
    return [line.split("\t") for line in result.stdout.splitlines()]


def error_of(result):
    assert result.stdout == ""
    assert " round 1" not in result.stderr
    [line] = result.stderr.splitlines()
    return line


def test_later_rounds_find_gtpases_that_round_one_missed(search, example_database):
    def found(rounds):
        flags = ("--iterations", rounds, "--evalue", 0.001, "--format", "tsv")
        return {row[1].split("|")[2].split("_")[0] for row in rows(search(*flags, database=example_database))}

    first, last = found(1), found(5)
    assert "ENGB" in first
    assert last - first >= {"EF1A", "LEPA", "RASU"}


def test_the_command_has_the_defaults_and_the_hits_of_the_library(search, example_query, small_database):
    defaults = command.make_context("search", ["q", "db"]).params
    defaults |= {name: () for name in ("include", "exclude", "forget") if defaults[name] is None}
    assert {f.name: defaults[f.name] for f in dataclasses.fields(Options)} == dataclasses.asdict(Options())
    result = hypsi.search(example_query.read_text(), hypsi.Database.open(small_database))
    assert [row[1] for row in rows(search("--format", "tsv"))] == [
        hit.id for hit in result.hits for _ in hit.domains
    ]


def test_each_round_has_a_line_whose_counts_add_up(search):
    result = search("--iterations", 30, "--format", "tsv")
    rounds = re.findall(r"round (\d+): (\d+) included, (\d+) new, (\d+) lost(.*)", result.stderr)
    included = 0
    for number, (shown, total, new, lost, _) in enumerate(rounds, 1):
        included += int(new) - int(lost)
        assert (int(shown), int(total)) == (number, included)
    assert [line[-1] for line in rounds] == [""] * (len(rounds) - 1) + ["; converged"]
    assert {len(row) for row in rows(result)} == {12}
    assert "\r" not in result.stderr


def test_quiet_and_timings_touch_only_standard_error(search):
    quiet, timed = search("--quiet"), search("--quiet", "--timings")
    assert quiet.stderr == ""
    assert quiet.stdout == timed.stdout == search().stdout
    assert "%" in timed.stderr


@pytest.mark.parametrize("name", FORMATS)
def test_a_file_gets_the_bytes_of_standard_output(search, tmp_path, name):
    flags = ("--iterations", 1, "--format", name)
    assert search(*flags, "--output", tmp_path / "out").stdout == ""
    assert (tmp_path / "out").read_bytes() == search(*flags).stdout_bytes
    assert ("ENGB_THEP1" if name in ("summary", "gff") else "ENGB_WOLWR") in (tmp_path / "out").read_text(
        encoding="utf-8"
    )


def test_either_input_may_be_standard_input(search, example_query, small_database):
    flags = ("--iterations", 1, "--format", "tsv")
    expected = search(*flags).stdout
    assert search(*flags, query="-", stdin=example_query.read_bytes()).stdout == expected
    assert search(*flags, database="-", stdin=small_database.read_bytes()).stdout == expected
    assert "both" in error_of(search(query="-", database="-", status=2))


def test_a_packed_database_gives_the_same_hits(search, run, small_database, tmp_path):
    made = run("makedb", small_database, tmp_path / "packed")
    assert f"{small_database.read_text().count(chr(10) + '>') + 1} sequences" in made.stderr
    assert search("--format", "tsv", database=tmp_path / "packed").stdout == search("--format", "tsv").stdout


def test_makedb_keeps_its_input_and_leaves_nothing_after_a_failure(run, tmp_path):
    source = tmp_path / "in.fa"
    source.write_text(">a\nMKVLAW\n>b\nMK?VL\n")
    assert run("makedb", source, source).exit_code == 2
    assert run("makedb", source, "-").exit_code == 2
    assert "line 4" in error_of(run("makedb", source, tmp_path / "packed"))
    assert [path.name for path in tmp_path.iterdir()] == ["in.fa"]


def test_a_checkpoint_restarts_in_place(search, tmp_path, example_database):
    saved, unbroken = tmp_path / "saved", tmp_path / "unbroken"

    def hits(rounds, path, **query):
        flags = ("--iterations", rounds, "--format", "tsv", "--checkpoint", path)
        return search(*flags, database=example_database, **query).stdout

    assert hits(2, saved) != hits(3, unbroken) == hits(1, saved, query=saved)
    assert saved.read_bytes() == unbroken.read_bytes()


def test_the_checkpoint_is_saved_after_every_round(search, tmp_path, monkeypatch, example_database):
    rounds = []
    monkeypatch.setattr(
        "hypsi.run.query_files.profile_bytes", lambda p, _: rounds.append(p.history.round) or b""
    )
    search("--iterations", 3, "--checkpoint", tmp_path / "saved", database=example_database)
    assert rounds == [1, 2, 3]


def test_saved_files_have_the_last_rounds_hits(search, tmp_path):
    search("--iterations", 1, "--out-msa", tmp_path / "rows.a3m", "--checkpoint", tmp_path / "saved")
    assert "ENGB_WOLWR" in (tmp_path / "rows.a3m").read_text()
    assert len(hypsi.Profile.load(tmp_path / "saved").msa) > 5


def test_every_file_is_saved_under_its_name_even_without_hits(search, tmp_path):
    (tmp_path / "other.fa").write_text(">other\nWWCWWCWWHWWCWWCWW\n")
    flags = ("--checkpoint", "--out-pssm", "--out-ascii-pssm", "--out-hmm", "--out-msa")
    saving = [word for flag in flags for word in (flag, tmp_path / flag)]
    result = search(*saving, "--evalue", 1e-3, "--format", "tsv", database=tmp_path / "other.fa")
    assert result.stdout == ""
    assert result.stderr.count("warning: ") == 1
    assert hypsi.Profile.load(tmp_path / "--checkpoint").history.round == 1
    for flag in flags:
        assert "ENGB_WOLWR" in search("--iterations", 1, query=tmp_path / flag).stdout


def test_a_hit_limit_only_cuts_the_final_list(search):
    whole, cut = rows(search("--format", "tsv")), rows(search("--format", "tsv", "--max-hits", 2))
    assert cut == whole[: len(cut)]
    assert len({row[1] for row in cut}) == 2


def test_the_reporting_threshold_leaves_the_profile_alone(search, tmp_path):
    loose = rows(search("--format", "tsv", "--checkpoint", tmp_path / "loose"))
    strict = rows(search("--format", "tsv", "--checkpoint", tmp_path / "strict", "--evalue", 1e-20))
    assert (tmp_path / "loose").read_bytes() == (tmp_path / "strict").read_bytes()
    assert 0 < len(strict) < len(loose)
    assert strict == [row for row in loose if row in strict]
    assert max(float(row[10]) for row in strict) <= 1e-20


def test_an_alignment_run_as_queries_gets_a_warning_that_names_the_flag(search, tmp_path):
    (tmp_path / "rows.fa").write_text(ALIGNMENT)
    flags = {"query": tmp_path / "rows.fa"}
    apart = search("--format", "tsv", "--quiet", **flags)
    assert "--msa" in apart.stderr
    assert {row[0] for row in rows(apart)} == {"first", "second"}
    joined = search("--format", "tsv", "--quiet", "--msa", **flags)
    assert joined.stderr == ""
    assert len({row[0] for row in rows(joined)}) == 1


@pytest.mark.parametrize(("master", "start"), [("1", "MIIQ"), ("2", "MKMV"), ("second", "MKMV")])
def test_the_master_row_can_be_chosen(search, tmp_path, master, start):
    (tmp_path / "rows.fa").write_text(ALIGNMENT)
    saved = tmp_path / "saved"
    search("--msa", "--master", master, "--iterations", 1, "--checkpoint", saved, query=tmp_path / "rows.fa")
    assert hypsi.Profile.load(saved).sequence.startswith(start)


def test_case_matters_only_when_masking_is_asked_for(search, tmp_path, example_query):
    header, first, *others = example_query.read_text().splitlines()
    (tmp_path / "cased.fa").write_text("\n".join([header, first, *map(str.lower, others)]))
    flags = ("--format", "tsv", "--iterations", 1)
    plain = rows(search(*flags))
    assert rows(search(*flags, query=tmp_path / "cased.fa")) == plain
    masked = rows(search(*flags, "--mask-lower-case", query=tmp_path / "cased.fa"))
    assert float(masked[0][11]) < float(plain[0][11]) / 2


@pytest.mark.parametrize(
    "flags",
    [
        "--gap-costs uniform",
        "--gap-open 8.5 --gap-extend 1.5",
        "--matrix BLOSUM45",
        "--pseudocount 60",
        "--edge-correction none",
        "--inclusion-evalue 1e-30",
        "--database-size 1000000000",
        "--no-bias-correction",
    ],
)
def test_flags_reach_the_engine(search, flags):
    usual = ("--iterations", 2, "--format", "tsv")
    assert search(*usual, *flags.split()).stdout not in ("", search(*usual).stdout)


@pytest.mark.parametrize(
    "flags",
    [
        "--iterations 0",
        "--iterations many",
        "--evalue -1",
        f"--evalue {math.nan}",
        "--threads 0",
        "--max-hits 0",
        "--gap-extend 0",
        "--seeding magic",
        "--matrix NOSUCH",
        "--format pdf",
        "--resume",
        "--checkpoint -",
        "--output=",
    ],
)
def test_an_impossible_option_is_named(search, flags):
    name = re.match(r"--([a-z-]+)", flags)[1]
    assert name in error_of(search(*flags.split(), status=2))


@pytest.mark.parametrize("place", ["query", "database"])
@pytest.mark.parametrize("content", [None, b">dna\n" + b"ACGT" * 50, b"\x89HYPSI\r\n" + bytes(99)])
def test_a_bad_input_is_named(search, tmp_path, place, content):
    if content is not None:
        (tmp_path / "bad").write_bytes(content)
    assert str(tmp_path / "bad") in error_of(search(status=1, **{place: tmp_path / "bad"}))


@pytest.mark.parametrize("flag", ["--output", "--checkpoint", "--out-hmm", "--out-msa"])
@pytest.mark.parametrize("name", ["missing/file", "n" * 300])
def test_an_unwritable_output_is_found_before_the_search(search, tmp_path, flag, name):
    assert "cannot write" in error_of(search(flag, tmp_path / name, status=1))


@pytest.mark.parametrize("flag", ["--output", "--checkpoint", "--out-pssm"])
@pytest.mark.parametrize("place", ["query", "database"])
def test_an_output_never_replaces_an_input(search, tmp_path, example_query, flag, place):
    source = tmp_path / "in.fa"
    source.write_bytes(example_query.read_bytes())
    (tmp_path / "link").symlink_to(source)
    for path in (source, tmp_path / "link"):
        assert "is an input" in error_of(search(flag, path, status=2, **{place: source}))
    assert source.read_bytes() == example_query.read_bytes()


def test_only_a_checkpoint_is_updated_in_place(search, tmp_path):
    model, saved = tmp_path / "model", tmp_path / "saved"
    search("--iterations", 1, "--out-hmm", model, "--checkpoint", saved)
    assert "is an input" in error_of(search("--checkpoint", model, query=model, status=2))
    assert "is an input" in error_of(search("--out-hmm", saved, query=saved, status=2))
    assert "two outputs" in error_of(search("--checkpoint", saved, "--output", saved, query=saved, status=2))


@pytest.mark.parametrize("flags", [(), ("--sum-domains",), ("--prior", "matrix", "--evalue", 1000)])
def test_tsv_from_arrays_is_the_tsv_of_the_hits(search, flags):
    """A further column makes the report go through the objects."""
    longer = rows(search("--format", "tsv", "--columns", "std,slen", *flags))
    assert rows(search("--format", "tsv", *flags)) == [row[:12] for row in longer] and len(longer) > 30
