"""Generated identifiers and titles through every format that hypsi writes, into the programs that read it."""

import csv
import html
import io
import json
import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from Bio import AlignIO, Blast, SearchIO
from Bio.Blast import NCBIXML

from tests.profile_samples import family, needs, peer

_PIECES = (
    *"#>=+-@,;:\"'<&|/\\{}[]()%*~.^`",
    *(
        "//",
        "--",
        "]]>",
        "</a>",
        "é",
        "名",
        "\u200b",
        "#=GC",
        "Query=",
        "Length=5",
        "sp|",
        "a",
        "B7",
        "x" * 70,
    ),
)
_TITLE_PIECES = (*_PIECES, " ", " ", " ", " Length=7 ", " >x ", " Query= ", " Score = 1 bits (2) ")
MEMBERS = family(2, 3)


def generated(seed, count):
    chance = random.Random(seed)
    names = ["".join(chance.choices(_PIECES, k=chance.randint(1, 3))) + str(n) for n in range(count)]
    return [(name, "".join(chance.choices(_TITLE_PIECES, k=25)).strip()) for name in names]


TARGETS, QUERIES = generated(1, 40), [*generated(2, 10), ("#first", "x"), ("//", "# 1 # 270"), ("=1+1", "")]
NAMES = {name for name, _ in TARGETS}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("identifiers")
    for name, headers in (("targets", TARGETS), ("queries", QUERIES), ("query", QUERIES[:1])):
        records = (f">{word} {title}\n{MEMBERS[n % 2]}\n" for n, (word, title) in enumerate(headers))
        (folder / name).write_text("".join(records), encoding="utf-8")
    return folder


@pytest.fixture
def report(run, folder):
    def text(layout, *flags):
        words = ["-query", folder / "query", "-subject", folder / "targets", "-max_hsps", 1, *flags]
        result = run("psiblast", *words, "-outfmt", layout)
        assert result.exit_code == 0, result.stderr
        return result.stdout

    return text


def test_tables_keep_every_identifier_and_hold_no_formula(report):
    assert {line.split("\t")[1] for line in report("6").splitlines()} == NAMES
    rows = list(csv.reader(io.StringIO(report("10 sseqid stitle qseqid"))))
    assert not [cell for row in rows for cell in row if re.match(r"(?!-\d+$)[-=+@]", cell)]
    assert {row[0] if row[0] in NAMES else row[0][1:] for row in rows} == NAMES


def test_biopython_reads_every_layout(report):
    (record,) = NCBIXML.parse(io.StringIO(report("5")))
    assert {hit.hit_id for hit in record.alignments} == NAMES
    (record,) = Blast.parse(io.BytesIO(report("5").encode()))
    assert {hit.target.id for hit in record} == NAMES
    (result,) = SearchIO.parse(io.StringIO(report("7 qacc sacc evalue")), "blast-tab", comments=True)
    assert len(result) == len(NAMES)
    (search,) = json.loads(report("15"))["BlastOutput2"][0]["report"]["results"]["bl2seq"]
    assert {hit["description"][0]["id"] for hit in search["hits"]} == NAMES


def test_biopython_reads_every_query_of_xml2(run, folder):
    words = ["-query", folder / "queries", "-db", folder / "targets", "-max_hsps", 1, "-outfmt", 16]
    records = list(Blast.parse(io.BytesIO(run("psiblast", *words).stdout_bytes)))
    assert len(records) == len(QUERIES)
    assert {hit.target.description.split()[0] for hit in records[0]} == NAMES


def test_a_page_shows_titles_as_text(report):
    page = report("0", "-html")
    assert set(re.findall("</?([^ >]+)", page)) == {"HTML", "HEAD", "META", "TITLE", "BODY", "PRE", "a", "b"}
    assert html.unescape(re.sub(r"(?s)</?[ab]\b.*?>|.*<PRE>\n\n|</PRE>.*", "", page)) == report("0")


@pytest.mark.skipif(
    not shutil.which("perl")
    or subprocess.run(["perl", "-MBio::SearchIO", "-e1"], capture_output=True).returncode,
    reason="BioPerl is not installed",
)
def test_bioperl_reads_the_text_with_its_titles_whole(run, folder, tmp_path):
    """BioPerl trips over "Length=" in a title, and drops spaces on its third line, with psiblast too."""
    headers = {
        name: " ".join(title.replace("Length=", "").split())
        for name, title in TARGETS
        if "Length=" not in name
    }
    records = (f">{name} {title}\n{MEMBERS[0]}\n" for name, title in headers.items())
    (tmp_path / "targets").write_text("".join(records), encoding="utf-8")
    words = ["-query", folder / "query", "-db", tmp_path / "targets", "-max_hsps", 1]
    assert run("psiblast", *words, "-out", tmp_path / "report").exit_code == 0
    script = """$r = Bio::SearchIO->new(-format => "blast", -file => $ARGV[0])->next_result;
        print join("\t", $_->name, $_->num_hsps, $_->length, $_->description), "\n" for $r->hits"""
    lines = peer("perl", "-MBio::SearchIO", "-e", script, tmp_path / "report").splitlines()
    read = {"".join(line.split()) for line in lines}
    assert read == {f"{name}190{title.replace(' ', '')}" for name, title in headers.items()}


@pytest.fixture(scope="module")
def saved(run, folder):
    kinds = {"--out-pssm": "asn", "--out-hmm": "hmm", "--out-msa": "sto"}
    flags = [word for flag, name in kinds.items() for word in (flag, folder / name)]
    result = run("search", folder / "queries", folder / "targets", "--iterations=1", "--threads=1", *flags)
    assert result.exit_code == 0, result.stderr
    assert {len(list((folder / name).iterdir())) for name in kinds.values()} == {len(QUERIES)}
    return folder


@needs("psiblast")
def test_psiblast_reads_every_checkpoint(saved):
    (saved / "plain").write_text(f">plain\n{MEMBERS[0]}\n")
    for path in (saved / "asn").iterdir():
        assert "plain" in peer(
            "psiblast", "-in_pssm", path, "-subject", saved / "plain", "-outfmt", "6 sseqid"
        )


@needs("hmmstat", "hmmbuild")
def test_hmmer_and_biopython_read_every_model_and_alignment(saved):
    for path in (saved / "hmm").iterdir():
        assert " 90 " in peer("hmmstat", path)
    for path in (saved / "sto").iterdir():
        with open(path, encoding="utf-8") as stream:
            rows = len(AlignIO.read(stream, "stockholm"))
        summary = peer("hmmbuild", "--cpu", 0, "--hand", "--EfN", 20, saved / "built", path)
        assert rows > 1 and re.search(rf"(?m)^1 .* {rows} +\d+ +90 ", summary)


@pytest.mark.parametrize("suffix", ["a3m", "afa"])
def test_fasta_alignments_keep_every_row(run, folder, tmp_path, suffix):
    path = tmp_path / f"rows.{suffix}"
    run("search", folder / "query", folder / "targets", "--iterations=1", "--threads=1", "--out-msa", path)
    words = [line[1:].split()[0] for line in Path(path).read_text("utf-8").splitlines() if line[0] == ">"]
    assert len(words) > 1 and all(any(word.startswith(name) for name in NAMES) for word in words[1:])
