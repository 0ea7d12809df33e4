import itertools

import numpy as np
import pytest

from hypsi.core.errors import HypsiError, OptionError
from hypsi.profile.language import esm
from hypsi.profile.language.cpu import CpuEngine
from hypsi.profile.language.device import TorchEngine, chosen_device
from tests.language_model import UBIQUITIN, real_tensors


def on_torch(tensors, device):
    pytest.importorskip("torch", reason="--device needs torch: make torch")
    return TorchEngine(tensors, device)


@pytest.mark.parametrize(("engine", "setting"), [(CpuEngine, 1), (on_torch, "cpu")])
def test_the_model_gives_what_its_makers_code_gives(engine, setting):
    """The numbers are those of EsmForMaskedLM in transformers 5.27."""
    tensors = real_tensors()
    states, chances = esm.run(engine(tensors, setting), tensors, UBIQUITIN)
    assert len(states) == 6
    assert states[-1][[0, 40, 75], [0, 100, 319]] == pytest.approx([-0.05325, 0.18345, -0.80903], abs=1e-3)
    assert chances[[0, 40, 75], [0, 10, 19]] == pytest.approx([-10.2461, -2.9294, -9.3024], abs=1e-2)


def test_threads_change_no_bit():
    tensors = real_tensors()
    one, three = (esm.run(CpuEngine(tensors, threads), tensors, UBIQUITIN)[1] for threads in (1, 3))
    assert one.tobytes() == three.tobytes()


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
