"""The library gives what the commands give."""

import itertools

import pytest

import hypsi
from tests.planted_families import Planter, stockholm, write_fasta


def tsv_pairs(result):
    return [tuple(line.split("\t")[:2]) for line in result.stdout.splitlines()]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    planter, folder = Planter(1), tmp_path_factory.mktemp("api")
    ancestor = planter.letters(90)
    (folder / "family.sto").write_text(stockholm("family", planter.family(ancestor)))
    write_fasta(folder / "proteins.fa", {"member": planter.mutated(ancestor), "other": planter.letters(90)})
    return folder


def test_a_batch_equals_its_single_searches(tiny_database):
    database = hypsi.Database.open(tiny_database)
    single = [hypsi.search(database[n], database, iterations=2).hits for n in range(len(database))]
    assert [result.hits for result in hypsi.search_many(tiny_database, database, iterations=2)] == single
    endless = hypsi.search_many(itertools.repeat(database[0]), database, iterations=2, threads=2)
    assert [result.hits for result in itertools.islice(endless, 2)] == [single[0]] * 2


def test_jump(run, folder):
    paths = folder / "family.sto", folder / "proteins.fa"
    hits = hypsi.jump(*paths, evalue=1e-3).hits
    assert (
        [("family", hit.id) for hit in hits]
        == tsv_pairs(run("jump", *paths, "--evalue", 1e-3, "--format", "tsv"))
        != []
    )
    assert hypsi.jump(paths[0].read_text(), paths[1], evalue=1e-3).hits == hits


@pytest.mark.parametrize("method", ["hybrid", "jump"])
def test_scan(folder, method):
    member, other = hypsi.scan(folder / "proteins.fa", folder / "family.sto", method=method, evalue=1e-3)
    assert (member.protein.id, [call.family.id for call in member.chain], other.families) == (
        "member",
        ["family"],
        (),
    )


def test_a_keyword_of_another_call_is_refused(folder):
    with pytest.raises(hypsi.OptionError, match="no such option: iterations"):
        hypsi.scan(["MKV"], folder, iterations=2)
