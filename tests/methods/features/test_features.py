import contextlib
import gzip
import hashlib
import json
import random
from pathlib import Path

import numpy as np
import pytest

import hypsi
from hypsi.methods.features import search, storage, tuning
from tests.planted_families import Planter, stockholm, write_fasta

STORED = Path(__file__).parents[2] / "data" / "version-1.features.gz"
PEPTIDE = "MKWCPHDYFEGRLIVNQTSAWYCH"


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder, planter = tmp_path_factory.mktemp("features"), Planter(0)
    one, two = planter.letters(70), planter.letters(60)
    (folder / "library").mkdir()
    members = {name: row[n:] for n, (name, row) in enumerate(planter.family(one).items())}
    write_fasta(folder / "library" / "one.fa", members)
    (folder / "library" / "other.sto").write_text(stockholm("two", planter.family(two)))
    proteins = {
        "inside <b>&": planter.letters(40) + planter.mutated(one) + planter.letters(40),
        "gapped": one[:30] + one[34:55] + "GSG" + one[55:],
        "twice": one + planter.letters(20) + one,
        "second": planter.mutated(two),
        "unknown": "X" * 200,
        "short": "M",
    }
    proteins |= {f"decoy{n}": planter.letters(50 + n) for n in range(100)}
    write_fasta(folder / "proteins.fa", proteins)
    hypsi.features(folder / "library" / "one.fa", folder / "proteins.fa").save_model(folder / "one.features")
    return folder


@pytest.mark.parametrize("topology", ["profile", "left-right"])
@pytest.mark.parametrize("adaptation", ["map", "mllr"])
def test_every_kind_of_model_finds_the_members(case, topology, adaptation):
    database = hypsi.Database.open(case / "proteins.fa")
    result = hypsi.features(
        case / "library" / "one.fa", database, topology=topology, adaptation=adaptation, evalue=1e-3
    )
    hits = {hit.id: hit for hit in result.hits}
    assert {name: hit.flags for name, hit in hits.items()} == {
        "inside": (),
        "gapped": (),
        "twice": ("repeat",),
    }
    inside = hits["inside"].alignment
    assert (inside.target_start, inside.target_end) == pytest.approx((40, 110), abs=8)
    for hit in result.hits:
        for d in hit.domains:
            assert (
                d.target_row.replace("-", "") == database[hit.index].residues[d.target_start : d.target_end]
            )
            assert (
                d.query_row.replace("-", "")
                == result.model.parts[d.part].msa.rows[0][d.query_start : d.query_end]
            )


def test_members_that_do_not_align_get_parts_of_their_own(case):
    planter = Planter(1)
    ancestors = planter.letters(60), planter.letters(60)
    members = [row for ancestor in ancestors for row in planter.family(ancestor, 4).values()]
    result = hypsi.features(
        members, hypsi.Database.from_records(dict(zip("ab", ancestors, strict=True))), evalue=1e-6
    )
    assert sorted(hit.alignment.part for hit in result.hits) == [0, 1]


def test_chance_hits_come_as_often_as_their_evalues_say(case, example_database):
    proteins = hypsi.Database.open(example_database)
    backwards = hypsi.Database.from_records([("r", proteins[n].residues[::-1]) for n in range(len(proteins))])
    assert 10 <= len(hypsi.features(case / "one.features", backwards, evalue=30).hits) <= 90
    found = hypsi.features(
        case / "one.features", backwards, evalue=30, database_sequences=10 * len(backwards)
    )
    assert 1 <= len(found.hits) <= 12


def test_a_saved_model_threads_and_the_filter_change_nothing(run, case, tmp_path, monkeypatch):
    def report(members, *flags):
        return run(
            "features", members, case / "proteins.fa", "--format", "pairwise", "--evalue", 1e-3, *flags
        ).stdout.partition("\n\n")[2]  # The head names the members' file.

    first = report(case / "library" / "one.fa", "--out-model", tmp_path / "again", "--threads", 1)
    assert (tmp_path / "again").read_bytes() == (case / "one.features").read_bytes()
    monkeypatch.setattr(search, "_TASK_RESIDUES", 500)
    assert ">gapped" in first == report(case / "one.features", "--threads", 3)
    monkeypatch.setattr(tuning, "FILTERED_RESIDUES", 0)
    assert report(case / "one.features") == first
    assert ">gapped" in report(case / "one.features", "--with-profile") != first


