import json
import logging
import shutil
import socket
import time
from pathlib import Path

import pytest

from hypsi.core.errors import HypsiError
from hypsi.profile.language import conversion, weights
from hypsi.profile.language.head import shipped_heads
from hypsi.profile.language.reading import open_model
from tests.language_model import MODEL, UBIQUITIN, real_tensors


def test_each_head_has_a_pinned_model():
    assert {head.model: head.weights for head in shipped_heads()} == {
        name: known.digest for name, known in weights.PUBLISHED.items()
    }


@pytest.mark.parametrize("kind", ["float16", "bfloat16", "float64"])
def test_a_copy_in_another_float_type_is_the_same_model(kind, tmp_path):
    torch = pytest.importorskip("torch", reason="make torch")
    from safetensors.torch import save_file

    copy = {name: torch.tensor(tensor, dtype=getattr(torch, kind)) for name, tensor in real_tensors().items()}
    save_file(copy, tmp_path / "model.safetensors")
    (tmp_path / "config.json").write_text(json.dumps({"num_hidden_layers": 6, "hidden_size": 320}))
    assert weights.digest_of(weights.Tensors(str(tmp_path))) == weights.PUBLISHED[MODEL].digest


def test_weights_are_converted_once_and_again_if_damaged(tmp_path, monkeypatch):
    real_tensors()
    said = []
    monkeypatch.setattr(conversion, "user_cache", lambda: tmp_path)
    monkeypatch.setattr(logging.getLogger("hypsi"), "info", said.append)

    def outcome():
        said.clear()
        chances = open_model(MODEL).read_query(UBIQUITIN, ()).chances
        return chances.tobytes(), any("converting" in line for line in said)

    first, converted = outcome()
    assert converted and outcome() == (first, False)
    [path] = tmp_path.glob("models/*")
    whole = path.read_bytes()
    path.unlink()
    path.write_bytes(whole[:-99] + bytes([whole[-99] ^ 1]) + whole[-98:])
    assert outcome() == (first, True) and path.read_bytes() == whole
    shutil.rmtree(path.parent)
    Path(path.parent).touch()
    assert outcome() == (first, True)


def test_a_silent_hub_is_given_up_on(monkeypatch):
    hub = pytest.importorskip("huggingface_hub")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(
            hub, "hf_hub_url", lambda *_, **__: f"http://127.0.0.1:{silent.getsockname()[1]}/"
        )
        monkeypatch.setattr(weights, "_SECONDS_TO_ANSWER", 0.3)
        start = time.monotonic()
        with pytest.raises(HypsiError, match=r"no answer .* give --model a folder"):
            weights.shape_of("nobody/nothing")
        assert time.monotonic() - start < 20
