"""The small network that turns ESM-2's vectors into an `Embedding`. `training/embeddings/` makes it."""

import functools
import hashlib
import io
import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hypsi.embeddings import shipped
from hypsi.embeddings.calibration import calibration_of
from hypsi.embeddings.embedding import Embedding, Embeddings, offsets_for
from hypsi.embeddings.layout import CALIBRATION_VALUES, region_count
from hypsi.embeddings.regions import pooled, regions_from
from hypsi.embeddings.weights import codes_from
from hypsi.profile.products import from_panels, product, to_panels

_EPSILON = 1e-5
# Each has its bias as the last column.
MATRICES = ("projection", "hidden", "output", "region")


@dataclass(frozen=True)
class Head:
    """`weights` is the digest of the `model` that it was trained on, and `layers` are those it reads.

    `digest` covers the network and the panel, which is all else that an embedding depends on.
    """

    model: str
    weights: str
    layers: tuple[int, ...]
    digest: str
    radius: float
    matrices: dict[str, np.ndarray]
    panel: Embeddings

    @classmethod
    def read(cls, data: bytes) -> "Head":
        with np.load(io.BytesIO(data)) as saved:
            about, lengths = json.loads(str(saved["about"])), saved["panel_lengths"]
            matrices = {name: saved[name].astype(np.float32) for name in MATRICES}
            panel = Embeddings(
                saved["panel_codes"],
                offsets_for(lengths),
                saved["panel_regions"],
                offsets_for(region_count(lengths)),
                np.zeros((len(lengths), CALIBRATION_VALUES), np.float32),
            )
        named = about["model"], about["weights"], tuple(about["layers"])
        return cls(*named, hashlib.sha256(data).hexdigest()[:16], about["radius"], matrices, panel)

    def embed(self, states: Sequence[np.ndarray]) -> Embedding:
        """`states` has the model's vectors after each of `layers`, a row for each residue."""
        codes, regions = self.encode(head_inputs(states))
        return Embedding(codes, regions, calibration_of(codes, regions, self.panel))

    def encode(self, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The codes, which come from the last layer alone, and the regions."""
        features = self._apply("projection", inputs[:, -inputs.shape[1] // len(self.layers) :])
        units = np.maximum(self._apply("hidden", features), 0)
        outputs = self._apply("output", np.concatenate([features, units], axis=1))
        vectors = outputs[:, :-1]
        vectors *= self.radius / np.sqrt((vectors**2).sum(axis=1, keepdims=True) + _EPSILON)
        return codes_from(outputs), regions_from(self._apply("region", pooled(inputs)))

    def _apply(self, name: str, rows: np.ndarray) -> np.ndarray:
        matrix = self.matrices[name]
        return from_panels(product(matrix[:, :-1], to_panels(rows.T), matrix[:, -1:]), len(rows)).T


def head_inputs(states: Sequence[np.ndarray]) -> np.ndarray:
    """The layers side by side, each standardised by residue."""
    centred = [state - state.mean(axis=1, keepdims=True) for state in (s.astype(np.float32) for s in states)]
    return np.concatenate(
        [c / np.sqrt((c**2).mean(axis=1, keepdims=True) + _EPSILON) for c in centred], axis=1
    )


@functools.cache
def shipped_head() -> Head:
    return Head.read(shipped.shipped_bytes(shipped.HEAD))
