"""A store, with the interface of targets that are in memory."""

import zlib

import numpy as np

from hypsi.core.sequence import Protein
from hypsi.core.targets import Targets, arrays_of
from hypsi.db.blocks import Store


class StoredTargets(Targets):
    """Its sequences stay in their files, and nothing is read until it is needed."""

    def __init__(self, store: Store) -> None:
        self.name, self._store = store.name, store

    def __len__(self) -> int:
        return self._store.count().sequences

    def __getitem__(self, index: int) -> Protein:
        targets, place = self._store.locate(range(len(self))[index])
        return targets[place]

    @property
    def residue_count(self) -> int:
        return self._store.count().residues

    @property
    def _residues(self) -> np.ndarray:  # type: ignore[override]
        return arrays_of(self._store.whole())[0]

    @property
    def _offsets(self) -> np.ndarray:  # type: ignore[override]
        return arrays_of(self._store.whole())[1]

    @property
    def _fingerprint(self) -> str:
        return self._store.identify()

    def _header(self, index: int) -> str:
        return self._store.header(index)

    def _checksum(self) -> int:
        return zlib.crc32(repr(self._stated_size).encode(), self._store.checksum())
