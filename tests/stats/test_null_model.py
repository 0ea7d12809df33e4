from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from Bio import SeqIO

from hypsi.core import tuning
from hypsi.core.alphabet import BACKGROUND, encode
from hypsi.simd.jit import read_only
from hypsi.stats import null_model
from hypsi.stats.null_model import null_probabilities, null_tiles, protein_likeness
from hypsi.stats.null_network import HIDDEN_UNITS, LAG_UNITS, LAGS, MEMORIES, network
from tests.plain_hybrid import random_letters

EXAMPLE = Path(__file__).parents[2] / "data" / "proteins.fa"


def plain_null(codes):
    starts = null_model.parameters().starts
    with np.load(Path(null_model.__file__).with_suffix(".npz")) as saved:
        embeddings = np.pad(saved["embeddings"].astype(float), ((0, 0), (0, 12), (0, 0)))
        bias, readout = saved["bias"].astype(float), saved["readout"].astype(float)
    copying, identity, rows = np.zeros(len(starts)), tuning.REPEAT_IDENTITY, []
    low, recent, share = 0, np.full(20, 1e-30), tuning.LOW_COMPLEXITY_SHARE
    for j, letter in enumerate(codes):
        earlier = codes[:j][::-1]
        hidden = bias + sum(embeddings[lag, code] for lag, code in enumerate(earlier[:LAGS]))
        for m, memory in enumerate(MEMORIES):
            hidden = hidden + (1 - 1 / memory) ** np.arange(j) @ embeddings[LAGS + m, earlier]
        usual = (
            BACKGROUND
            * np.maximum(1 + (np.maximum(hidden, 0) @ readout[:-1] + readout[-1]) / 16, 0.5)[:20] ** 16
        )
        usual /= usual.sum()
        sources = np.pad(earlier[: len(starts)], (0, max(0, len(starts) - j)), constant_values=31)
        copying *= sources < 20
        emissions = (1 - identity) * usual + identity * np.eye(32, 20)[sources]
        low_emissions = (1 - share) * usual + share * recent / recent.sum()
        outside = 1 - copying.sum() - low
        mixture = outside * usual + copying @ emissions + low * low_emissions
        rows.append(
            mixture if copying.sum() > tuning.REPEAT_NOTICED else (1 - low) * usual + low * low_emissions
        )
        if letter < 20:
            outside *= usual[letter] / mixture[letter]
            copying *= emissions[:, letter] / mixture[letter]
            low *= low_emissions[letter] / mixture[letter] * (1 - tuning.BIAS_END)
            low += outside * tuning.LOW_COMPLEXITY_START
            recent = recent * tuning.LOW_COMPLEXITY_MEMORY + np.eye(20)[letter]
        copying = copying * (1 - tuning.BIAS_END) + outside * starts[::-1]
    return np.array(rows)


@pytest.mark.parametrize("way", [0, 1])
@pytest.mark.parametrize("start", [1, 7, 70])
def test_the_kernel_equals_the_plain_model(way, start):
    random = np.random.default_rng(start)
    repeat, low = np.tile(random_letters(random, 9), 6), random.choice(encode("QQQSPX"), 300)
    codes = np.concatenate([random_letters(random, start), encode("XBU"), repeat, low, repeat])
    space = null_model.null_space(len(codes))
    null_model.look_back(null_model.parameters(), space, read_only(codes), way)
    rows = null_model.as_rows(space.backward)[-len(codes) :] if way else null_model.as_rows(space.tiles)
    assert rows[: len(codes)] == pytest.approx(plain_null(codes[::-1] if way else codes), rel=5e-3)


def test_no_sequence_overflows_the_networks_integers():
    stored, memories, bias, readout, _ = network()
    lags = np.dstack([part.reshape(32, LAGS + 2, -1) for part in np.hsplit(stored, [32 * (LAGS + 2)])])
    assert np.abs(lags.astype(int)).max(axis=0).sum(axis=0).max() < 2**15
    remembered = np.array(MEMORIES) @ memories.max(axis=0)[: len(MEMORIES)]
    hidden = bias + lags.max(axis=0).sum(axis=0) * HIDDEN_UNITS / LAG_UNITS + remembered
    weights = np.abs(readout.view(np.int16).astype(float)).swapaxes(1, 2).reshape(len(hidden), 20)
    assert hidden.max() < 2**15 and (hidden.clip(0) @ weights).max() < 2**31


def test_an_ordinary_sequence_gets_distributions_that_never_look_ahead():
    codes = random_letters(np.random.default_rng(2), 200)
    whole = null_probabilities(codes)
    assert whole.sum(axis=1) == pytest.approx(1, abs=1e-5)
    assert (null_probabilities(np.append(codes[:99], np.uint8(17))) == whole[:100]).all()


@pytest.mark.parametrize("biased", ["Q" * 60, "GPP" * 30, "ACDWKHYMTN" * 8, "LLIVAFLGVLIALVFSLLVIGAL"])
def test_biased_stretches_are_expected(biased):
    codes = encode(biased)
    odds = null_probabilities(codes)[np.arange(len(codes)), codes] / BACKGROUND[codes]
    assert np.log(odds[len(codes) // 2 :]).mean() > 0.3


def test_a_biased_stretch_is_expected_from_its_start_by_reading_both_ways():
    codes = np.concatenate([random_letters(np.random.default_rng(3), 40), encode("Q" * 30)])
    forward, backward = plain_null(codes), plain_null(codes[::-1])[::-1]
    ahead, behind = (
        (each**2 / BACKGROUND).sum(axis=1) ** tuning.SURER_WAY_POWER for each in (forward, backward)
    )
    blend = (ahead[:, None] * forward + behind[:, None] * backward) / (ahead + behind)[:, None]
    assert null_probabilities(codes) == pytest.approx(blend, rel=1e-2)
    assert blend[40, codes[40]] > 0.5 > forward[40, codes[40]]


def test_real_proteins_read_like_proteins_and_independent_letters_do_not():
    def likeness(codes):
        return protein_likeness(null_tiles(codes), codes)

    real = [encode(str(record.seq)) for record in islice(SeqIO.parse(EXAMPLE, "fasta"), 100)]
    random = np.random.default_rng(4)
    assert np.mean([likeness(codes) for codes in real]) > 0.8
    assert np.mean([likeness(random_letters(random, len(codes))) for codes in real]) < 0.2
    codes = random_letters(random, 30)
    odds = np.prod(null_probabilities(codes)[np.arange(30), codes] / BACKGROUND[codes])
    assert likeness(codes) == pytest.approx(odds / (1 + odds), rel=1e-4)
    assert likeness(encode("Q" * 5000)) == 1
