"""A model's weights, from a folder or from the Hugging Face hub. Only safetensors are read, and no code."""

import hashlib
import json
import logging
import os
import threading
from collections.abc import Iterator, Mapping
from concurrent import futures
from typing import NamedTuple

import numpy as np

from hypsi.core.errors import HypsiError, InputError
from hypsi.profile.language.esm import tensor_shapes

_CONFIG, _WEIGHTS = "config.json", "model.safetensors"
_NEEDS_EXTRA = (
    """the language model needs hypsi's 'lm' extra: pip install "hypsi[lm]", or ".[lm]" in a clone"""
)
# A firewall may swallow requests, and the hub's client would then try again for minutes.
_SECONDS_TO_ANSWER = 20.0
_FLOAT_TYPES = {"F64": "<f8", "F32": "<f4", "F16": "<f2", "BF16": "<u2"}


class _Published(NamedTuple):
    """A model's commit on the hub, the digest of its weights, and that of their rounding to bfloat16."""

    revision: str
    digest: str
    bfloat16_digest: str


PUBLISHED = {
    "facebook/esm2_t6_8M_UR50D": _Published(
        "c731040fcd8d73dceaa04b0a8e6329b345b0f5df",
        "a82360e0dde035ab326d86003e487de90b7c236bc846d4e46b05e1f05f56a761",
        "0f0c688a00feb91a7e6352575366510c39a2826245766b993ca2f6a726b0169e",
    ),
    "facebook/esm2_t12_35M_UR50D": _Published(
        "6fbf070e65b0b7291e7bbcd451118c216cff79d8",
        "c9b73534f54b167448d0674d6aa7ff0d20c134d41d21c3fbe5bfea28d23f2be4",
        "65dc563a961e459da0869a052ffd559f8115fb14ed3c08449f9f3b6198a49775",
    ),
    "facebook/esm2_t30_150M_UR50D": _Published(
        "a695f6045e2e32885fa60af20c13cb35398ce30c",
        "fe1967b07f9da77331027745582cedb2cf3268861fbc858b0b0f0bee906a9d93",
        "838d7eb48b6c87a2d9d265f2a31a133820b33133bee9dbfa20da2db1b4961350",
    ),
}


def shape_of(model: str) -> tuple[int, int]:
    """The number of layers and the width, known before the weights are fetched."""
    path = _file(model, _CONFIG)
    try:
        with open(path, "rb") as stream:
            config = json.load(stream)
        return int(config["num_hidden_layers"]), int(config["hidden_size"])
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise InputError("this is not the configuration of an ESM-2 model", path) from None


class Tensors(Mapping[str, np.ndarray]):
    """Each is read when asked for, as float32, so the whole file is never in memory."""

    def __init__(self, model: str) -> None:
        shapes, self.path = tensor_shapes(*shape_of(model)), _file(model, _WEIGHTS)
        import safetensors

        try:
            # The library checks the file. It cannot give bfloat16 to numpy, so the numbers are read here.
            with safetensors.safe_open(self.path, "numpy"), open(self.path, "rb") as stream:
                header = json.loads(stream.read(int.from_bytes(stream.read(8), "little")))
                self._start, self._entries = stream.tell(), {name: header[name] for name in shapes}
        except (safetensors.SafetensorError, KeyError, OSError) as error:
            raise InputError(
                f"damaged, or not ESM-2's weights ({error}); fetch it again", self.path
            ) from None
        if wrong := [name for name, shape in shapes.items() if tuple(self._entries[name]["shape"]) != shape]:
            raise InputError(f"{wrong[0]} does not have the shape that {_CONFIG} gives it", self.path)
        if others := {entry["dtype"] for entry in self._entries.values()} - _FLOAT_TYPES.keys():
            raise InputError(f"the weights must be floats of 16 bits or more, not {min(others)}", self.path)

    def __getitem__(self, name: str) -> np.ndarray:
        entry = self._entries[name]
        kind, (first, end) = np.dtype(_FLOAT_TYPES[entry["dtype"]]), entry["data_offsets"]
        stored = np.fromfile(self.path, kind, (end - first) // kind.itemsize, offset=self._start + first)
        if entry["dtype"] == "BF16":
            stored = (stored.astype(np.uint32) << 16).view(np.float32)
        return stored.astype(np.float32, copy=False).reshape(entry["shape"])

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)


def digest_of(tensors: Mapping[str, np.ndarray]) -> str:
    """Of the numbers and not the file, so a model that was saved again, in any float type, still matches."""
    digest = hashlib.sha256()
    for tensor in tensors.values():
        digest.update(tensor.data)
    found = digest.hexdigest()
    return next((known.digest for known in PUBLISHED.values() if known.bfloat16_digest == found), found)


def _file(model: str, name: str) -> str:
    try:
        import huggingface_hub as hub
        import safetensors  # noqa: F401
    except ImportError:
        raise HypsiError(_NEEDS_EXTRA) from None
    if os.path.exists(model) or os.path.isabs(model) or model.startswith((".", "~")):
        if not os.path.isfile(path := os.path.join(model, name)):
            raise InputError(f"a model is a folder with {_CONFIG} and {_WEIGHTS}; there is no {name}", model)
        return path
    revision = PUBLISHED[model].revision if model in PUBLISHED else None
    try:
        # A copy of another revision will do if its weights are the same, which the digest shows later.
        for each in (revision, None):
            if isinstance(cached := hub.try_to_load_from_cache(model, name, revision=each), str):
                return cached
        _await_hub(hub.hf_hub_url(model, name, revision=revision))
        if name == _WEIGHTS:
            logging.getLogger("hypsi").info("downloading %s; later runs reuse it", model)
        return hub.hf_hub_download(model, name, revision=revision)
    except Exception as error:  # The hub's client raises its own errors, and those of its HTTP library.
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0]
        advice = "without a network, give --model a folder that holds it"
        raise HypsiError(f"model {model} is no folder, and its download failed ({cause}); {advice}") from None


def _await_hub(url: str) -> None:
    """Ask for the file's size, on a thread that can be left behind."""
    import huggingface_hub as hub

    answer: futures.Future[object] = futures.Future()

    def ask() -> None:
        try:
            answer.set_result(hub.get_hf_file_metadata(url, timeout=2 * _SECONDS_TO_ANSWER))
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=ask, daemon=True).start()
    try:
        answer.result(_SECONDS_TO_ANSWER)
    except futures.TimeoutError:
        raise TimeoutError(f"no answer in {_SECONDS_TO_ANSWER:.0f} seconds") from None
