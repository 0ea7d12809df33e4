"""The part of a database whose headers pass a test."""

import functools
import zlib
from collections.abc import Callable, Iterator

import numpy as np

from hypsi.core.targets import header_of
from hypsi.db.blocks import Block, Loader, Store, copy_of

Keep = Callable[[str], bool]


class KeptStore(Store):
    """Each header is tested once. The answers take a bit for each sequence."""

    emptiness = "the selection leaves no sequence of it"

    def __init__(self, store: Store, keep: Keep) -> None:
        super().__init__(store.name, store.block_count)
        self._store, self._keep, self.stamps = store, keep, store.stamps
        self.warns_of_dna, self.is_on_disk = store.warns_of_dna, store.is_on_disk
        self.is_small = store.is_small
        self._masks: dict[int, np.ndarray] = {}

    def checksum(self) -> int:
        """It takes a pass, since a test can only be told from another by what it keeps."""
        return zlib.crc32(self.identify().encode(), self._store.checksum())

    def load(self, number: int) -> Block:
        return self._kept(number, functools.partial(self._store.load, number))

    def loaders(self, numbers: range | None = None) -> Iterator[Loader]:
        loaders = enumerate(self._store.loaders(numbers), numbers.start if numbers else 0)
        return (functools.partial(self._kept, number, load) for number, load in loaders)

    def _kept(self, number: int, load: Loader) -> Block:
        block = load()
        if number not in self._masks:
            self._masks[number] = np.packbits(
                [self._keep(header_of(block, n)) for n in range(len(block))] or [False]
            )
        places = np.flatnonzero(np.unpackbits(self._masks[number]))
        copy = copy_of(block, places, headers=False)
        return Block(
            np.frombuffer(copy.residues, np.uint8),
            np.append(0, np.cumsum(copy.lengths)),
            lambda place: header_of(block, int(places[place])),
            warnings=block.warnings,
        )
