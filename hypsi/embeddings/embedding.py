"""What is kept of the language model's reading of a sequence."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hypsi.core.runs import places_of_runs
from hypsi.embeddings.layout import CALIBRATION_VALUES, CODE_BYTES, REGION_BYTES, region_count


class Embedding(NamedTuple):
    """`codes` has CODE_BYTES of uint8 for each residue, and `regions` has REGION_BYTES of int8 for each
    region. `calibration` is CALIBRATION_VALUES of float32, which say how unrelated proteins score against it.
    """

    codes: np.ndarray
    regions: np.ndarray
    calibration: np.ndarray


@dataclass(frozen=True)
class Embeddings:
    """Those of many sequences, end to end. Sequence n has the rows from `offsets[n]` to `offsets[n + 1]`."""

    codes: np.ndarray
    offsets: np.ndarray
    regions: np.ndarray
    region_offsets: np.ndarray
    calibration: np.ndarray

    @classmethod
    def of(cls, parts: Sequence[Embedding]) -> "Embeddings":
        lengths = np.array([len(part.codes) for part in parts], np.int64)
        return cls(
            np.concatenate([np.empty((0, CODE_BYTES), np.uint8), *(part.codes for part in parts)]),
            offsets_for(lengths),
            np.concatenate([np.empty((0, REGION_BYTES), np.int8), *(part.regions for part in parts)]),
            offsets_for(region_count(lengths)),
            np.array([part.calibration for part in parts], np.float32).reshape(-1, CALIBRATION_VALUES),
        )

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, number: int) -> Embedding:
        number = range(len(self))[number]
        return Embedding(
            self.codes[self.offsets[number] : self.offsets[number + 1]],
            self.regions[self.region_offsets[number] : self.region_offsets[number + 1]],
            self.calibration[number],
        )

    def take(self, numbers: np.ndarray) -> "Embeddings":
        """A copy of those of these sequences."""
        lengths = self.offsets[numbers + 1] - self.offsets[numbers]
        counts = region_count(lengths)
        return Embeddings(
            self.codes.take(places_of_runs(self.offsets[numbers], lengths), axis=0),
            offsets_for(lengths),
            self.regions.take(places_of_runs(self.region_offsets[numbers], counts), axis=0),
            offsets_for(counts),
            self.calibration[numbers],
        )


def offsets_for(counts: np.ndarray) -> np.ndarray:
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(counts, dtype=np.int64)])
