"""A loaded language model, and what it makes of sequences of any length."""

import functools
import os
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hypsi.core.errors import InputError
from hypsi.core.options import DEFAULT_MODEL
from hypsi.profile.language import esm
from hypsi.profile.language.conversion import converted_weights
from hypsi.profile.language.cpu import CpuEngine
from hypsi.profile.language.device import TorchEngine, chosen_device
from hypsi.profile.language.head import shipped_heads
from hypsi.profile.language.weights import Tensors, digest_of, shape_of

# Short sequences are read together, up to this many tokens. A GPU needs more to keep it busy.
_TOKENS_ON_CPU, _TOKENS_ON_DEVICE = 1024, 16_384
_loading = threading.Lock()
_last_query = threading.local()


class Reading(NamedTuple):
    """A row for each residue: its vector after each chosen layer, and the amino acids' log probabilities."""

    states: list[np.ndarray]
    chances: np.ndarray


class _Window(NamedTuple):
    letters: str
    kept: slice
    is_last: bool


@dataclass(frozen=True, eq=False)
class LanguageModel:
    """`digest` identifies the weights, and `shape` is the number of layers and the width."""

    digest: str
    shape: tuple[int, int]
    tensors: Mapping[str, np.ndarray]
    engine: esm.Engine
    tokens_at_once: int

    def read(self, sequences: Iterable[str], layers: Sequence[int], threads: int = 1) -> Iterator[Reading]:
        """A reading for each sequence of capital letters, in order. Layers count from 1.

        On the CPU, no bit of a reading depends on the other sequences or on the threads.
        """
        pieces: list[list[np.ndarray]] = []
        for windows in self._batches(sequences):
            letters = [window.letters for window in windows]
            *states, decoded = self.engine.run(letters, layers, threads)
            for window, start in zip(windows, esm.token_bounds(letters) + 1, strict=False):
                rows = slice(start + window.kept.start, start + window.kept.stop)
                chances = esm.log_probabilities(self.tensors, decoded[rows])
                pieces.append([*(state[rows] for state in states), chances])
                if window.is_last:
                    *joined, chances = map(np.concatenate, zip(*pieces, strict=True))
                    pieces = []
                    yield Reading(joined, chances)

    def read_query(self, sequence: str, layers: Sequence[int], threads: int = 1) -> Reading:
        """Like `read`, but reuses this thread's last query if it was the same and had these layers."""
        last: tuple[Any, dict[int, np.ndarray], Any] = getattr(_last_query, "reading", (None, {}, None))
        key, states, chances = last
        if key != (self, sequence) or not states.keys() >= set(layers):
            [(listed, chances)] = self.read([sequence], layers, threads)
            states = dict(zip(layers, listed, strict=True))
            _last_query.reading = (self, sequence), states, chances
        return Reading([states[number] for number in layers], chances)

    def _batches(self, sequences: Iterable[str]) -> Iterator[list[_Window]]:
        batch: list[_Window] = []
        tokens = 0
        for letters in sequences:
            for window, kept in esm.windows(len(letters)):
                if batch and tokens + len(letters[window]) + 2 > self.tokens_at_once:
                    yield batch
                    batch, tokens = [], 0
                batch.append(_Window(letters[window], kept, window.stop == len(letters)))
                tokens += len(letters[window]) + 2
        if batch:
            yield batch


def load_model(model: str | os.PathLike[str] | None = None, device: str | None = None) -> LanguageModel:
    """A model that hypsi has a head for, by its name on the hub or its folder. It stays loaded."""
    with _loading:
        return _load(os.fspath(model or DEFAULT_MODEL), chosen_device(device))


@functools.lru_cache(maxsize=2)
def _load(model: str, device: str) -> LanguageModel:
    shape = shape_of(model)
    heads = [head for head in shipped_heads() if head.shape == shape]
    if not heads:
        names = ", ".join(head.model for head in shipped_heads())
        raise InputError(f"hypsi has no head for this model; it has heads for {names}", model)
    loaded = open_model(model, device)
    if loaded.digest not in {head.weights for head in heads}:
        raise InputError(
            f"these are not the weights of {heads[0].model}, which hypsi's head was trained on", model
        )
    return loaded


def open_model(model: str, device: str = "cpu") -> LanguageModel:
    """Any ESM-2, whether or not there is a head for it."""
    shape, tensors = shape_of(model), Tensors(model)
    if device == "cpu":
        digest, arrays = converted_weights(tensors, shape[0])
        return LanguageModel(digest, shape, arrays, CpuEngine(arrays, shape[0]), _TOKENS_ON_CPU)
    engine = TorchEngine(tensors, shape[0], device)
    decoder = {name: tensors[name] for name in (esm.EMBEDDINGS, esm.LETTER_BIASES)}
    return LanguageModel(digest_of(tensors), shape, decoder, engine, _TOKENS_ON_DEVICE)
