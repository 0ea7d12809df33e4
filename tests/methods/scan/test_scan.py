import itertools
import json
import math
import re
import threading
import time

import pytest

import hypsi
from hypsi.core.errors import InputError
from hypsi.core.options import Options
from hypsi.io.profiles.kinds import profile_bytes
from hypsi.io.queries import read_queries
from hypsi.methods.iterate.method import start_profile
from hypsi.methods.scan import cache as scan_cache
from hypsi.methods.scan import finders as scan_methods
from hypsi.methods.scan import method as scan
from hypsi.methods.scan.library import open_library
from tests.planted_families import Planter, stockholm, write_fasta

METHODS = ("hybrid", "jump")


@pytest.fixture(scope="module", autouse=True)
def cache(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scan_cache, "user_cache", lambda: folder)
        yield folder / "libraries"


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder, planter = tmp_path_factory.mktemp("scan"), Planter(0)
    ancestors = {
        name: planter.letters(size) for name, size in {"a": 90, "b": 70, "c": 160, "<d>": 60}.items()
    }
    ancestors["cousin"] = planter.mutated(ancestors["a"], 0.45)
    ancestors |= {f"other{n}": planter.letters(40) for n in range(10)}
    (folder / "library.sto").write_text(
        "".join(stockholm(n, planter.family(a, 4)) for n, a in ancestors.items())
    )
    a, b, c, d = list(ancestors.values())[:4]

    def joined(*parts, linker=20):
        return planter.letters(linker).join(map(planter.mutated, parts))

    proteins = {
        "three": joined(b, a, c),
        "abutting": joined(c[:120], a[20:], d, linker=0),
        "tandem": joined(b, b, b, linker=3),
        "permuted": joined(c[80:], c[:80], linker=4),
        "split": joined(c[:80], c[80:], linker=300),
    }
    proteins |= {f"collinear{n}": joined(c[: 20 + 6 * n], c[25 + 6 * n :], linker=4 * n) for n in range(20)}
    proteins |= {f"shuffled{n}": planter.shuffled(proteins["tandem"]) for n in range(40)}
    return write_fasta(folder / "proteins.fa", proteins), folder / "library.sto", proteins


def scanned(run, *arguments):
    result = run("scan", *arguments, "--format", "json")
    assert result.exit_code == 0, result.stderr
    return {query["id"]: query for query in json.loads(result.stdout)["queries"]}


def names(query):
    return [call["family"] for call in query["chain"]]


@pytest.mark.parametrize("method", METHODS)
def test_planted_architectures(run, case, method):
    queries = scanned(run, *case[:2], "--method", method)
    assert list(queries) == list(case[2])
    assert names(queries["three"]) == ["b", "a", "c"]
    spans = [end for call in queries["three"]["chain"] for end in (call["query_from"], call["query_to"])]
    assert spans == pytest.approx([1, 70, 91, 180, 201, 360], abs=12)
    assert names(queries["abutting"]) == ["c", "a", "<d>"]
    assert names(queries["tandem"]) == ["b", "b", "b"]
    assert names(queries["permuted"]) == ["c", "c"]
    assert set(names(queries["split"])) == {"c"}
    flagged = {name: query["flags"] for name, query in queries.items() if query["flags"]}
    assert flagged == {"tandem": ["repeat"], "permuted": ["circular-permutation"]}
    assert queries["permuted"]["permutation_strength"] > 20
    for query in queries.values():
        assert all(one["query_to"] < two["query_from"] for one, two in itertools.pairwise(query["chain"]))


def test_search_raises_the_same_flags(run, case):
    result = run("search", case[1], case[0], "--iterations", 1, "--format", "json")
    queries = json.loads(result.stdout)["queries"]
    flagged = {
        (query["id"], hit["id"], *hit["flags"]) for query in queries for hit in query["hits"] if hit["flags"]
    }
    assert flagged == {("b", "tandem", "repeat"), ("c", "permuted", "circular-permutation")}


