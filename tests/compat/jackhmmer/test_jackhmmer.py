"""`hypsi jackhmmer`, as its clients call it and read it."""

import io
import random
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from Bio import AlignIO, SearchIO, SeqIO

from hypsi.core.alphabet import decode
from tests.plain_hybrid import mutated, random_letters

FOLDING = [
    "-o",
    "/dev/null",
    "--noali",
    "--F1",
    "0.0005",
    "--F2",
    "0.00005",
    "--F3",
    "5e-07",
    "-E",
    "0.0001",
    "--incE",
    "0.0001",
    "--cpu",
    "2",
    "-N",
    "1",
]
needs_hmmer = pytest.mark.skipif(shutil.which("jackhmmer") is None, reason="HMMER is not installed")


@pytest.fixture
def jackhmmer(run, tmp_path, monkeypatch, example_query, example_database):
    monkeypatch.chdir(tmp_path)

    def call(*flags, query=example_query, database=example_database, status=0):
        done = run("jackhmmer", *flags, query, database)
        assert done.exit_code == status, done.stderr
        return done

    return call


@pytest.fixture
def family(tmp_path):
    """A query, and targets with none to three copies of it."""
    generator = np.random.default_rng(0)
    query = random_letters(generator, 80)
    with open(tmp_path / "family.fa", "w") as stream:
        for n in range(60):
            copies = [mutated(generator, query, n % 7 / 12, indels=2) for _ in range(n % 4)]
            stream.write(
                f">t{n} copies={n % 4}\n{decode(np.concatenate([random_letters(generator, 30), *copies]))}\n"
            )
    (tmp_path / "q.fa").write_text(f">q\n{decode(query)}\n")
    return {"query": tmp_path / "q.fa", "database": tmp_path / "family.fa"}


def table(path):
    with open(path) as stream:
        return [line.split() for line in stream if not line.startswith("#")]


def rows(path):
    return {row[0]: row[1] for row in table(path) if len(row) == 2}


def test_the_alignment_is_what_structure_predictors_expect(
    jackhmmer, example_query, example_database, tmp_path
):
    for name in ("a.sto", "t"):
        (tmp_path / name).touch()
    assert jackhmmer(*FOLDING, "-A", "a.sto", "--tblout", "t").output == ""
    query, proteins = SeqIO.read(example_query, "fasta"), SeqIO.index(str(example_database), "fasta")
    (first, master), *others = rows("a.sto").items()
    assert (first, master.replace("-", "")) == (query.id, query.seq)
    assert [*{name.partition("/")[0]: 0 for name, _ in others}] == [row[0] for row in table("t")] and len(
        others
    ) > 10
    for name, row in others:
        target, start, end = re.fullmatch(r"(.+)/(\d+)-(\d+)", name).groups()
        assert row.replace("-", "").upper() == proteins[target].seq[int(start) - 1 : int(end)]
    read = AlignIO.read("a.sto", "stockholm")
    assert read.column_annotations["reference_annotation"] == re.sub("[A-Z]", "x", master).replace("-", ".")
    assert all("OS=" in row.description for row in read)


@needs_hmmer
def test_it_has_jackhmmers_hits_and_hmmbuild_takes_them(jackhmmer, example_query, example_database):
    jackhmmer(*FOLDING, "-A", "a.sto", "--tblout", "ours")
    subprocess.run(["jackhmmer", *FOLDING, "--tblout", "theirs", example_query, example_database], check=True)
    ours, theirs = ({row[0]: float(row[5]) for row in table(name)} for name in ("ours", "theirs"))
    # No hit falls 10 bits below HMMER's score. A remote one can rise by more, and should: the context prior
    # knows more of the family than BLOSUM62 does.
    assert [name for name, bits in theirs.items() if not -10 < ours[name] - bits < max(20, bits / 2)] == []
    subprocess.run(["hmmbuild", "--hand", "--amino", "-o", "log", "a.hmm", "a.sto"], check=True)
    assert table("log")[1][4] == "195"


