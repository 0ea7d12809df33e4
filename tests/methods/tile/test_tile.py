import json
import shutil
from pathlib import Path

import pytest

import hypsi
from hypsi.methods.tile import library
from tests.planted_families import Planter, write_fasta

FILES = Path(__file__).parents[2] / "data" / "structures"
STATES = ("CCC" + "H" * 14 + "CTTC" + "E" * 7 + "CC") * 3


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder, planter = tmp_path_factory.mktemp("tile"), Planter(0)
    known = {name: planter.letters(90) for name in ("one <b>&", "two", *(f"other{n}" for n in range(60)))}
    one, two = (planter.mutated(known[name], 0.25) for name in ("one <b>&", "two"))
    queries = {
        "plain": one,
        "gapped": one[:40] + one[43:],
        "joined": one + planter.letters(20) + two,
        "twice": one + planter.letters(10) + one,
        "permuted": one[35:] + one[:35],
        "inside": two + one[45:] + one[:45] + planter.letters(80),
        "stranger": planter.letters(90),
    }
    paths = [write_fasta(folder / "queries.fa", queries), write_fasta(folder / "known.fa", known)]
    return [*paths, "--secondary-structure", write_fasta(folder / "known.ss", dict.fromkeys(known, STATES))]


@pytest.fixture(scope="module")
def tilings(run, case):
    result = run("tile", *case, "--format", "json", "--evalue", 0.001)
    assert result.exit_code == 0, result.stderr
    return {query["id"]: query for query in json.loads(result.stdout)["queries"]}


def test_sources_steps_and_flags(tilings):
    def story(query):
        return [(tile["step"], tile["id"]) for tile in query["tiles"] if tile["step"] != "onward"], query[
            "flags"
        ]

    assert {name: story(query) for name, query in tilings.items()} == {
        "plain": ([("start", "one")], []),
        "gapped": ([("start", "one")], []),
        "joined": ([("start", "one"), ("jump", "two")], []),
        "twice": ([("start", "one"), ("again", "one")], ["repeat"]),
        "permuted": ([("start", "one"), ("back", "one")], ["circular-permutation"]),
        "inside": ([("start", "two"), ("jump", "one"), ("back", "one")], ["circular-permutation"]),
        "stranger": ([], []),
    }
    assert tilings["permuted"]["permutation_strength"] > 10


def test_votes_follow_the_residues(tilings):
    states = STATES.replace("T", "C")
    expected = {"plain": states, "permuted": states[35:] + states[:35], "twice": states + "-" * 10 + states}
    for name, truth in expected.items():
        votes = tilings[name]["secondary_structure"]
        assert sum(ours == theirs for ours, theirs in zip(votes, truth, strict=True)) > 0.9 * len(truth)
    assert tilings["stranger"]["secondary_structure"] == "-" * 90


def test_tiles_spell_both_sequences_and_never_overlap(case):
    known = hypsi.Database.open(case[1])
    for result in hypsi.tile(*case[:2], secondary_structure=case[3]):
        end = 0
        for tile in result.tiles:
            assert tile.query_start >= end
            end, theirs = tile.query_end, slice(tile.target_start, tile.target_end)
            assert tile.query_row.replace("-", "") == result.protein.residues[tile.query_start : end]
            assert tile.target_row.replace("-", "") == known[tile.target_index].residues[theirs]
            assert set(STATES[theirs]) <= {"helix": {"H"}, "strand": {"E"}, "coil": {"C", "T"}}[tile.kind]


def test_every_format(run, case, tilings):
    def report(name, *flags):
        return run("tile", *case, "--format", name, "--evalue", 0.001, *flags).stdout

    rows = [line.split("\t") for line in report("tsv").splitlines()]
    assert [len(row) for row in rows] == [12] * sum(len(query["tiles"]) for query in tilings.values())
    assert "[circular-permutation]" in report("table")
    assert "Sbjct" in report("pairwise", "--threads", 1) == report("pairwise", "--threads", 3)
    page = report("html")
    assert "<b>&" not in page and "strand, residues 22-28: element 4 of one" in page


def test_a_folder_of_coordinates_is_read_once(run, tmp_path, monkeypatch):
    pytest.importorskip("gemmi")
    folder = shutil.copytree(FILES, tmp_path / "models")
    query = write_fasta(
        tmp_path / "q.fa", {"e2": "TTPIIHLKGDRNSLKCLRYRLRKHSDHYRDISSTWHWTGAGNEKTGILTVTYHSETQRTKFL"}
    )
    first = run("tile", query, folder, "--format", "tsv")
    assert {line.split("\t")[1] for line in first.stdout.splitlines()} == {"1A7G"}
    assert "README.md and 1 more: no protein chain" in first.stderr
    (folder / "ions.pdb").unlink()
    monkeypatch.setattr(library, "read_coordinates", None)
    assert run("tile", query, folder, "--format", "tsv").stdout == first.stdout


def test_a_changed_secondary_structure_is_not_taken_from_the_cache(case, tmp_path):
    for state in "HE":
        path = tmp_path / "states.ss"
        path.write_text(case[3].read_text().replace(STATES, state * 90))
        assert state * 60 in next(hypsi.tile(*case[:2], secondary_structure=path)).secondary_structure


def test_bad_input_is_named(run, case, tmp_path):
    pytest.importorskip("gemmi")
    for arguments, status, cause in [
        ([case[1]], 1, "give it with --secondary-structure"),
        ([FILES / "ions.pdb"], 1, "ions.pdb: no protein chain"),
        ([tmp_path], 1, "no protein chain in any"),
        ([FILES, *case[2:]], 2, "not with a folder"),
        ([FILES / "1A8O.pdb.gz", *case[2:]], 2, "has its own secondary structure"),
        ([*case[1:], "--output", case[3]], 2, "known.ss"),
    ]:
        result = run("tile", case[0], *arguments)
        assert (result.exit_code, result.stdout, cause in result.stderr) == (status, "", True), result.stderr
