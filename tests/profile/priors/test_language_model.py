"""The language-model prior, with the real model."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hypsi
from hypsi.core.alphabet import BACKGROUND
from hypsi.core.msa import Msa
from hypsi.core.options import DEFAULT_MODEL, Options
from hypsi.core.sequence import Protein
from hypsi.io.profiles.kinds import profile_bytes, read_profiles
from hypsi.methods.iterate.method import start_profile
from hypsi.profile.language import esm, prediction
from hypsi.profile.language.cpu import CpuEngine
from hypsi.profile.language.head import shipped_heads
from hypsi.profile.language.reading import load_model
from hypsi.profile.language.weights import PUBLISHED
from hypsi.profile.recipe import choose_recipe
from tests.language_model import MODEL, UBIQUITIN, real_tensors

FLAGS = ("--prior", "language-model", "--model", MODEL)
WITHOUT_EXTRA = (
    "import sys; sys.modules.update(huggingface_hub=None, safetensors=None);"
    "from hypsi.cli.main import main; main()"
)


@pytest.fixture
def model():
    real_tensors()
    return Options(model=MODEL)


@pytest.fixture
def folder(model, tmp_path):
    import huggingface_hub

    for name in ("config.json", "model.safetensors"):
        cached = huggingface_hub.hf_hub_download(MODEL, name, revision=PUBLISHED[MODEL].revision)
        shutil.copyfile(cached, tmp_path / name)
    return tmp_path


def without_extra(*words):
    return subprocess.run(
        [sys.executable, "-c", WITHOUT_EXTRA, *map(str, words)], capture_output=True, text=True
    )


def test_the_default_model_has_a_head():
    assert {DEFAULT_MODEL, MODEL, "facebook/esm2_t12_35M_UR50D"} <= {head.model for head in shipped_heads()}


def test_relatives_score_higher_than_with_the_context_prior(model, example_query, example_database):
    found = [
        sum(
            hit.evalue < 1e-3
            for hit in hypsi.search(example_query.read_text(), example_database, iterations=1, **how).hits
        )
        for how in ({}, {"model": MODEL})
    ]
    assert found[1] > found[0]


def test_an_exported_pssm_holds_what_the_model_knows(model):
    profile = start_profile(UBIQUITIN, Options(model=MODEL))
    (back,) = read_profiles(profile_bytes(profile, "asn1"), "pssm")
    assert np.corrcoef(np.log(back.weights).ravel(), np.log(profile.weights).ravel())[0, 1] > 0.98


def test_a_restart_needs_no_extra_and_equals_an_unbroken_run(
    model, run, tmp_path, example_query, example_database
):
    whole, part = tmp_path / "whole.chk", tmp_path / "part.chk"
    rest = (example_database, "--format", "tsv", "--iterations")
    unbroken = run("search", example_query, *rest, 2, *FLAGS, "--checkpoint", whole)
    assert run("profile", "build", example_query, part, *FLAGS).exit_code == 0
    for _ in range(2):
        restarted = without_extra("search", part, *rest, 1, "--checkpoint", part)
    assert restarted.stdout == unbroken.stdout != ""
    assert part.read_bytes() == whole.read_bytes()
    assert MODEL in run("profile", "show", part, "--summary").stdout


def test_without_the_extra_one_line_says_what_to_install(example_query):
    done = without_extra("search", example_query, example_query, "--prior", "language-model", "-q")
    assert done.returncode == 1 and len(done.stderr.splitlines()) == 1 and "hypsi[lm]" in done.stderr


def test_the_model_runs_once_a_query(model, monkeypatch, example_query, example_database):
    calls, real = [], CpuEngine.run
    load_model(MODEL).read_query("ACD", (6,))
    monkeypatch.setattr(CpuEngine, "run", lambda *given: calls.append(1) or real(*given))
    result = hypsi.search(example_query.read_text(), example_database, model=MODEL, iterations=3)
    assert len(result.rounds) > 1 and len(calls) == 1


def test_the_bytes_depend_on_neither_threads_nor_neighbours(
    model, run, write_queries, tiny_database, tmp_path
):
    def lines(count, threads):
        queries = write_queries(tmp_path / "queries.fa", count)
        return run("search", queries, tiny_database, *FLAGS, "--threads", threads, "--format", "tsv").stdout

    assert lines(9, 2).startswith(lines(1, 1)) and lines(1, 1) == lines(1, 3) != ""


@pytest.mark.parametrize("letters", ["W", "ACD", "X" * 30, "MKUOBZJXLLV"])
def test_peptides_and_odd_letters(model, letters):
    profile = start_profile(letters, model)
    assert np.isfinite(profile.knowledge.shifts).all() and len(profile) == len(letters)


def test_masked_letters_score_nothing(model):
    profile = start_profile(Protein("q", "", UBIQUITIN, ((10, 20),)), model)
    assert profile.probabilities[10:20] == pytest.approx(np.tile(BACKGROUND, (10, 1)))


def test_a_long_query_is_read_in_windows(model, monkeypatch):
    whole = start_profile(UBIQUITIN, model).knowledge.shifts
    monkeypatch.setattr(esm, "WINDOW", 64)
    monkeypatch.setattr(esm, "_OVERLAP", 40)
    load_model(MODEL).read_query("ACD", (6,))
    pieced = start_profile(UBIQUITIN, model).knowledge.shifts
    assert 0.6 < np.corrcoef(whole.ravel(), pieced.ravel())[0, 1] < 0.999


def test_an_alignment_has_the_knowledge_of_its_master(model):
    rows = (UBIQUITIN, UBIQUITIN.replace("K", "D"))
    both, one = start_profile(Msa("m", ("a", "b"), rows), model), start_profile(UBIQUITIN, model)
    assert both.knowledge.shifts.tobytes() == one.knowledge.shifts.tobytes()
    assert both.probabilities[5, 3] > one.probabilities[5, 3]


def test_a_checkpoint_can_change_its_prior(model):
    plain, learned = start_profile(UBIQUITIN, Options()), start_profile(UBIQUITIN, model)
    assert (start_profile(plain, model).probabilities == learned.probabilities).all()
    back = start_profile(learned, Options(prior="context"))
    assert back.knowledge is None and (back.probabilities == plain.probabilities).all()


def test_a_folder_gives_the_same_checkpoint(folder):
    for name, where in (("a", folder), ("b", MODEL)):
        start_profile(UBIQUITIN, Options(model=where)).save(folder / name)
    assert (folder / "a").read_bytes() == (folder / "b").read_bytes()


def with_bias(bias):
    def save(path):
        from safetensors.numpy import save_file

        save_file(real_tensors() | {"lm_head.bias": bias}, path)

    return save


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("model.safetensors", with_bias(np.zeros(33, np.float32)), "not the weights of"),
        ("model.safetensors", with_bias(np.zeros(3, np.float32)), "does not have the shape"),
        ("model.safetensors", with_bias(np.zeros(33, np.int8)), "must be floats"),
        ("model.safetensors", lambda path: path.write_bytes(path.read_bytes()[:9999]), "damaged"),
        ("model.safetensors", Path.unlink, "there is no model.safetensors"),
        ("config.json", lambda path: path.write_text("[]"), "not the configuration"),
        (
            "config.json",
            lambda path: path.write_text(json.dumps({"num_hidden_layers": 33, "hidden_size": 1280})),
            "no head",
        ),
    ],
)
def test_other_or_damaged_weights_are_refused(folder, name, damage, message):
    damage(folder / name)
    with pytest.raises(hypsi.InputError, match=message):
        start_profile(UBIQUITIN, Options(model=folder))


def test_a_failed_download_is_one_clear_line(monkeypatch):
    hub = pytest.importorskip("huggingface_hub")

    def offline(*_, **__):
        raise OSError("no route\nto host")

    monkeypatch.setattr(hub, "get_hf_file_metadata", offline)
    with pytest.raises(hypsi.HypsiError, match=r"download failed \(no route\); without a network"):
        prediction.predict_columns("MKV", choose_recipe(Options(model="nobody/nothing")))


def test_a_model_needs_its_prior():
    with pytest.raises(hypsi.OptionError, match="needs the language-model prior"):
        Options(prior="matrix", model=MODEL)
