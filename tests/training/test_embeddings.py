"""The training of the head of --embeddings, at a toy size, with the smallest model."""

import json

import numpy as np
import pytest

from hypsi.embeddings.evidence import Fit
from hypsi.embeddings.head import Head
from tests.language_model import MODEL
from tests.planted_families import Planter

pytest.importorskip("torch")

from training.embeddings.__main__ import train
from training.embeddings.examples import Examples, Pair, Place
from training.embeddings.fit import scored_pairs
from training.embeddings.readings import Readings
from training.embeddings.sampling import Settings


def planted_examples():
    planter, letters, families, pairs, places = Planter(0), {}, {}, [], {}
    for fold in range(12):
        ancestor, names = planter.letters(40), [f"d{fold}-{n}" for n in range(4)]
        letters |= {name: planter.mutated(ancestor) for name in names}
        families |= {name: f"a.{fold}.1.{n}" for n, name in enumerate(names)}
        pairs += [Pair(names[0], name, np.tile(np.arange(40), (2, 1))) for name in names[1:]]
        letters |= {
            f"whole{fold}": letters[names[0]] + planter.letters(20),
            f"other{fold}": planter.letters(70),
        }
        places |= {f"whole{fold}": [Place(names[0], 0, 40)], f"other{fold}": []}
    return Examples(letters, families, pairs, places)


def test_halves_share_no_fold_and_no_protein():
    first, second = planted_examples().halves()
    assert not {*map(first.fold, first.families)} & {*map(second.fold, second.families)}
    assert not first.places.keys() & second.places.keys() and len(first.places) == len(second.places) == 12


def test_a_trained_head_ranks_relatives_first(tmp_path):
    examples, readings = planted_examples(), Readings(tmp_path, (5, 6), MODEL)
    readings.make(examples.letters.values())
    train(examples, readings, Settings(steps=30, pairs=4, stretches=1), tmp_path, tmp_path / "all")
    pairs = scored_pairs(
        examples.halves()[1], readings, Head.read((tmp_path / "0" / "head.npz").read_bytes())
    )
    assert np.median(pairs.scores[pairs.related]) > np.quantile(pairs.scores[pairs.unrelated], 0.99)
    fit = Fit(**json.loads((tmp_path / "all" / "fit.json").read_text()))
    assert (np.diff(np.array(fit.tail), axis=0) > 0).all()
