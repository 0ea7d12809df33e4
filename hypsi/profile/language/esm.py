"""ESM-2, the transformer of Lin et al. (2023), Science 379:1123. Its arithmetic is an `Engine`'s."""

from collections.abc import Iterator, Mapping
from typing import Any, Protocol

import numpy as np

from hypsi.core.alphabet import AMINO_ACIDS

# It was trained on this many residues at a time.
WINDOW = 1022
# Neighbouring windows share at least this many, so that each residue sees half of it to either side.
_OVERLAP = 256
HEADS = 20
EPSILON = 1e-5
_START, _END = 0, 2
_TOKENS = {letter: token for token, letter in enumerate("LAGVSERTIDPKQNFYMHWCX", 4)}
_TOKENS |= {"U": _TOKENS["C"], "O": _TOKENS["K"]}
# Training blanked this share of the tokens, which scaled the rest.
_BLANKED = 0.15 * 0.8
_EMBEDDINGS = "esm.embeddings.word_embeddings.weight"
_LAYER_PARTS = (
    *("attention.LayerNorm", "attention.self.query", "attention.self.key", "attention.self.value"),
    *("attention.output.dense", "LayerNorm", "intermediate.dense", "output.dense"),
)
_LAST_PARTS = ("esm.encoder.emb_layer_norm_after", "lm_head.dense", "lm_head.layer_norm")


class Engine(Protocol):
    """Works on a vector for each token, in a layout of its own. A `part` has a weight and a bias."""

    def enter(self, vectors: np.ndarray) -> Any: ...

    def leave(self, vectors: Any, count: int) -> np.ndarray: ...

    def norm(self, vectors: Any, part: str) -> Any: ...

    def linear(self, vectors: Any, part: str, gelu: bool = False) -> Any: ...

    def attend(self, queries: Any, keys: Any, values: Any, turns: tuple[Any, Any], count: int) -> Any: ...


def tensor_names(layers: int) -> list[str]:
    """All that `run` reads."""
    parts = [f"esm.encoder.layer.{number}.{part}" for number in range(layers) for part in _LAYER_PARTS]
    named = [f"{part}.{kind}" for part in (*parts, *_LAST_PARTS) for kind in ("weight", "bias")]
    return [_EMBEDDINGS, *named, "lm_head.bias"]


def windows(length: int) -> Iterator[tuple[slice, slice]]:
    """Even windows over a sequence, and the part of each that is kept. The kept parts tile the sequence."""
    count = max(1, -(-(length - _OVERLAP) // (WINDOW - _OVERLAP)))
    seams = [_OVERLAP // 2 + (length - _OVERLAP) * number // count for number in range(1, count)]
    for first, last in zip([0, *seams], [*seams, length], strict=True):
        start = max(0, first - _OVERLAP // 2)
        yield slice(start, min(length, last + _OVERLAP // 2)), slice(first - start, last - start)


def run(
    engine: Engine, tensors: Mapping[str, np.ndarray], letters: str
) -> tuple[list[np.ndarray], np.ndarray]:
    """For at most WINDOW letters: the vectors after each layer, and the model's log probabilities."""
    tokens = [_START, *(_TOKENS.get(letter, _TOKENS["X"]) for letter in letters), _END]
    table, count = tensors[_EMBEDDINGS], len(tokens)
    width = table.shape[1] // HEADS
    angles = np.outer(np.arange(count), 10_000.0 ** (-np.arange(0, width, 2) / width))
    turns = engine.enter(np.cos(angles)), engine.enter(np.sin(angles))
    vectors = engine.enter(table[tokens] * (1 - _BLANKED))
    states: list[Any] = []
    while (layer := f"esm.encoder.layer.{len(states)}.") + "LayerNorm.bias" in tensors:
        before, query, key, value, joining, between, widening, narrowing = (layer + p for p in _LAYER_PARTS)
        normed = engine.norm(vectors, before)
        queries, keys, values = (engine.linear(normed, part) for part in (query, key, value))
        vectors = vectors + engine.linear(engine.attend(queries, keys, values, turns, count), joining)
        wide = engine.linear(engine.norm(vectors, between), widening, gelu=True)
        vectors = vectors + engine.linear(wide, narrowing)
        states.append(vectors)
    states[-1] = engine.norm(vectors, _LAST_PARTS[0])
    read = engine.norm(engine.linear(states[-1], _LAST_PARTS[1], gelu=True), _LAST_PARTS[2])
    acids = [_TOKENS[acid] for acid in AMINO_ACIDS]
    logits = (
        np.einsum("tf,af->ta", engine.leave(read, count)[1:-1], table[acids]) + tensors["lm_head.bias"][acids]
    )
    chances = logits - np.logaddexp.reduce(logits, axis=1, keepdims=True)
    return [engine.leave(state, count)[1:-1] for state in states], chances
