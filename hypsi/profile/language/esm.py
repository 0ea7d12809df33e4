"""ESM-2, the transformer of Lin et al. (2023), Science 379:1123. Its arithmetic is an `Engine`'s."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from hypsi.core.alphabet import AMINO_ACIDS

# It was trained on this many residues at a time.
WINDOW = 1022
# Neighbouring windows share at least this many, so that each residue sees half of it to either side.
_OVERLAP = 256
HEADS = 20
# The feed-forward network is this many times as wide as the model.
WIDENING = 4
EPSILON = 1e-5
_START, _END, _VOCABULARY = 0, 2, 33
_TOKENS = {letter: token for token, letter in enumerate("LAGVSERTIDPKQNFYMHWCX", 4)}
_TOKENS |= {"U": _TOKENS["C"], "O": _TOKENS["K"]}
# Training blanked this share of the tokens, which scaled the rest.
_BLANKED = 0.15 * 0.8
EMBEDDINGS, LETTER_BIASES = "esm.embeddings.word_embeddings.weight", "lm_head.bias"
LAST_NORM, DECODER, DECODER_NORM = "esm.encoder.emb_layer_norm_after", "lm_head.dense", "lm_head.layer_norm"
_LAYER_PARTS = (
    *("attention.LayerNorm", "attention.self.query", "attention.self.key", "attention.self.value"),
    *("attention.output.dense", "LayerNorm", "intermediate.dense", "output.dense"),
)


class Layer(NamedTuple):
    """The names of a layer's parts, each of which has a weight and a bias."""

    first_norm: str
    query: str
    key: str
    value: str
    joining: str
    second_norm: str
    widening: str
    narrowing: str


class Engine(Protocol):
    def run(self, sequences: Sequence[str], layers: Sequence[int], threads: int) -> list[np.ndarray]:
        """The vectors after each of `layers`, counted from 1, and then the decoder's.

        Each has a row for each of `tokens_of(sequences)`. The last layer's have been through LAST_NORM.
        """


def layers_of(count: int) -> list[Layer]:
    return [Layer(*(f"esm.encoder.layer.{n}.{part}" for part in _LAYER_PARTS)) for n in range(count)]


def tensor_shapes(layers: int, width: int) -> dict[str, tuple[int, ...]]:
    """All that an engine reads."""
    norm, square, wide = (width,), (width, width), WIDENING * width
    in_layer = norm, square, square, square, square, norm, (wide, width), (width, wide)
    parts = [pair for layer in layers_of(layers) for pair in zip(layer, in_layer, strict=True)]
    shapes: dict[str, tuple[int, ...]] = {EMBEDDINGS: (_VOCABULARY, width)}
    for part, shape in (*parts, (LAST_NORM, norm), (DECODER, square), (DECODER_NORM, norm)):
        shapes |= {f"{part}.weight": shape, f"{part}.bias": shape[:1]}
    return shapes | {LETTER_BIASES: (_VOCABULARY,)}


def windows(length: int) -> Iterator[tuple[slice, slice]]:
    """Even windows over a sequence, and the part of each that is kept. The kept parts tile the sequence."""
    count = max(1, -(-(length - _OVERLAP) // (WINDOW - _OVERLAP)))
    seams = [_OVERLAP // 2 + (length - _OVERLAP) * number // count for number in range(1, count)]
    for first, last in zip([0, *seams], [*seams, length], strict=True):
        start = max(0, first - _OVERLAP // 2)
        yield slice(start, min(length, last + _OVERLAP // 2)), slice(first - start, last - start)


def tokens_of(sequences: Sequence[str]) -> list[int]:
    """The sequences end to end, each between a start token and an end token."""
    return [
        token
        for letters in sequences
        for token in (_START, *(_TOKENS.get(letter, _TOKENS["X"]) for letter in letters), _END)
    ]


def token_bounds(sequences: Sequence[str]) -> np.ndarray:
    """Where each sequence's tokens start, and where the last one's end."""
    return np.cumsum([0, *(len(letters) + 2 for letters in sequences)])


def first_vectors(table: np.ndarray, sequences: Sequence[str]) -> np.ndarray:
    return table[tokens_of(sequences)] * (1 - _BLANKED)


def rotary_angles(sequences: Sequence[str], width: int) -> np.ndarray:
    """For each token, how far each pair of a head's features is turned."""
    size = width // HEADS
    positions = np.concatenate([np.arange(len(letters) + 2) for letters in sequences])
    return np.outer(positions, 10_000.0 ** (-np.arange(0, size, 2) / size))


def log_probabilities(tensors: Mapping[str, np.ndarray], decoded: np.ndarray) -> np.ndarray:
    """Of the 20 amino acids, from the decoder's vectors."""
    acids = [_TOKENS[acid] for acid in AMINO_ACIDS]
    logits = np.einsum("tf,af->ta", decoded, tensors[EMBEDDINGS][acids]) + tensors[LETTER_BIASES][acids]
    return logits - np.logaddexp.reduce(logits, axis=1, keepdims=True)
