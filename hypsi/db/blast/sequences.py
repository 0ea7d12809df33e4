"""A BLAST protein database, searched in place. Headers are parsed on demand."""

import os
import zlib

import numpy as np

from hypsi.db import blocks
from hypsi.db.blast.volume import Volume
from hypsi.db.blocks import Block, Store
from hypsi.db.files import OpenFile, Stamp

_SUFFIXES = (".pin", ".psq", ".phr")


class BlastStore(Store):
    """Parsing every header would take far longer than a search, which needs only those of its hits."""

    copies_headers = False

    def __init__(self, volumes: list[Volume], name: str) -> None:
        self.volumes, self._step = volumes, blocks.BLOCK_BYTES
        self._parts = [(each, n) for each in volumes for n in range(each.block_count(self._step))]
        super().__init__(name, len(self._parts))
        self._paths = [volume.base + suffix for volume in volumes for suffix in _SUFFIXES]
        stamps = [Stamp.of(os.stat(path)) for path in self._paths]
        self.is_small = sum(stamp.size for stamp in stamps) <= blocks.SMALL_BYTES
        self.stamps = [] if self.is_small else [stamp.modified for stamp in stamps]
        # For each block that was loaded: its first ordinal, and a bit for each that it has from there on.
        self._ordinals: dict[int, tuple[int, np.ndarray | None]] = {}

    def load(self, number: int) -> Block:
        volume, part = self._parts[number]
        ordinals, block = volume.block(part, self._step)
        if len(ordinals) and number not in self._ordinals:
            present = np.bincount(ordinals - ordinals[0]).astype(bool)
            self._ordinals[number] = int(ordinals[0]), None if present.all() else np.packbits(present)
        return block

    def record(self, index: int) -> tuple[Volume, int]:
        """The volume and ordinal of the sequence at this position."""
        number, place = self.block_of(index)
        if number not in self._ordinals:
            self.load(number)
        first, present = self._ordinals[number]
        further = place if present is None else int(np.unpackbits(present).view(bool).nonzero()[0][place])
        return self._parts[number][0], first + further

    def header(self, index: int) -> str:
        volume, ordinal = self.record(index)
        return volume.header(ordinal)

    def checksum(self) -> int:
        files = map(OpenFile, self._paths)
        parts = [file.checksum() if self.is_small else file.sampled_checksum() for file in files]
        parts += [zlib.crc32(np.packbits(each.kept).data) for each in self.volumes if each.kept is not None]
        return zlib.crc32(repr(parts).encode())
