"""Each network trains on a toy set, and the package can run what it wrote."""

import json
from importlib import resources
from pathlib import Path

import numpy as np
import pytest

from hypsi.core.alphabet import encode
from hypsi.profile.evidence import gather_evidence
from hypsi.profile.matrix import load_matrix
from hypsi.profile.priors import context
from hypsi.stats import null_model
from tests.planted_families import Planter, write_fasta

pytest.importorskip("torch", reason="training needs torch: make torch")


@pytest.fixture
def weights(tmp_path, monkeypatch):
    """A folder that the package reads its weights from."""
    caches = context._layers, null_model._parameters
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
