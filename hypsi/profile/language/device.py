"""The model's arithmetic in torch, for a GPU."""

import importlib.util
from collections.abc import Mapping
from typing import Any

import numpy as np

from hypsi.core.errors import HypsiError, OptionError
from hypsi.profile.language.esm import EPSILON, HEADS


def chosen_device(device: str | None) -> str:
    """ "auto" is a GPU if torch is installed and sees one."""
    if device != "auto":
        return device or "cpu"
    if importlib.util.find_spec("torch") is None:
        return "cpu"
    import torch

    return "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"


class TorchEngine:
    def __init__(self, tensors: Mapping[str, np.ndarray], device: str) -> None:
        try:
            import torch
        except ImportError:
            raise HypsiError(f"--device {device} needs torch: pip install torch") from None
        self._torch, self._functions = torch, torch.nn.functional
        try:
            self._device = torch.device(device)
        except RuntimeError:
            raise OptionError(
                f"device must be cpu, auto or one of torch's, such as cuda; not {device}"
            ) from None
        try:
            self._tensors = {name: self.enter(tensor) for name, tensor in tensors.items()}
        except (RuntimeError, AssertionError, ImportError) as error:
            raise HypsiError(f"cannot use the device {device}: {str(error).splitlines()[0]}") from None

    def enter(self, vectors: np.ndarray) -> Any:
        return self._torch.tensor(vectors, dtype=self._torch.float32, device=self._device)

    def leave(self, vectors: Any, count: int) -> np.ndarray:
        return vectors.cpu().numpy()

    def _weights(self, part: str) -> tuple[Any, Any]:
        return self._tensors[f"{part}.weight"], self._tensors[f"{part}.bias"]

    def norm(self, vectors: Any, part: str) -> Any:
        return self._functions.layer_norm(vectors, vectors.shape[1:], *self._weights(part), EPSILON)

    def linear(self, vectors: Any, part: str, gelu: bool = False) -> Any:
        sums = self._functions.linear(vectors, *self._weights(part))
        return self._functions.gelu(sums) if gelu else sums

    def attend(self, queries: Any, keys: Any, values: Any, turns: tuple[Any, Any], count: int) -> Any:
        cosines, sines = turns

        def turned(vectors: Any) -> Any:
            first, second = vectors.chunk(2, -1)
            return self._torch.cat([first * cosines - second * sines, second * cosines + first * sines], -1)

        query, key, value = (each.view(count, HEADS, -1).transpose(0, 1) for each in (queries, keys, values))
        mixed = self._functions.scaled_dot_product_attention(turned(query), turned(key), value)
        return mixed.transpose(0, 1).flatten(1)
