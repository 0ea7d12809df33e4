import itertools

import numpy as np
import pytest

from hypsi.core.errors import HypsiError, OptionError
from hypsi.profile.language import esm
from hypsi.profile.language.device import TorchEngine, chosen_device
from hypsi.profile.language.reading import load_model
from tests.language_model import MODEL, UBIQUITIN, real_tensors

SEQUENCES = ["W", UBIQUITIN[::-1], "", UBIQUITIN, "MKXLLV" * 5]


def read(sequences, device="cpu", threads=1):
    real_tensors()
    return list(load_model(MODEL, device).read(sequences, (3, 6), threads))


def test_torch_gives_what_the_makers_code_gives():
    """The numbers are those of EsmForMaskedLM in transformers 5.27."""
    pytest.importorskip("torch", reason="--device needs torch: make torch")
    states, chances = read(SEQUENCES, "cpu:0")[3]
    assert states[-1][[0, 40, 75], [0, 100, 319]] == pytest.approx([-0.05325, 0.18345, -0.80903], abs=1e-3)
    assert chances[[0, 40, 75], [0, 10, 19]] == pytest.approx([-10.2461, -2.9294, -9.3024], abs=1e-2)


def test_integers_give_nearly_what_floats_give():
    pytest.importorskip("torch", reason="--device needs torch: make torch")
    rounded, exact = read(SEQUENCES), read(SEQUENCES, "cpu:0")
    for layer in range(2):
        a, b = (np.concatenate([each.states[layer] for each in side]) for side in (rounded, exact))
        cosines = (a * b).sum(axis=1) / np.linalg.norm(a, axis=1) / np.linalg.norm(b, axis=1)
        assert cosines.mean() > 0.998 and cosines.min() > 0.99
    assert np.abs(rounded[3].chances - exact[3].chances).mean() < 0.1


def test_neither_threads_nor_neighbours_change_a_bit():
    for letters, together in zip(SEQUENCES, read(SEQUENCES, threads=3), strict=True):
        [alone] = read([letters])
        assert alone.chances.shape == (len(letters), 20)
        assert all(map(np.array_equal, (*alone.states, alone.chances), (*together.states, together.chances)))


def on_torch(tensors, device):
    pytest.importorskip("torch", reason="--device needs torch: make torch")
    return TorchEngine(tensors, 0, device)


@pytest.mark.parametrize("length", [1, 255, 256, 257, 1022, 1023, 1788, 1789, 35_213])
def test_windows_fit_the_model_and_keep_each_residue_once(length):
    places = [(range(length)[window], kept) for window, kept in esm.windows(length)]
    assert list(itertools.chain.from_iterable(window[kept] for window, kept in places)) == list(range(length))
    assert max(len(window) for window, _ in places) <= esm.WINDOW
    assert (len(places) == 1) == (length <= esm.WINDOW)
    assert all(kept.start >= 128 for _, kept in places[1:])


def test_a_device_that_is_missing_or_misspelt_is_named():
    with pytest.raises(OptionError, match="not gpu0"):
        on_torch({}, "gpu0")
    with pytest.raises(HypsiError, match="cannot use the device cuda:99"):
        on_torch({"weight": np.ones(2)}, "cuda:99")
    assert chosen_device(None) == "cpu" != chosen_device("cuda")
