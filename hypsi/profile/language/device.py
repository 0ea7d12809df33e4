"""The model's arithmetic in torch and float32, for a GPU."""

import importlib.util
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hypsi.core.errors import HypsiError, OptionError
from hypsi.profile.language import esm


def chosen_device(device: str | None) -> str:
    """ "auto" is a GPU if torch is installed and sees one."""
    if device != "auto":
        return device or "cpu"
    if importlib.util.find_spec("torch") is None:
        return "cpu"
    import torch

    return "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"


class TorchEngine:
    def __init__(self, tensors: Mapping[str, np.ndarray], layers: int, device: str) -> None:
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
            self._tensors = {name: self._on_device(tensor) for name, tensor in tensors.items()}
        except (RuntimeError, AssertionError, ImportError) as error:
            raise HypsiError(f"cannot use the device {device}: {str(error).splitlines()[0]}") from None
        self._table, self._layers = tensors[esm.EMBEDDINGS], esm.layers_of(layers)

    def run(self, sequences: Sequence[str], layers: Sequence[int], threads: int) -> list[np.ndarray]:
        if self._device.type == "cpu":
            self._torch.set_num_threads(threads)
        vectors = self._on_device(esm.first_vectors(self._table, sequences))
        angles = esm.rotary_angles(sequences, self._table.shape[1])
        turns = self._on_device(np.cos(angles)[:, None]), self._on_device(np.sin(angles)[:, None])
        counts, kept = np.diff(esm.token_bounds(sequences)).tolist(), {}
        for number, layer in enumerate(self._layers, 1):
            mixed = self._attend(self._norm(vectors, layer.first_norm), layer, turns, counts)
            vectors = vectors + self._linear(mixed, layer.joining)
            wide = self._linear(self._norm(vectors, layer.second_norm), layer.widening)
            vectors = vectors + self._linear(self._functions.gelu(wide), layer.narrowing)
            if number in layers:
                kept[number] = vectors
        last = kept[len(self._layers)] = self._norm(vectors, esm.LAST_NORM)
        decoded = self._norm(self._functions.gelu(self._linear(last, esm.DECODER)), esm.DECODER_NORM)
        return [each.cpu().numpy() for each in (*(kept[number] for number in layers), decoded)]

    def _on_device(self, array: np.ndarray) -> Any:
        return self._torch.tensor(array, dtype=self._torch.float32, device=self._device)

    def _weights(self, part: str) -> tuple[Any, Any]:
        return self._tensors[f"{part}.weight"], self._tensors[f"{part}.bias"]

    def _norm(self, vectors: Any, part: str) -> Any:
        return self._functions.layer_norm(vectors, vectors.shape[1:], *self._weights(part), esm.EPSILON)

    def _linear(self, vectors: Any, part: str) -> Any:
        return self._functions.linear(vectors, *self._weights(part))

    def _attend(self, normed: Any, layer: esm.Layer, turns: tuple[Any, Any], counts: list[int]) -> Any:
        cosines, sines = turns

        def turned(vectors: Any) -> Any:
            first, second = vectors.chunk(2, -1)
            return self._torch.cat([first * cosines - second * sines, second * cosines + first * sines], -1)

        queries, keys, values = (
            self._linear(normed, part).view(len(normed), esm.HEADS, -1)
            for part in (layer.query, layer.key, layer.value)
        )
        by_sequence = (
            each.transpose(0, 1).split(counts, 1) for each in (turned(queries), turned(keys), values)
        )
        mixed = [self._functions.scaled_dot_product_attention(*one) for one in zip(*by_sequence, strict=True)]
        return self._torch.cat(mixed, 1).transpose(0, 1).flatten(1)
