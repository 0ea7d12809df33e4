"""ESM-2 on hypsi's own kernels. Tokens lie in panels, as `curves.py` describes."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from hypsi.profile.language import esm
from hypsi.profile.language.attention import attend, rotate_by_position
from hypsi.profile.language.curves import apply_gelu, layer_norm
from hypsi.profile.language.quantised import Linear, Rounded, apply_linear, room_for, to_panels
from hypsi.simd.blocks import BLOCK
from hypsi.simd.vector import aligned_zeros

# This many panels go through a layer together, so that their numbers stay in the processor's cache.
_PANELS_AT_ONCE = 4


class _Batch(NamedTuple):
    """Panels for all tokens. `projected` has the queries, keys and values, and `mixed` attention's result."""

    vectors: np.ndarray
    projected: np.ndarray
    mixed: np.ndarray
    cosines: np.ndarray
    sines: np.ndarray
    bounds: np.ndarray


class _Worker(NamedTuple):
    """One thread's share of the panels and heads, and its working memory."""

    spans: list[slice]
    heads: range
    normed: np.ndarray
    wide: np.ndarray
    rounded: Rounded
    odds: np.ndarray


class CpuEngine:
    """Threads share out whole panels and whole heads, so their number changes no bit.

    `arrays` are the converted weights of `conversion.py`.
    """

    panels_at_once = _PANELS_AT_ONCE

    def __init__(self, arrays: Mapping[str, np.ndarray], layers: int) -> None:
        self._arrays, self._layers = arrays, esm.layers_of(layers)

    def run(self, sequences: Sequence[str], layers: Sequence[int], threads: int) -> list[np.ndarray]:
        batch = _batch_of(self._arrays[esm.EMBEDDINGS], sequences)
        workers = _workers_for(batch, min(threads, len(batch.vectors)), self.panels_at_once)
        kept = {}
        with ThreadPoolExecutor(len(workers)) if len(workers) > 1 else contextlib.nullcontext() as pool:

            def on_all(step: Callable[..., None], *arguments: object) -> None:
                list((pool.map if pool else map)(functools.partial(step, batch, *arguments), workers))

            for number, layer in enumerate(self._layers, 1):
                on_all(self._project, layer)
                on_all(_attend)
                on_all(self._feed_forward, layer)
                if number in layers:
                    kept[number] = _rows_of(batch.vectors, batch)
            on_all(self._decode)
        kept[len(self._layers)] = _rows_of(batch.vectors, batch)
        return [*(kept[number] for number in layers), _rows_of(batch.mixed, batch)]

    def linear_for(self, parts: tuple[str, ...], inputs: np.ndarray) -> Linear:
        """The parts, which read the same inputs, as one layer."""
        return Linear(*(self._arrays[f"{parts[0]}.{field}"] for field in Linear._fields))

    def _linear(
        self,
        parts: tuple[str, ...],
        inputs: np.ndarray,
        worker: _Worker,
        sums: np.ndarray,
        keep: bool = False,
    ) -> np.ndarray:
        apply_linear(self.linear_for(parts, inputs), inputs, worker.rounded, sums[: len(inputs)], keep)
        return sums[: len(inputs)]

    def _norm(self, part: str, inputs: np.ndarray, normed: np.ndarray) -> np.ndarray:
        layer_norm(inputs, self._arrays[f"{part}.weight"], self._arrays[f"{part}.bias"], normed)
        return normed[: len(inputs)]

    def _project(self, batch: _Batch, layer: esm.Layer, worker: _Worker) -> None:
        for span in worker.spans:
            normed = self._norm(layer.first_norm, batch.vectors[span], worker.normed)
            self._linear((layer.query, layer.key, layer.value), normed, worker, batch.projected[span])
            rotate_by_position(batch.projected[span], batch.cosines[span], batch.sines[span])

    def _feed_forward(self, batch: _Batch, layer: esm.Layer, worker: _Worker) -> None:
        for span in worker.spans:
            vectors = self._linear(
                (layer.joining,), batch.mixed[span], worker, batch.vectors[span], keep=True
            )
            normed = self._norm(layer.second_norm, vectors, worker.normed)
            apply_gelu(wide := self._linear((layer.widening,), normed, worker, worker.wide))
            self._linear((layer.narrowing,), wide, worker, vectors, keep=True)

    def _decode(self, batch: _Batch, worker: _Worker) -> None:
        for span in worker.spans:
            last = self._norm(esm.LAST_NORM, batch.vectors[span], batch.vectors[span])
            apply_gelu(decoded := self._linear((esm.DECODER,), last, worker, worker.normed))
            self._norm(esm.DECODER_NORM, decoded, batch.mixed[span])


def _attend(batch: _Batch, worker: _Worker) -> None:
    for head in worker.heads:
        attend(batch.projected, batch.bounds, head, worker.odds, batch.mixed)


def _batch_of(table: np.ndarray, sequences: Sequence[str]) -> _Batch:
    vectors = to_panels(esm.first_vectors(table, sequences))
    count, width, _ = vectors.shape
    angles = esm.rotary_angles(sequences, width)
    projected, mixed = (aligned_zeros((count, rows, BLOCK), np.float32) for rows in (3 * width, width))
    turns = to_panels(np.cos(angles)), to_panels(np.sin(angles))
    return _Batch(vectors, projected, mixed, *turns, esm.token_bounds(sequences))


def _workers_for(batch: _Batch, threads: int, at_once: int) -> list[_Worker]:
    count, width, _ = batch.vectors.shape
    shares = itertools.pairwise(count * number // threads for number in range(threads + 1))
    at_once = min(at_once, -(-count // threads))
    return [
        _Worker(
            [slice(start, min(start + at_once, end)) for start in range(first, end, at_once)],
            range(number, esm.HEADS, threads),
            aligned_zeros((at_once, width, BLOCK), np.float32),
            aligned_zeros((at_once, esm.WIDENING * width, BLOCK), np.float32),
            room_for(at_once, esm.WIDENING * width),
            aligned_zeros((count * BLOCK, BLOCK), np.float32),
        )
        for number, (first, end) in enumerate(shares)
    ]


def _rows_of(panels: np.ndarray, batch: _Batch) -> np.ndarray:
    return panels.swapaxes(1, 2).copy().reshape(-1, panels.shape[1])[: batch.bounds[-1]]
