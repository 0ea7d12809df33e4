"""The part of a database that a selection keeps."""

import functools
import zlib
from collections.abc import Callable, Iterator

import numpy as np

from hypsi.core.targets import header_of
from hypsi.db.blast.defline import Defline
from hypsi.db.blocks import Block, Loader, Store, copy_of

Keep = Callable[[str], bool]


class SubsetStore(Store):
    """`keep` tests a header, or marks the kept positions of a packed database.

    Each header is tested once. The answers take a bit for each sequence.
    """

    def __init__(self, store: Store, keep: Keep | np.ndarray) -> None:
        super().__init__(store.name, store.block_count)
        self.whole_store, self._keep, self.stamps = store, keep, store.stamps
        self.warns_of_dna, self.is_on_disk = store.warns_of_dna, store.is_on_disk
        self.is_small, self.copies_headers = store.is_small, store.copies_headers
        # For each block that was loaded: its first position, if it knows that, and its bits.
        self._masks: dict[int, tuple[int | None, np.ndarray]] = {}

    def checksum(self) -> int:
        """It takes a pass, since a test can only be told from another by what it keeps."""
        return zlib.crc32(self.identify().encode(), self.whole_store.checksum())

    def load(self, number: int) -> Block:
        return self._kept(number, functools.partial(self.whole_store.load, number))

    def loaders(self, numbers: range | None = None) -> Iterator[Loader]:
        loaders = enumerate(self.whole_store.loaders(numbers), numbers.start if numbers else 0)
        return (functools.partial(self._kept, number, load) for number, load in loaders)

    def header(self, index: int) -> str:
        return (
            super().header(index) if self.copies_headers else self.whole_store.header(self._position(index))
        )

    def deflines(self, index: int) -> list[Defline]:
        return [] if self.copies_headers else self.whole_store.deflines(self._position(index))

    def _position(self, index: int) -> int:
        """In the whole of a packed database."""
        number, place = self.block_of(index)
        if number not in self._masks:
            self.load(number)
        first, bits = self._masks[number]
        assert first is not None
        return first + int(np.unpackbits(bits).view(bool).nonzero()[0][place])

    def _kept(self, number: int, load: Loader) -> Block:
        block = load()
        if number not in self._masks:
            if isinstance(self._keep, np.ndarray):
                marks = self._keep[block.first :][: len(block)]
            else:
                marks = np.array([self._keep(header_of(block, n)) for n in range(len(block))], bool)
            self._masks[number] = block.first, np.packbits(marks)
        places = np.flatnonzero(np.unpackbits(self._masks[number][1]))
        copy = copy_of(block, places, headers=False)
        return Block(
            np.frombuffer(copy.residues, np.uint8),
            np.append(0, np.cumsum(copy.lengths)),
            lambda place: header_of(block, int(places[place])),
            warnings=block.warnings,
        )
