from importlib import resources
from pathlib import Path

import numpy as np
import pytest

import hypsi
from hypsi.core.alphabet import BACKGROUND, decode
from hypsi.core.msa import Msa
from hypsi.core.options import Options
from hypsi.methods.iterate.method import start_profile
from hypsi.profile.evidence import gather_evidence
from hypsi.profile.model import MI
from hypsi.profile.priors import context
from tests.plain_hybrid import random_letters

UBIQUITIN = "MQIFVKTLTGKTITLEVEPSDTIENVKAKIQDKEGIPPDQQRLIFAGKQLEDGRTLSDYNIQKESTLHLVLRLRGG"


@pytest.mark.parametrize("length", [1, 3, 6, 41])
def test_the_kernel_equals_a_plain_network(length):
    codes = random_letters(np.random.default_rng(length), (3, length))
    evidence = gather_evidence(codes, np.zeros(codes.shape, np.int32))
    inputs = context.features(evidence).astype(float)
    with np.load(Path(context.__file__).with_suffix(".npz")) as saved:
        layers = dict(saved)

    def layer(name, values):
        return values @ layers[name][:-1] + layers[name][-1]

    hidden = layer("first", inputs)
    for number, spacing in enumerate(context.SPACINGS):
        active = dict(enumerate(hidden.clip(0)))
        window = [
            np.concatenate([active.get(i + k, 0 * hidden[0]) for k in (-spacing, 0, spacing)]) for i in active
        ]
        hidden = hidden + layer(f"mix{number}", layer(f"window{number}", np.array(window)).clip(0))
    outputs = layer("last", hidden.clip(0))
    expected = BACKGROUND * np.exp(inputs[:, :20] + outputs[:, :20])
    probabilities, gap_odds = context.predict(evidence)
    assert probabilities == pytest.approx(expected / expected.sum(axis=1, keepdims=True), rel=1e-3)
    assert gap_odds == pytest.approx(outputs[:, 20:24], abs=1e-3)


def test_one_sequence_gets_dear_gaps_in_its_strands_and_cheap_ones_in_its_loops():
    opening = start_profile(UBIQUITIN, Options()).transitions[:, MI]
    assert opening[6:11].mean() > 2 * opening[66:70].mean()
    assert np.ptp(start_profile(UBIQUITIN, Options(prior="matrix")).transitions[:, MI]) < 1e-12


def test_the_prior_fades_as_the_alignment_deepens():
    random = np.random.default_rng(0)
    rows = tuple(
        decode(random_letters(random, 30)) + "D" + decode(random_letters(random, 30)) for _ in range(300)
    )
    shares = [
        start_profile(Msa("m", ("row",) * depth, rows[:depth]), Options()).probabilities[30, 3]
        for depth in (1, 5, 300)
    ]
    assert shares[0] < 0.5 and shares[0] < shares[1] < shares[2] and shares[2] > 0.8


def test_a_chosen_matrix_implies_the_matrix_prior_and_checkpoints_record_it(tmp_path):
    for keywords, prior in (({}, "context"), ({"matrix": "BLOSUM62"}, "matrix")):
        start_profile(UBIQUITIN, Options(**keywords)).save(tmp_path / "saved")
        assert start_profile(hypsi.Profile.load(tmp_path / "saved"), Options()).recipe.prior == prior


def test_the_weights_are_small():
    assert len((resources.files("hypsi.profile.priors") / "context.npz").read_bytes()) < 2_000_000
