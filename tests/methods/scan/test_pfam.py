"""Pfam's folder, clans, nesting and cutoffs, against the real hmmscan."""

import csv
import gzip
import io
import json
import random
import shutil
import sys

import pytest
from Bio import SearchIO

import hypsi
from hypsi.core.errors import InputError
from hypsi.io.profiles.pfam_table import read_pfam_table
from hypsi.methods.scan import cache as scan_cache
from tests.pfam_samples import build_library, seed
from tests.planted_families import Planter, write_fasta
from tests.profile_samples import needs, peer

pytestmark = needs("hmmbuild", "hmmpress", "hmmscan")
LISTED = {
    "Host": ("CL0002", "Guest"),
    "Kinase": ("CL0001", ""),
    "Cousin": ("CL0001", ""),
    "Guest": ("CL0002", ""),
}


@pytest.fixture(scope="module", autouse=True)
def cache(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scan_cache, "user_cache", lambda: folder)
        yield


def table_of(names):
    records = []
    for number, name in enumerate(names, 1):
        clan, nested = LISTED.get(name, ("", ""))
        tags = {"ID": name, "AC": f"PF{number:05}.9", "TP": "Domain", "NE": nested, "CL": clan}
        records.append("".join(f"#=GF {tag}   {text}\n" for tag, text in tags.items() if text))
    return "".join(f"# STOCKHOLM 1.0\n{record}//\n" for record in records)


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder, planter = tmp_path_factory.mktemp("pfam") / "Pfam", Planter(7)
    folder.mkdir()
    ancestors = {
        name: planter.letters(size)
        for name, size in (("Host", 200), ("Kinase", 90), ("Guest", 50), ("Unit", 25))
    }
    ancestors["Cousin"] = planter.mutated(ancestors["Kinase"], 0.4)
    families = {name: planter.family(ancestor) for name, ancestor in ancestors.items()}
    # As in Pfam, some members of the host family have an insertion where the nested domain lies.
    for number, (row, letters) in enumerate(families["Host"].items()):
        families["Host"][row] = (
            letters[:100] + (planter.letters(50) if number < 2 else "-" * 50) + letters[100:]
        )
    seeds = (seed(name, rows, f"PF{n:05}.1", 27) for n, (name, rows) in enumerate(families.items(), 1))
    peer("hmmpress", build_library(folder / "Pfam-A.hmm", seeds))
    (folder / "Pfam-A.hmm.dat").write_text(table_of(ancestors))
    host, kinase, guest, unit, _ = ancestors.values()
    proteins = {
        "kinase": planter.mutated(kinase, 0.1),
        "nest": host[:100] + guest + host[100:],
        "none": planter.letters(80),
    }
    proteins |= {f"far{n}": planter.letters(n) + planter.mutated(kinase, 0.5 + n / 200) for n in range(60)}
    proteins |= {
        f"units{n}": "".join(planter.mutated(unit, 0.2 + n / 80) for _ in range(3)) for n in range(30)
    }
    return write_fasta(folder.parent / "proteins.fa", proteins), folder


def scanned(run, *arguments):
    result = run("scan", *arguments, "--format", "json")
    assert result.exit_code == 0, result.stderr
    return {query["id"]: query for query in json.loads(result.stdout)["queries"]}


def rows_of(text):
    return [line.split() for line in text.splitlines() if not line.startswith("#")]


@pytest.mark.parametrize("kind", ["ga", "tc", "nc"])
def test_a_cutoff_gives_hmmscans_families_and_domains(run, case, kind, tmp_path):
    proteins, library = case[0], case[1] / "Pfam-A.hmm"
    tables = ("--tblout", tmp_path / "families", "--domtblout", tmp_path / "domains")
    peer("hmmscan", "--cpu", 0, f"--cut_{kind}", *tables, library, proteins)
    pairs = {(row[2], row[0]) for row in rows_of((tmp_path / "families").read_text())}
    ours = run("scan", proteins, library, f"--cut-{kind}", "--format", "tsv").stdout
    assert {(row[0], row[1]) for row in rows_of(ours)} == pairs and 10 < len(pairs) < 140
    ours = rows_of(run("scan", proteins, library, f"--cut-{kind}", "--format", "domtbl").stdout)
    for row, theirs in zip(ours, rows_of((tmp_path / "domains").read_text()), strict=True):
        assert (
            row[:6] + row[9:11] + row[15:21] + row[22:]
            == theirs[:6] + theirs[9:11] + theirs[15:21] + theirs[22:]
        )
        # Both are printed to one decimal, or to two figures.
        for column in (7, 8, 13, 14):
            assert float(row[column]) == pytest.approx(float(theirs[column]), abs=0.11)
        for column in (6, 11, 12):
            assert float(row[column]) == pytest.approx(float(theirs[column]), rel=0.1, abs=0)


