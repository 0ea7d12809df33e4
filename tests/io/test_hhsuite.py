"""Models and databases as HH-suite's own programs write them."""

import contextlib
import gzip
import random
import shutil
import subprocess
import warnings

import numpy as np
import pytest

from hypsi.core.errors import HypsiWarning, InputError
from hypsi.core.msa import Msa
from hypsi.core.sequence import Protein
from hypsi.io.profiles.kinds import read_profiles
from hypsi.io.queries import id_of, read_queries
from hypsi.profile.build import profile_from_msa
from hypsi.profile.model import MD, MI
from hypsi.profile.recipe import choose_recipe
from tests.io.profiles.test_profiles import mutated
from tests.planted_families import Planter, write_fasta

pytestmark = pytest.mark.skipif(not shutil.which("hhmake"), reason="needs HH-suite")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The database db has three alignments, and models of the first two."""
    folder, planter = tmp_path_factory.mktemp("hhsuite"), Planter(0)
    for kind in ("a3m", "hhm"):
        (folder / kind).mkdir()
    for name in ("one", "two", "three"):
        first = planter.letters(50)
        rows = [row[:10] + "--" + row[12:30] + "ak" + row[30:] for row in planter.family(first, 4).values()]
        rows += planter.family(first, 4).values()
        text = "".join(f">row{number}\n{row}\n" for number, row in enumerate([first, *rows]))
        (folder / "a3m" / f"{name}.a3m").write_text(f"#{name} the title\n>ss_pred\n{'C' * 50}\n{text}")
        write_fasta(folder / f"{name}.fa", {f"of_{name}": planter.mutated(first)})
    commands = [f"hhmake -i a3m/{name}.a3m -o hhm/{name}.hhm" for name in ("one", "two")]
    commands += [f"ffindex_build -s db_{kind}.ffdata db_{kind}.ffindex {kind}" for kind in ("a3m", "hhm")]
    for command in commands:
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder


def test_a_model_gives_nearly_the_profile_of_its_alignment(folder):
    [read], [msa] = read_queries(folder / "hhm/one.hhm"), read_queries(folder / "a3m/one.a3m", msa=True)
    built = profile_from_msa(msa, choose_recipe())
    assert (read.id, read.description, read.sequence) == ("one", "the title", built.sequence)
    assert np.corrcoef(np.log(read.weights).ravel(), np.log(built.weights).ravel())[0, 1] > 0.95
    assert [read.transitions[5:45, move].argmax() + 5 for move in (MD, MI)] == [9, 29]


def test_joined_and_resaved_models_are_the_same(folder, tmp_path):
    data = (folder / "hhm/one.hhm").read_bytes()
    (tmp_path / "saved").write_bytes(gzip.compress(b"\xef\xbb\xbf" + (2 * data).replace(b"\n", b" \r\n")))
    [clean] = read_profiles(data, "clean")
    assert [(each.weights == clean.weights).all() for each in read_queries(tmp_path / "saved")] == [True] * 2


def test_a_database_gives_each_family_once(folder):
    def read(name):
        return [(id_of(each), isinstance(each, Msa)) for each in read_queries(folder / name)]

    assert read("db") == [("one", False), ("two", False), ("three", True)]
    assert read("db_hhm.ffdata") == read("db_hhm.ffindex") == read("db_hhm") == read("db")[:2]
    assert read("db_a3m.ffdata") == [("one", True), ("three", True), ("two", True)]


def test_a_database_is_a_library_by_name_or_folder_and_a_query(run, folder, tmp_path):
    for path in folder.glob("db_*"):
        shutil.copy(path, tmp_path)
    (tmp_path / "db_cs219.ffdata").write_bytes(b"\x01\x02")

    def pairs(query, library):
        result = run("scan", query, library, "--format", "tsv", "--evalue", 1e-4)
        return [line.split("\t")[:2] for line in result.stdout.splitlines()]

    assert (
        pairs(folder / "three.fa", folder / "db")
        == pairs(folder / "three.fa", tmp_path)
        == [["of_three", "three"]]
    )
    assert pairs(folder / "db_hhm.ffdata", folder / "db_a3m.ffdata") == [["one", "one"], ["two", "two"]]


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("db_hhm.ffdata", lambda data: data[:-100], "cut short: it lacks the end of"),
        ("db_hhm.ffindex", lambda data: data[:12], "line 1: expected a name, an offset and a size"),
        ("db_hhm.ffindex", lambda data: b"", "the file is empty"),
        ("db_a3m.ffdata", lambda data: data.replace(b"\0", b"\n"), "does not end where the index says"),
        (
            "db_hhm.ffdata",
            lambda data: data.replace(b"LENG  50", b"LENG  51"),
            r"entry one.hhm, line \d+: model one",
        ),
    ],
)
def test_a_damaged_database_is_refused(folder, tmp_path, name, damage, message):
    for path in folder.glob("db_*"):
        (tmp_path / path.name).write_bytes(
            damage(path.read_bytes()) if path.name == name else path.read_bytes()
        )
    with pytest.raises(InputError, match=message):
        list(read_queries(tmp_path / "db"))


def test_an_index_that_is_cut_between_lines_is_warned_of(folder, tmp_path):
    shutil.copy(folder / "db_hhm.ffdata", tmp_path)
    (tmp_path / "db_hhm.ffindex").write_text((folder / "db_hhm.ffindex").read_text().splitlines()[0])
    with pytest.warns(HypsiWarning, match="leaves out"):
        assert len(list(read_queries(tmp_path / "db"))) == 1


@pytest.mark.parametrize(("name", "copies"), [("db_hhm.ffindex", 2), ("hhm/one.hhm", 1)])
def test_fuzzed_files_give_sound_profiles_or_one_clear_line(folder, tmp_path, name, copies):
    choice, data, refused = random.Random(name), (folder / name).read_bytes(), 0
    shutil.copy(folder / "db_hhm.ffdata", tmp_path)
    path = tmp_path / name.removeprefix("hhm/")
    for _ in range(150):
        path.write_bytes(mutated(data * copies, choice))
        with warnings.catch_warnings(action="error"), contextlib.suppress(HypsiWarning):
            try:
                for profile in read_queries(path):
                    # Without its first line, a model is read as the sequences that it shows.
                    assert isinstance(profile, Protein) or np.allclose(profile.probabilities.sum(axis=1), 1)
            except InputError as error:
                assert str(error).startswith(str(tmp_path)) and len(str(error).splitlines()) == 1
                refused += 1
    assert refused > 20
