"""Accessions and cutoffs stay with a model, and HMMER's binary files give the same models as its text."""

import dataclasses
import io
import random
import subprocess

import numpy as np
import pyhmmer
import pytest

import hypsi
from hypsi.core.curation import Cutoff
from hypsi.core.errors import InputError
from hypsi.io.profiles.hmmer_binary import pack_binary_hmm
from hypsi.io.profiles.kinds import profile_bytes, read_profiles
from hypsi.io.queries import read_queries
from hypsi.profile.recipe import choose_recipe
from tests.pfam_samples import build_library, seed
from tests.planted_families import Planter, write_fasta
from tests.profile_samples import needs, peer, read_one

pytestmark = needs("hmmbuild", "hmmconvert", "hmmsearch")
PLANTER = Planter(3)
ANCESTOR = PLANTER.letters(30)
SEED = seed("Testase", PLANTER.family(ANCESTOR), "PF99901.4", 25.5)
CUTOFFS = (Cutoff("ga", 25.5, 25.5), Cutoff("tc", 65.5, 65.5), Cutoff("nc", 20.5, 20.5))


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return build_library(tmp_path_factory.mktemp("curated") / "model.hmm", [SEED])


def binary(model, version="3/f"):
    return subprocess.run(
        ["hmmconvert", "-b", "--outfmt", version, model], capture_output=True, check=True
    ).stdout


@pytest.mark.parametrize("kind", ["checkpoint", "hmm", "asn1"])
def test_a_conversion_keeps_the_accession_and_where_they_still_hold_the_cutoffs(model, kind):
    original = read_one(model.read_bytes())
    assert (original.accession, original.curation.cutoffs) == ("PF99901.4", CUTOFFS)
    converted = read_one(profile_bytes(original, kind))
    assert converted.curation == (
        original.curation.without_cutoffs() if kind == "asn1" else original.curation
    )


def test_hmmsearch_gives_a_converted_model_the_same_scores(model, run, tmp_path):
    assert run("profile", "convert", model, tmp_path / "a.chk").exit_code == 0
    assert run("profile", "convert", tmp_path / "a.chk", tmp_path / "a.hmm").exit_code == 0
    proteins = write_fasta(tmp_path / "p.fa", {f"p{n}": PLANTER.mutated(ANCESTOR, n / 20) for n in range(15)})
    tables = []
    for path in (model, tmp_path / "a.hmm"):
        peer("hmmsearch", "--cpu", 0, "--cut_ga", "--domtblout", tmp_path / "table", path, proteins)
        tables.append([line for line in (tmp_path / "table").read_text().splitlines() if line[0] != "#"])
    assert tables[0] == tables[1] and 3 < len(tables[0]) < 15


def test_a_changed_model_keeps_its_accession_and_loses_its_cutoffs(model):
    original = read_one(model.read_bytes())
    assert dataclasses.replace(original, recipe=choose_recipe()).curation.cutoffs == ()
    database = hypsi.Database.from_records({"relative": PLANTER.mutated(ANCESTOR, 0.1)})
    searched = hypsi.search(original, database, iterations=2).profile
    assert (searched.accession, searched.curation.cutoffs, len(searched.msa)) == ("PF99901.4", (), 2)


def test_an_alignment_passes_its_accession_on(run, tmp_path):
    (tmp_path / "seed.sto").write_text(SEED)
    assert run("profile", "build", tmp_path / "seed.sto", tmp_path / "a.chk", "--master", 2).exit_code == 0
    assert (
        "#=GF AC PF99901.4\n"
        in run("profile", "convert", tmp_path / "a.chk", "-", "--format", "stockholm").stdout
    )
    assert "Accession:   PF99901.4\n" in run("profile", "show", tmp_path / "a.chk").stdout


@pytest.mark.parametrize("version", ["3/b", "3/c", "3/d", "3/e", "3/f"])
def test_binary_models_equal_the_text(model, version, tmp_path):
    text = read_one(model.read_bytes())
    (tmp_path / "two.h3m").write_bytes(binary(model, version) * 2)
    first, second = read_queries(tmp_path / "two.h3m")
    for name in ("id", "description", "sequence", "accession"):
        assert getattr(first, name) == getattr(second, name) == getattr(text, name)
    assert first.curation.cutoffs == CUTOFFS
    np.testing.assert_allclose(first.probabilities, text.probabilities, rtol=1e-5)
    np.testing.assert_allclose(first.transitions, text.transitions, rtol=1e-5)
    for ours, theirs in zip(first.curation.hmmer, text.curation.hmmer, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-5)


def test_hmmer_reads_a_packed_model(model):
    ours = pyhmmer.plan7.HMMFile(io.BytesIO(pack_binary_hmm(read_one(model.read_bytes())))).read()
    theirs = pyhmmer.plan7.HMMFile(model).read()
    assert ours.cutoffs.trusted == theirs.cutoffs.trusted
    for name in ("match_emissions", "transition_probabilities", "composition"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-5)


@pytest.mark.parametrize("line", ["GA    high", "GA    25.5", "GA    nan 3", "GA"])
def test_a_bad_cutoff_is_named_with_its_line(model, line):
    lines = model.read_text().splitlines()
    number = next(n for n, text in enumerate(lines) if text.startswith("GA "))
    with pytest.raises(InputError, match=rf"line ({number + 1}|1): model Testase: "):
        read_one("\n".join([*lines[:number], line, *lines[number + 1 :]]))


def test_a_damaged_binary_model_gives_an_error_or_a_model(model):
    data, chance = binary(model), random.Random(0)
    for cut in range(4, len(data), 97):
        with pytest.raises(InputError, match="binary HMM number 1: the file is cut short"):
            read_one(data[:cut])
    refused = 0
    for _ in range(300):
        damaged = bytearray(data)
        place = chance.choice(
            [chance.randrange(4, 16), chance.randrange(len(data)), -chance.randrange(1, 400)]
        )
        damaged[place] = chance.randrange(256)
        try:
            assert [len(profile) for profile in read_profiles(bytes(damaged), "x")] == [30]
        except InputError:
            refused += 1
    assert 50 < refused < 300