def test_what_only_hypsi_finds_is_marked_in_every_report(run, case):
    strict = scanned(run, *case, "--cut-tc")
    flags = (*case, "--cut-tc", "--show-below-cutoff")
    loose, plain = scanned(run, *flags), scanned(run, *case)
    for name, query in loose.items():
        passing = [hit["id"] for hit in query["hits"] if "below-cutoff" not in hit["flags"]]
        assert (
            passing
            == [hit["id"] for hit in strict[name]["hits"]]
            == [hit["id"] for hit in query["hits"]][: len(passing)]
        )
        assert {hit["id"] for hit in query["hits"]} == {hit["id"] for hit in plain[name]["hits"]} | set(
            passing
        )
        kept = [call["family"] for call in query["chain"] if "below-cutoff" not in call["flags"]]
        assert kept == [call["family"] for call in strict[name]["chain"]]
    for layout in (["table"], ["html"], ["summary"], ["gff"], ["domtbl"], ["tsv", "--columns", "std,flags"]):
        assert "below-cutoff" in run("scan", *flags, "--format", *layout).stdout
    results = hypsi.scan(*case, cutoff="tc", show_below_cutoff=True)
    assert [[family.id for family in each.families] for each in results] == [
        [hit["id"] for hit in query["hits"]] for query in loose.values()
    ]


@pytest.mark.parametrize("flags", [(), ("--cut-ga",)])
def test_the_best_of_a_clan_is_named_and_a_nested_domain_stays(run, case, flags, tmp_path):
    queries = scanned(run, *case, *flags)
    hits = [
        (hit["id"], hit["accession"], hit["clan"], hit["type"], hit["flags"])
        for hit in queries["kinase"]["hits"]
    ]
    assert hits == [
        ("Kinase", "PF00002.1", "CL0001", "Domain", []),
        ("Cousin", "PF00005.1", "CL0001", "Domain", ["clan-overlap"]),
    ]
    assert [(call["family"], call["runner_up"]) for call in queries["kinase"]["chain"]] == [
        ("Kinase", "Cousin")
    ]
    chain = [(call["family"], *call["flags"]) for call in queries["nest"]["chain"]]
    assert chain == [("Host",), ("Guest", "nested")]
    spans = [call[key] for call in queries["nest"]["chain"] for key in ("query_from", "query_to")]
    assert spans == pytest.approx([1, 250, 101, 150], abs=4)
    rows = csv.DictReader(
        io.StringIO(run("scan", *case, *flags, "--format", "summary").stdout), delimiter="\t"
    )
    assert [(row["target"], row["clan"], row["domain_accessions"]) for row in rows][:3] == [
        ("Kinase", "CL0001", "PF00002.1"),
        ("Host", "CL0002", "PF00001.1;PF00003.1"),
        ("", "", ""),
    ]
    alone = scanned(run, case[0], shutil.copy(case[1] / "Pfam-A.hmm", tmp_path), *flags)
    assert [call["family"] for call in alone["nest"]["chain"]] == ["Host"]
    assert alone["kinase"]["hits"][1]["flags"] == []


def test_the_accession_is_in_every_report(run, case):
    layouts = [[name] for name in ("table", "pairwise", "json", "html", "summary", "gff", "domtbl")]
    for layout in [*layouts, ["tsv", "--columns", "sacc"]]:
        assert "PF00002.1" in run("scan", *case, "--format", *layout).stdout, layout
    for layout in (["table"], ["json"], ["tsv", "--columns", "qacc"]):
        assert (
            "PF00002.1"
            in run("search", case[1] / "Pfam-A.hmm", case[0], "--iterations", 1, "--format", *layout).stdout
        )