def test_a_family_that_passes_only_as_a_sum_keeps_its_best_domain(tmp_path):
    planter = Planter(5)
    unit = planter.letters(60)
    (library := tmp_path / "unit.sto").write_text(stockholm("unit", planter.family(unit, 4)))
    write_fasta(query := tmp_path / "query.fa", {"twice": planter.mutated(unit) + planter.mutated(unit)})
    (whole,) = next(iter(hypsi.scan(query, library))).families
    between = math.exp((whole.log_evalue + whole.alignment.log_evalue) / 2)
    (result,) = hypsi.scan(query, library, evalue=between)
    assert len(whole.domains) == 2 and whole.evalue < between < whole.alignment.evalue
    assert result.best.family.id == "unit" and result.best.family.domains == whole.domains[:1]


def test_the_margin_is_over_a_rival_on_the_same_stretch(run, case):
    query = scanned(run, *case[:2], "--evalue", 0.001)["three"]
    bits = {hit["id"]: hit["bit_score"] for hit in query["hits"]}
    assert [call["runner_up"] for call in query["chain"]] == [None, "cousin", None]
    assert query["chain"][1]["margin"] == pytest.approx(bits["a"] - bits["cousin"], abs=0.02)
    assert (query["best"]["family"], query["best"]["margin"]) == ("c", None)
    cut = scanned(run, *case[:2], "--evalue", 0.001, "--max-hits", 1)["three"]
    assert cut == query | {"hits": query["hits"][:1]}


@pytest.mark.parametrize("method", METHODS)
def test_a_result_does_not_depend_on_the_other_queries(run, case, method, monkeypatch):
    flags = ("--method", method, "--evalue", 1)
    together = scanned(run, *case[:2], *flags, "--threads", 3)
    assert any(query["hits"] for name, query in together.items() if name.startswith("shuffled"))
    monkeypatch.setattr(scan.Scan, "group_residues", 500)
    assert scanned(run, *case[:2], *flags, "--threads", 1) == together


@pytest.mark.parametrize("method", METHODS)
def test_evalues_count_the_families_and_twins_stay_apart(run, case, method, tmp_path):
    first = case[1].read_text().partition("//\n")[0] + "//\n"
    hits = []
    for copies in (1, 3):
        (tmp_path / "twins.sto").write_text(first * copies)
        query = scanned(run, case[0], tmp_path / "twins.sto", "--method", method)["three"]
        hits.append(query["hits"])
    assert [hit["index"] for hit in hits[1]] == [0, 1, 2]
    assert hits[1][0]["log_evalue"] - hits[0][0]["log_evalue"] == pytest.approx(math.log(3), abs=0.002)
    assert (names(query), query["best"]["margin"]) == (["a"], 0)


def test_a_folder_holds_any_mix_of_formats(run, case, tmp_path):
    a, b, c, d = list(read_queries(case[1]))[:4]
    (tmp_path / "deeper").mkdir()
    for msa, name, kind in ((a, "a.chk", "checkpoint"), (b, "deeper/b.hmm", "hmm"), (c, "c.asn", "asn1")):
        (tmp_path / name).write_bytes(profile_bytes(start_profile(msa, Options()), kind))
    write_fasta(tmp_path / "from-file.afa", dict(zip(d.headers, d.rows, strict=True)))
    for name in ("README", ".DS_Store", "deeper/b.hmm.h3m"):
        (tmp_path / name).write_text("These are my families.\n")
    (tmp_path / "deeper/notes.md").write_text("> A quotation, and no sequence!\n")
    queries = scanned(run, case[0], tmp_path)
    assert (names(queries["three"]), names(queries["abutting"])) == (["b", "a", "c"], ["c", "a", "from-file"])
    assert re.search(r"skipped \S+README and 1 more: ", run("scan", case[0], tmp_path).stderr)
    assert "holds no alignment" in run("scan", case[0], tmp_path, "--method", "jump").stderr
    model = tmp_path / "deeper/b.hmm"
    model.write_text(model.read_text()[:3000])
    result = run("scan", case[0], tmp_path)
    assert (result.exit_code, result.stdout) == (1, "")
    assert "b.hmm, line" in result.stderr