def test_alphafolds_own_wrapper_and_parsers(example_query, example_database, tmp_path):
    tools = pytest.importorskip(
        "alphafold.data.tools.jackhmmer", reason="`make clients` installs AlphaFold's wrapper"
    )
    from alphafold.data import parsers

    program = tmp_path / "hypsi-jackhmmer"
    program.write_text(f"#!{sys.executable}\nfrom hypsi.cli.main import jackhmmer\njackhmmer()\n")
    program.chmod(0o755)
    client = tools.Jackhmmer(
        binary_path=str(program), database_path=str(example_database), get_tblout=True, z_value=5000
    )
    (result,) = client.query(str(example_query), max_sequences=8)
    tidy = parsers.remove_empty_columns_from_stockholm_msa(parsers.deduplicate_stockholm_msa(result["sto"]))
    msa, evalues = parsers.parse_stockholm(result["sto"]), parsers.parse_e_values_from_tblout(result["tbl"])
    assert [len(row) for row in msa.sequences] == [195] * 8
    assert all(evalues[name.partition("/")[0]] <= 1e-4 for name in msa.descriptions)
    assert parsers.convert_stockholm_to_a3m(tidy).count("OS=") == 7


def test_biopython_reads_all_three_reports_alike(jackhmmer, family):
    text = jackhmmer("-N", 1, "--tblout", "t", "--domtblout", "d", **family).stdout
    (report,), (hits,) = SearchIO.parse(io.StringIO(text), "hmmer3-text"), SearchIO.parse("t", "hmmer3-tab")
    (domains,) = SearchIO.parse("d", "phmmer3-domtab")
    facts = [[(h.id, h.evalue, h.bitscore, h.description) for h in each] for each in (report, hits, domains)]
    assert facts[0] == facts[1] == facts[2] and len(hits) > 40
    places = [[(d.query_range, d.hit_range, d.evalue_cond) for d in each.hsps] for each in (report, domains)]
    assert places[0] == places[1]
    assert all(len(d.hit.seq.replace("-", "")) == d.hit_span for d in report.hsps)
    for hit in report[:20]:
        assert hit.description == f"copies={len(hit)}"
        assert hit.bitscore == pytest.approx(sum(d.bitscore for d in hit), abs=7 * (len(hit) - 1))


@pytest.mark.parametrize("most", [1, 4, 8, 10, 11, 12, 13])
def test_seq_limit_cuts_the_sorted_hits(jackhmmer, family, most):
    jackhmmer(*FOLDING, "--tblout", "all", **family)
    jackhmmer(*FOLDING, "--tblout", "cut", "-A", "a.a3m", "--seq_limit", most, **family)
    assert table("cut") == table("all")[:most]
    first, *others = SeqIO.parse("a.a3m", "fasta")
    assert first.id == "q" and {row.id.partition("/")[0] for row in others} == {
        row[0] for row in table("cut")
    }
    assert {len(re.sub("[a-z]", "", str(row.seq))) for row in others} == {80}


def test_shards_merge_to_one_run(jackhmmer, family, tmp_path):
    jackhmmer(*FOLDING, "-A", "whole.a3m", "--tblout", "whole", **family)
    records, lines, merged = list(SeqIO.parse(family["database"], "fasta")), [], {}
    for part in (records[:7], records[7:]):
        SeqIO.write(part, "part.fa", "fasta")
        jackhmmer(
            *FOLDING,
            "-Z",
            "6e1",
            "-A",
            "part.a3m",
            "--tblout",
            "part",
            query=family["query"],
            database="part.fa",
        )
        lines += table("part")
        merged |= {row.id: row.seq for row in SeqIO.parse("part.a3m", "fasta")}
    assert sorted(lines) == sorted(table("whole"))
    assert merged == {row.id: row.seq for row in SeqIO.parse("whole.a3m", "fasta")}


def test_thresholds_in_bits_and_on_domains(jackhmmer, family):
    jackhmmer("-N", 1, "--tblout", "all", "--domtblout", "domains", **family)
    flags = ("-T", 60, "--incT", 120, "--domT", 40.05, "--incdomT", 70, "--domZ", 60)
    jackhmmer("-N", 1, *flags, "--tblout", "t", "--domtblout", "d", "-A", "a.sto", **family)
    assert [row[:7] for row in table("t")] == [row[:7] for row in table("all") if float(row[5]) >= 60]
    scores = {f"{row[0]}/{row[17]}-{row[18]}": (float(row[7]), float(row[13])) for row in table("domains")}
    assert len(table("d")) == sum(whole >= 60 and own >= 40.05 for whole, own in scores.values())
    assert list(rows("a.sto"))[1:] == [
        name for name, (whole, own) in scores.items() if whole >= 120 and own >= 70
    ]
    assert all(row[11] == row[12] for row in table("d"))