def test_biopython_reads_the_domain_table(run, case):
    text = run("scan", *case, "--format", "domtbl").stdout
    parsed, queries = list(SearchIO.parse(io.StringIO(text), "hmmscan3-domtab")), scanned(run, *case)
    assert [result.id for result in parsed] == [name for name, query in queries.items() if query["hits"]]
    for result in parsed:
        for hit, expected in zip(result, queries[result.id]["hits"], strict=True):
            assert (hit.id, hit.accession, hit.seq_len) == (
                expected["id"],
                expected["accession"],
                expected["length"],
            )
            assert hit.bitscore == pytest.approx(expected["bit_score"], abs=0.06)
            spans = [
                (d["query_from"] - 1, d["query_to"], d["family_from"] - 1, d["family_to"])
                for d in expected["domains"]
            ]
            assert [(*hsp.query_range, *hsp.hit_range) for hsp in hit] == sorted(spans)


def test_every_form_of_the_folder_gives_the_same_report(run, case, tmp_path):
    def report(library):
        result = run("scan", case[0], library, "--cut-ga", "--format", "summary")
        assert result.exit_code == 0, result.stderr
        return result.stdout

    expected, folder = report(case[1]), shutil.copytree(case[1], tmp_path / "Pfam")
    assert report(folder / "Pfam-A.hmm") == expected
    for name in ("Pfam-A.hmm", "Pfam-A.hmm.dat"):
        (folder / f"{name}.gz").write_bytes(gzip.compress((folder / name).read_bytes()))
    (folder / "active_site.dat").write_text("ID  Kinase\nRE  P00001 12\nAL  P00001/1-3 MKW\n//\n")
    assert report(folder) == expected
    for name in ("Pfam-A.hmm.dat", "Pfam-A.hmm", "Pfam-A.hmm.gz"):
        (folder / name).unlink()
        assert report(folder) == report(folder / "Pfam-A.hmm") == expected
    (tmp_path / "links").mkdir()
    for name, target in (("more", folder), ("again", folder), ("loop", tmp_path / "links")):
        (tmp_path / "links" / name).symlink_to(target)
    assert report(tmp_path / "links") == expected


def test_mistakes_get_one_line(run, case, tmp_path, monkeypatch):
    proteins, folder = case
    mixed = tmp_path / "mixed.hmm"
    text = (folder / "Pfam-A.hmm").read_text()
    mixed.write_text(text + text.replace("\nTC ", "\n#TC ").replace("NAME  ", "NAME  Own"))
    (cut := shutil.copytree(folder, tmp_path / "cut") / "Pfam-A.hmm.dat").write_text(table_of(LISTED)[:-10])
    for arguments, status, words in [
        ((mixed, "--cut-tc"), 1, "mixed.hmm: OwnHost has no trusted cutoff"),
        ((folder / ".Pfam-A.hmm.sto", "--cut-ga"), 1, "Host has no gathering cutoff"),
        ((folder / "Pfam-A.hmm.dat",), 1, "give the HMM file beside it"),
        ((cut.parent,), 1, "Pfam-A.hmm.dat, line 21: the file is cut short"),
        ((folder, "--cut-ga", "--cut-nc"), 2, "only one of"),
        ((folder, "--cut-ga", "--evalue", 1), 2, "takes the place of --evalue"),
        ((folder, "--cut-ga", "--gap-open", 9), 2, "own gap costs"),
        ((folder, "--cut-ga", "--method", "jump"), 2, "does not apply"),
        ((folder, "--show-below-cutoff"), 2, "needs --cut-ga"),
        ((folder, "--cut-ga", "--show-below-cutoff", "--format", "tsv"), 2, "--columns std,flags"),
        ((folder / "Pfam-A.hmm", "-o", folder / "Pfam-A.hmm.dat"), 2, "is an input"),
    ]:
        result = run("scan", proteins, *arguments)
        assert (result.exit_code, result.stdout) == (status, "")
        assert words in result.stderr.splitlines()[-1]
    monkeypatch.setitem(sys.modules, "pyhmmer", None)
    assert "pip install 'hypsi[pfam]'" in run("scan", *case, "--cut-ga").stderr


def test_a_damaged_table_gives_an_error_or_families():
    text, chance, refused = table_of(LISTED), random.Random(0), 0
    for _ in range(300):
        at = chance.randrange(len(text))
        damaged = (
            text[:at] + chance.choice(["", "\n", "//", ";", "\t"]) + text[at + chance.choice([0, 1, 30]) :]
        )
        try:
            assert 3 <= len(list(read_pfam_table(enumerate(damaged.split("\n"), 1), "x"))) <= 4
        except InputError:
            refused += 1
    assert 30 < refused < 300