def test_a_failed_library_leaves_no_thread_at_work(case, tmp_path):
    files = [tmp_path / name for name in ("bad", "slow", "third")]
    for file in files:
        file.write_text(case[1].read_text().split("//\n")[0] + "//\n")
    started, finished = threading.Event(), []

    def prepare(family, name):
        if name.endswith("bad"):
            started.wait()
            raise InputError("unusable", name)
        started.set()
        time.sleep(0.2)
        finished.append(name)

    with pytest.raises(InputError, match="unusable"):
        open_library(str(tmp_path), list(map(str, files)), prepare, "", threads=2)
    assert str(files[1]) in finished


def test_calibration_is_done_once_for_each_content(run, case, cache, tmp_path, monkeypatch):
    library = tmp_path / "own.sto"
    library.write_text("//\n".join(case[1].read_text().split("//\n")[:2]) + "//\n")
    prepared, prepare = [], scan_methods.Finder.prepare
    monkeypatch.setattr(scan_methods.Finder, "prepare", lambda *given: prepared.append(1) or prepare(*given))

    def calibrations(*flags):
        prepared.clear()
        return run("scan", case[0], library, *flags).stdout, len(prepared)

    before = set(cache.glob("*"))
    report, count = calibrations()
    assert count == 2
    assert calibrations() == (report, 0)
    (entry,) = set(cache.glob("*")) - before
    for damaged in (b"", entry.read_bytes()[:-50], b"\0" * 99 + entry.read_bytes()[99:]):
        entry.write_bytes(damaged)
        assert calibrations() == (report, 2)
    assert calibrations("--gap-open", 9)[1] == 2
    library.write_text(library.read_text().replace("ID b", "ID z"))
    assert "z > z > z" in calibrations()[0]
    monkeypatch.setattr(scan_cache, "user_cache", lambda: library)
    assert "z > z > z" in calibrations()[0]


def test_every_format_shows_the_chain(run, case):
    def report(*flags):
        return run("scan", *case[:2], "--format", *flags).stdout

    assert "Chain: b > a > c\n" in report("table")
    assert "Chain: c > c [circular-permutation]\n" in report("pairwise")
    rows = [line.split("\t") for line in report("tsv", "--chain-only").splitlines()]
    assert [row[:2] for row in rows[:3]] == [["three", "b"], ["three", "a"], ["three", "c"]]
    assert [int(cell) for cell in rows[2][6:10]] == pytest.approx([201, 360, 1, 160], abs=12)
    assert {len(line.split("\t")) for line in report("tsv").splitlines()} == {12}
    assert "three\tcousin\t" in report("tsv")
    page = report("html")
    assert page.count('<path class="domain"') == len(rows)
    assert "Domains in order: c, a, &lt;d&gt;" in page
    assert "<d>" not in page


def test_mistakes_get_one_line(run, case, tmp_path):
    proteins, library, _ = case
    for arguments, status, words in [
        ((library, proteins), 1, "not aligned"),
        ((proteins, tmp_path), 1, "holds no checkpoint"),
        ((proteins, tmp_path / "missing"), 1, "no such file"),
        ((proteins, proteins), 1, "not aligned"),
        ((proteins, library, "--jump-cost", 5), 2, "--method jump"),
        ((proteins, library, "--method", "jump", "--seeding", "none"), 2, "does not apply"),
        ((proteins, library, "--chain-only"), 2, "--format tsv"),
        ((proteins, library.parent, "--output", library), 2, "is an input"),
    ]:
        result = run("scan", *arguments)
        assert (result.exit_code, result.stdout) == (status, "")
        assert words in result.stderr.splitlines()[-1]