def test_rounds_and_queries_share_their_files(jackhmmer, example_query, tmp_path, run, example_database):
    (tmp_path / "two.fa").write_text(example_query.read_text() + ">none\nWWWHHHMMMCCC\n")
    flags = ("--chkhmm", "c", "--chkali", "c", "-A", "a.sto", "--tblout", "t", "-E", 0.01, "-N", 9)
    text = jackhmmer(*flags, query="two.fa").stdout
    last, one = map(int, re.findall(r"CONVERGED \(in (\d) rounds", text))
    assert 2 < last < 9 and one == 1 and "\n+ " in text and text.endswith("//\n[ok]\n")
    assert {path.name for path in tmp_path.glob("c-*")} == {
        f"c-{n + 1}.{end}" for n in range(last) for end in ("hmm", "sto")
    }
    assert (tmp_path / "c-1.hmm").read_text().count("//\n") == 2 and "-i1\n" in (
        tmp_path / "c-2.hmm"
    ).read_text()
    deep, alone = AlignIO.parse("a.sto", "stockholm")
    assert len(deep) > len(next(AlignIO.parse("c-1.sto", "stockholm"))) > len(alone) == 1
    assert (tmp_path / "t").read_text().count("# target name") == 1


def test_a_packed_copy_is_used_only_while_it_is_current(jackhmmer, family, run, monkeypatch, tmp_path):
    plain = jackhmmer("-N", 1, **family).stdout
    (tmp_path / "copies").mkdir()
    run("makedb", family["database"], "copies/family.fa.hdb")
    monkeypatch.setenv("HYPSI_DATABASES", "copies")
    with monkeypatch.context() as patched:
        patched.setattr("hypsi.db.database.fasta_batches", None)
        assert jackhmmer("-N", 1, **family).stdout == plain
    family["database"].write_text(family["database"].read_text().replace(">t", ">u"))
    stale = jackhmmer("-N", 1, **family)
    assert ">> u" in stale.stdout and "is not used" in stale.stderr


def test_gap_probabilities_become_the_profiles(jackhmmer, tmp_path):
    jackhmmer("-N", 1, "--mx", "BLOSUM62", "--popen", 0.01, "--pextend", 0.5, "--chkhmm", "c")
    moves = (tmp_path / "c-1.hmm").read_text().splitlines()[-5].split()
    assert np.exp(-np.array(moves, float)) == pytest.approx([0.98, 0.01, 0.01, 0.5, 0.5, 0.5, 0.5], rel=1e-3)


@pytest.mark.parametrize(
    "flags", ["--wgsc", "--eset 3", "--cut_ga", "-E 1 -T 1", "-E nan", "--popen 0.4 --pextend 0.1"]
)
def test_what_cannot_be_honoured_is_refused_by_name(jackhmmer, flags):
    assert flags.split()[0] in jackhmmer(*flags.split(), status=2).stderr


def test_harmless_flags_change_nothing(jackhmmer, family, run):
    flags = [
        "--wgsc",
        "--pnone",
        "--seed",
        "3",
        "--EmL",
        "50",
        "--acc",
        "--nobias",
        "--F3",
        "1e-9",
        "--qformat",
        "FASTA",
    ]
    assert jackhmmer("-N", 1, *flags, **family).stdout == jackhmmer("-N1", **family).stdout
    assert run("jackhmmer", "-h", "--seq_limit", 1).exit_code == 0


def test_a_failed_run_leaves_no_file(jackhmmer, tmp_path):
    (tmp_path / "bad.fa").write_text(">t\nMKV!\n")
    jackhmmer("-A", "a.sto", "--tblout", "t", database="bad.fa", status=1)
    assert [path.name for path in tmp_path.iterdir()] == ["bad.fa"]


def test_any_flags_give_a_result_or_a_plain_error(jackhmmer, family, run):
    generator = random.Random(0)
    flags = [
        "-E",
        "-T",
        "--domE",
        "--domT",
        "--incE",
        "--incT",
        "--incdomE",
        "-Z",
        "--domZ",
        "--F1",
        "--seq_limit",
        "--popen",
        "--pextend",
    ]
    for _ in range(40):
        values = ("0", "1", "-1", "0.3", "1e-300", "1e300", "900", "inf", "x")
        words = [word for flag in generator.sample(flags, 2) for word in (flag, generator.choice(values))]
        done = run("jackhmmer", "-N", 1, "--noali", *words, *family.values())
        assert done.exit_code in (0, 2), (words, done.stderr)
