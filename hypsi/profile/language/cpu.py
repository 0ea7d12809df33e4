"""The arithmetic on hypsi's own kernel. Tokens lie along the panels, so weights need no rearranging."""

from collections.abc import Mapping

import numpy as np

from hypsi.core.threads import ordered_map
from hypsi.profile.language.curves import apply_gelu, exponentiate_columns
from hypsi.profile.language.esm import EPSILON, HEADS
from hypsi.profile.products import from_panels, product, to_panels


class CpuEngine:
    """Threads share out whole panels and whole heads, so their number changes no bit."""

    def __init__(self, tensors: Mapping[str, np.ndarray], threads: int) -> None:
        self._tensors, self._threads = tensors, threads

    def enter(self, vectors: np.ndarray) -> np.ndarray:
        return to_panels(vectors.T)

    def leave(self, vectors: np.ndarray, count: int) -> np.ndarray:
        return from_panels(vectors, count).T

    def _weights(self, part: str) -> tuple[np.ndarray, np.ndarray]:
        return self._tensors[f"{part}.weight"], self._tensors[f"{part}.bias"][:, None]

    def norm(self, vectors: np.ndarray, part: str) -> np.ndarray:
        (weight, bias), centred = self._weights(part), vectors - vectors.mean(axis=1, keepdims=True)
        centred /= np.sqrt(np.square(centred).mean(axis=1, keepdims=True) + EPSILON)
        return centred * weight[:, None] + bias

    def linear(self, vectors: np.ndarray, part: str, gelu: bool = False) -> np.ndarray:
        weight, bias = self._weights(part)

        def one(panel: np.ndarray) -> np.ndarray:
            sums = product(weight, panel[None], bias)
            if gelu:
                apply_gelu(sums)
            return sums

        return np.concatenate(list(ordered_map(one, vectors, self._threads)))

    def attend(
        self,
        queries: np.ndarray,
        keys: np.ndarray,
        values: np.ndarray,
        turns: tuple[np.ndarray, np.ndarray],
        count: int,
    ) -> np.ndarray:
        cosines, sines = turns

        def turned(vectors: np.ndarray) -> np.ndarray:
            first, second = np.split(vectors, 2, axis=1)
            return np.concatenate(
                [first * cosines - second * sines, second * cosines + first * sines], axis=1
            )

        def one(head: tuple[np.ndarray, ...]) -> np.ndarray:
            query, key, value = head
            logits = product(self.leave(turned(key), count), turned(query) * query.shape[1] ** -0.5)
            exponentiate_columns(logits)
            # A row of ones gives each query's total.
            sums = product(np.vstack([from_panels(value, count), np.ones(count, np.float32)]), logits)
            return sums[:, :-1] / sums[:, -1:]

        heads = zip(*(np.split(each, HEADS, axis=1) for each in (queries, keys, values)), strict=True)
        return np.concatenate(list(ordered_map(one, heads, self._threads)), axis=1)
