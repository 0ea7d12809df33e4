"""Each network trains on a toy set, and the package can run what it wrote."""

import json
from dataclasses import replace
from importlib import resources
from pathlib import Path

import numpy as np
import pytest

from hypsi.core.alphabet import encode
from hypsi.core.msa import Msa
from hypsi.core.options import Options
from hypsi.methods.iterate.method import start_profile
from hypsi.profile.evidence import gather_evidence
from hypsi.profile.language.head import Head
from hypsi.profile.matrix import load_matrix
from hypsi.profile.priors import context
from hypsi.stats import null_model, tails
from hypsi.stats.evalue import log_expected
from tests.language_model import MODEL, UBIQUITIN, real_tensors
from tests.planted_families import Planter, write_fasta

pytest.importorskip("torch", reason="training needs torch: make torch")


@pytest.fixture
def weights(tmp_path, monkeypatch):
    """A folder that the package reads its weights from."""
    caches = context._layers, null_model.parameters
    monkeypatch.setattr(resources, "files", lambda package: tmp_path)
    for cached in caches:
        cached.cache_clear()
    yield tmp_path
    for cached in caches:
        cached.cache_clear()


def test_the_null_model_learns_a_toy_language(weights, monkeypatch):
    from training import null_network

    monkeypatch.setattr(null_network, "STEPS", 100)
    null_network.train_null(
        write_fasta(weights / "toy.fa", {"toy": "WC" * 30}), weights / "null_model.npz", 1
    )
    # The shipped model gives cysteine a few percent here.
    assert null_model.null_probabilities(encode("CWC"))[2, encode("C")[0]] > 0.5


def test_the_context_prior_learns_a_toy_substitution(weights):
    from training.context_network import train_context

    planter = Planter(3)
    families = [
        [planter.mutated("W" * 60, 0.4), *(planter.mutated("D" * 60, 0.6) for _ in range(3))]
        for _ in range(8)
    ]
    for rows in families:
        rows[1] = rows[1][:20] + "--" + rows[1][22:40] + "aa" + rows[1][40:]
    (weights / "toy.jsonl").write_text("".join(json.dumps(rows) + "\n" for rows in families))
    shipped = Path(null_model.__file__).with_name("null_model.npz")
    (weights / shipped.name).write_bytes(shipped.read_bytes())
    train_context(weights / "toy.jsonl", weights / "context.npz", 60, 1)
    codes = encode(families[0][0])[None]
    probabilities, gap_odds = context.predict(gather_evidence(codes, np.zeros(codes.shape, np.int32)))
    matrix = load_matrix("BLOSUM62").conditionals[codes[0]]
    assert probabilities[:, encode("D")[0]].mean() > 2 * matrix[:, encode("D")[0]].mean()
    assert np.isfinite(gap_odds).all()


def test_a_head_learns_a_toy_substitution(tmp_path):
    from training.heads import train_for

    real_tensors()
    rows = (UBIQUITIN, *(Planter(seed).mutated("D" * 76, 0.4) for seed in range(4)))
    train_for(MODEL, [Msa("toy", ("",) * 5, rows)], [3, 6], tmp_path, tmp_path / "head.npz", 60, 1)
    head = Head.read((tmp_path / "head.npz").read_bytes())
    [inputs] = map(np.load, tmp_path.glob("*.npy"))
    assert (head.model, head.layers) == (MODEL, (3, 6))
    assert head.outputs(inputs)[:, :20].mean(axis=0).argmax() == encode("D")[0]


def test_structural_alignments_become_families(tmp_path):
    from training.structures import read_structural_families

    (tmp_path / "pairs").write_text("a\tb\t1I2P1D1M1I1P\n")
    domains = write_fasta(tmp_path / "domains.fa", {"a": "MKVLW", "b": "EMRIHF"})
    families = read_structural_families(domains, tmp_path / "pairs")
    assert [each.rows for each in families] == [("MKVLW", "eMR-XhF"), ("EMRIHF", "-MKvX-W")]


def test_the_tail_network_learns_its_simulations(tmp_path, monkeypatch):
    from training.tail_examples import tail_points
    from training.tails import train_tails

    profile = start_profile(UBIQUITIN, Options())
    points = list(tail_points(profile, 100, 100, np.random.default_rng(1)))
    line = json.dumps([tails.features(profile, profile.statistics).tolist(), 100, points])
    (tmp_path / "toy.jsonl").write_text(f"{line}\n" * 2)
    train_tails(tmp_path / "toy.jsonl", tmp_path / "tails.npz", 150, 1)
    with np.load(tmp_path / "tails.npz") as saved:
        monkeypatch.setattr(tails, "_network", lambda: dict(saved))
        learned = replace(profile.statistics, tails=tails.predicted_tails(profile, profile.statistics))
    _, scores, counts, _ = np.array([point for point in points if point[0] == 0]).T
    assert learned.tails and np.abs(log_expected(learned, "fitted", 76, 100, scores) - counts).mean() < 0.5
