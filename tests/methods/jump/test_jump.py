import json
import re

import pytest

from hypsi.methods.jump import search as jump
from tests.planted_families import Planter, stockholm, write_fasta


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder, planter = tmp_path_factory.mktemp("jump"), Planter(0)
    rows = {name: planter.letters(100) for name in ("one", "two", "three")}
    # Letters that score well only against themselves pin the seam.
    rows["one"], rows["three"] = (
        rows[n][:48] + seam + rows[n][52:] for n, seam in (("one", "WWDD"), ("three", "DDWW"))
    )
    rows["two"] = rows["two"][:30] + "-" * 10 + rows["two"][40:]
    proteins = {
        "chimera <b>&": planter.letters(20) + rows["one"][:50] + rows["three"][50:],
        "gapped": rows["two"].replace("-", ""),
        "twice": rows["one"] + planter.letters(15) + rows["one"],
        "permuted": rows["three"][55:] + rows["three"][:55],
    }
    proteins |= {f"decoy{n}": planter.letters(50 + n) for n in range(200)}
    (folder / "family.sto").write_text(stockholm("family", rows))
    return folder / "family.sto", write_fasta(folder / "proteins.fa", proteins), rows


def query_of(run, *arguments):
    result = run("jump", *arguments, "--format", "json")
    assert result.exit_code == 0, result.stderr
    (query,) = json.loads(result.stdout)["queries"]
    return query


def hits_of(run, *arguments):
    return {hit["id"]: hit for hit in query_of(run, *arguments)["hits"]}


def test_a_chimera_jumps_at_its_seam(run, case):
    (domain,) = hits_of(run, *case[:2])["chimera"]["domains"]
    keys = ("row_id", "query_from", "query_to", "target_from", "target_to")
    stretches = [[stretch[key] for key in keys] for stretch in domain["stretches"]]
    assert stretches == [["one", 1, 50, 21, 70], ["three", 51, 100, 71, 120]]
    (dearer,) = hits_of(run, *case[:2], "--jump-cost", 30.25)["chimera"]["domains"]
    assert domain["raw_score"] - dearer["raw_score"] == 8.25
    assert [
        each["jumps"] for each in hits_of(run, *case[:2], "--jump-cost", "inf")["chimera"]["domains"]
    ] == [0, 0]


def test_flags_and_a_rows_own_gap(run, case):
    hits = hits_of(run, *case[:2], "--evalue", 0.001)
    flags = {name: hit["flags"] for name, hit in hits.items()}
    assert flags == {"chimera": [], "gapped": [], "twice": ["repeat"], "permuted": ["circular-permutation"]}
    (domain,) = hits["gapped"]["domains"]
    assert [domain[key] for key in ("query_from", "query_to", "identities", "gaps")] == [1, 100, 90, 0]


def test_every_format_shows_the_path(run, case):
    def report(name):
        return run("jump", *case[:2], "--format", name, "--evalue", 0.001).stdout

    rows = [line.split("\t") for line in report("tsv").splitlines()]
    assert {len(row) for row in rows} == {12}
    assert ["family", "chimera", "100.000", "100", "0", "0", "1", "100", "21", "120"] in [
        row[:10] for row in rows
    ]
    assert re.search(r"chimera .* 100% +1-100 +21-120 +120 +1 +1  <b>&", report("table"))
    assert "|1" + "." * 48 + "|3" in report("pairwise")
    assert re.search(r"Model  71   [A-Z]{30}  100", report("pairwise"))
    assert "three, columns 51-100" in report("html")
    assert "<b>&" not in report("html")


def test_threads_and_task_sizes_change_nothing(run, case, monkeypatch):
    alone = run("jump", *case[:2], "--threads", 1, "--format", "pairwise").stdout
    monkeypatch.setattr(jump, "_TASK_CELLS", 100_000)
    monkeypatch.setattr(jump, "_WINDOW", 150)
    assert run("jump", *case[:2], "--threads", 3, "--format", "pairwise").stdout == alone
    assert "decoy" in alone


def test_thresholds_only_cut_the_list(run, case):
    every = query_of(run, *case[:2], "--evalue", "inf")["hits"]
    assert len(every) == 204
    assert query_of(run, *case[:2])["hits"] == [hit for hit in every if hit["evalue"] <= 10]
    assert query_of(run, *case[:2], "--max-hits", 2)["hits"] == every[:2]


def test_a_deep_alignment_is_thinned_to_diverse_rows(run, case, tmp_path):
    planter, rows = Planter(1), case[2]
    deep = {f"near{n}": planter.mutated(rows["one"], 0.05) for n in range(60)} | {"far": rows["three"]}
    path = write_fasta(tmp_path / "deep.afa", deep)
    query = query_of(run, path, case[1], "--max-rows", 4)
    assert (query["depth"], len(query["rows"]), query["rows"][-1]) == (61, 4, {"row": 61, "id": "far"})
    assert "61 rows, thinned to 4" in run("jump", path, case[1], "--max-rows", 4).stdout


def test_insertions_are_followed_like_columns(run, case, tmp_path):
    rows = dict(case[2])
    rows = {
        "two": rows["two"].replace("-", ""),
        "one": rows["one"][:30] + rows["one"][30:40].lower() + rows["one"][40:],
    }
    domain = hits_of(run, write_fasta(tmp_path / "family.a3m", rows), case[1])["twice"]["domains"][0]
    assert [domain[key] for key in ("query_to", "identities", "gaps")] == [90, 100, 0]


def test_a_checkpoint_gives_its_rows_and_an_hmm_has_none(run, case, tmp_path):
    checkpoint, model = tmp_path / "family.chk", tmp_path / "family.hmm"
    run("search", *case[:2], "--iterations", 1, "--checkpoint", checkpoint, "--out-hmm", model)
    assert "chimera" in hits_of(run, checkpoint, case[1], "--evalue", 1e-10)
    result = run("jump", model, case[1], "--format", "json")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "holds no alignment" in result.stderr


def test_costs_that_are_not_local_are_named(run, case, tmp_path):
    planter = Planter(2)
    path = write_fasta(tmp_path / "noise.afa", {f"row{n}": planter.letters(300) for n in range(4)})
    assert "end to end" in run("jump", path, case[1], "--jump-cost", 0, "--evalue", 1e-9).stderr
    assert "end to end" not in run("jump", path, case[1], "--evalue", 1e-9).stderr


@pytest.mark.parametrize("flags", [("--jump-cost", -1), ("--jump-cost", "nan"), ("--max-rows", 0)])
def test_impossible_options(run, case, flags):
    result = run("jump", *case[:2], *flags)
    assert result.exit_code == 2
    assert flags[0][2:] in result.stderr