def test_every_format(run, case):
    def report(name):
        return run(
            "features", case / "one.features", case / "proteins.fa", "--format", name, "--evalue", 1e-3
        ).stdout

    assert [(line.split("\t")[0], line.count("\t")) for line in report("tsv").splitlines()] == [
        ("one", 11)
    ] * 4
    (query,) = json.loads(report("json"))["queries"]
    assert (query["members"], query["topology"], len(query["hits"])) == (6, "profile", 3)
    assert "[repeat]" in report("table")
    assert "&lt;b&gt;&amp;" in report("html")


def test_scan_gives_a_class_or_none(run, case):
    results = hypsi.scan(case / "proteins.fa", case / "library", method="features", evalue=1e-4)
    best = {result.protein.id: result.best for result in results if result.best}
    expected = {"inside": "one", "gapped": "one", "twice": "one", "second": "two"}
    assert {name: call.family.id for name, call in best.items()} == expected
    assert (best["gapped"].runner_up.id, best["gapped"].margin > 10) == ("two", True)
    table = run("scan", case / "proteins.fa", case / "one.features", "--method", "features").stdout
    assert "Class: one\n" in table and "Class: none\n" in table


def test_bad_input_is_named(run, case, tmp_path):
    model, proteins = case / "one.features", case / "proteins.fa"
    (tmp_path / "cut").write_bytes(model.read_bytes()[:-99])
    (tmp_path / "later").write_bytes(model.read_bytes().replace(b" 1 ", b" 2 ", 1))
    for arguments, status, cause in [
        (
            ["features", write_fasta(tmp_path / "few.fa", {"a": PEPTIDE}), proteins],
            1,
            "few.fa: too few members",
        ),
        (
            ["features", write_fasta(tmp_path / "long.fa", dict.fromkeys("abc", PEPTIDE * 200)), proteins],
            1,
            "limit",
        ),
        (["features", tmp_path / "cut", proteins], 1, "damaged feature model"),
        (["features", tmp_path / "later", proteins], 1, "needs a newer hypsi"),
        (["features", model, proteins, "--topology", "left-right"], 2, "was trained with --topology profile"),
        (["scan", proteins, model, "--with-profile"], 2, "need --method features"),
        (["scan", proteins, model, "--method", "features", "--gap-open", 9], 2, "does not apply"),
    ]:
        result = run(*arguments)
        assert (result.exit_code, result.stdout, cause in result.stderr) == (status, "", True), result.stderr


def test_a_model_of_version_1_keeps_its_scores():
    (hit,) = hypsi.features(STORED, hypsi.Database.from_records({"own": PEPTIDE})).hits
    assert (hit.score, hit.alignment.target_row) == (pytest.approx(40.14, abs=0.02), PEPTIDE)


def test_a_forged_model_loads_whole_or_is_refused():
    chance, body = random.Random(0), gzip.decompress(STORED.read_bytes()).decode().split("\n")[1]
    for _ in range(300):
        at = chance.choice(
            [chance.randrange(700), chance.randrange(len(body)), len(body) - chance.randrange(900)]
        )
        forged = (body[:at] + chance.choice(['"', "9", "-", "[", "/", "", "NaN"]) + body[at + 1 :]).strip()
        with contextlib.suppress(hypsi.InputError):
            heading = f"HYPSI-FEATURES 1 {hashlib.sha256(forged.encode()).hexdigest()}\n"
            (part,) = storage.unpack_model(heading + forged, "forged").parts
            assert np.isfinite(part.means).all() and part.moves.shape[1] == part.msa.width
