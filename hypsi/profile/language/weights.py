"""A model's weights, from a folder or from the Hugging Face hub. Only safetensors are read, and no code."""

import hashlib
import json
import logging
import os
from collections.abc import Mapping

import numpy as np

from hypsi.core.errors import HypsiError, InputError
from hypsi.profile.language.esm import tensor_names

_CONFIG, _WEIGHTS = "config.json", "model.safetensors"
_NEEDS_EXTRA = (
    """the language-model prior needs hypsi's 'lm' extra: pip install "hypsi[lm]", or ".[lm]" in a clone"""
)


def shape_of(model: str) -> tuple[int, int]:
    """The number of layers and the width, known before the weights are fetched."""
    path = _file(model, _CONFIG)
    try:
        with open(path, "rb") as stream:
            config = json.load(stream)
        return int(config["num_hidden_layers"]), int(config["hidden_size"])
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise InputError("this is not the configuration of an ESM-2 model", path) from None


def load_tensors(model: str) -> dict[str, np.ndarray]:
    names, path = tensor_names(shape_of(model)[0]), _file(model, _WEIGHTS)
    import safetensors

    try:
        with safetensors.safe_open(path, "numpy") as saved:
            return {name: saved.get_tensor(name) for name in names}
    except (safetensors.SafetensorError, TypeError) as error:
        raise InputError(f"damaged, or not ESM-2's weights ({error}); fetch it again", path) from None


def digest_of(tensors: Mapping[str, np.ndarray]) -> str:
    """Of the numbers and not the file, so a model that was saved again still matches."""
    digest = hashlib.sha256()
    for tensor in tensors.values():
        digest.update(tensor.data)
    return digest.hexdigest()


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
    try:
        if isinstance(cached := hub.try_to_load_from_cache(model, name), str):
            return cached
        if name == _WEIGHTS:
            logging.getLogger("hypsi").info("downloading %s; later runs reuse it", model)
        return hub.hf_hub_download(model, name)
    except Exception as error:  # The hub's client raises its own errors, and those of its HTTP library.
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0]
        advice = "without a network, give --model a folder that holds it"
        raise HypsiError(f"model {model} is no folder, and its download failed ({cause}); {advice}") from None
