"""A BLAST protein database, searched in place. Headers are parsed on demand."""

import os
import zlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hypsi.db import blocks
from hypsi.db.batches import Batch
from hypsi.db.blast import header_scan
from hypsi.db.blast.defline import Defline
from hypsi.db.blast.volume import Volume
from hypsi.db.blocks import Block, Store, copy_of
from hypsi.db.files import OpenFile, state_of

_SUFFIXES = (".pin", ".psq", ".phr")


class BlastStore(Store):
    """Parsing every header would take far longer than a search, which needs only those of its hits."""

    copies_headers = False

    def __init__(self, volumes: list[Volume], name: str) -> None:
        self.volumes, self._step = volumes, blocks.BLOCK_BYTES
        self._parts = [(each, n) for each in volumes for n in range(each.block_count(self._step))]
        super().__init__(name, len(self._parts))
        self._paths = [
            os.path.join(os.getcwd(), volume.base + suffix) for volume in volumes for suffix in _SUFFIXES
        ]
        self.is_small = sum(map(os.path.getsize, self._paths)) <= blocks.SMALL_BYTES
        self.stamps = [] if self.is_small else [each for path in self._paths for each in state_of(path)]
        # For each block that was loaded: its first ordinal, and a bit for each that it has from there on.
        self._ordinals: dict[int, tuple[int, np.ndarray | None]] = {}

    def load(self, number: int) -> Block:
        volume, part = self._parts[number]
        ordinals, block = volume.block(part, self._step)
        block.encoded_deflines = lambda place: volume.encoded(int(ordinals[place]))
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

    def deflines(self, index: int) -> list[Defline]:
        volume, ordinal = self.record(index)
        return volume.deflines(ordinal)

    def batches(self) -> Iterator[Batch]:
        """With the definition lines, if they say more than a FASTA header does."""
        if not any(map(_has_parsed_fields, self.volumes)):
            return super().batches()

        def with_deflines(block: Block) -> Batch:
            assert block.encoded_deflines is not None
            deflines = list(map(block.encoded_deflines, range(len(block))))
            return replace(copy_of(block, np.arange(len(block))), deflines=deflines)

        return self.read(with_deflines)

    def checksum(self) -> int:
        files = map(OpenFile, self._paths)
        parts = [file.checksum() if self.is_small else file.sampled_checksum() for file in files]
        parts += [zlib.crc32(np.packbits(each.kept).data) for each in self.volumes if each.kept is not None]
        return zlib.crc32(repr(parts).encode())


def _has_parsed_fields(volume: Volume) -> bool:
    if len(volume) and not volume.all_deflines(0)[0].ids[0].is_ordinal:
        return True
    return any(taxa.any() for _, taxa in header_scan.taxa(volume))
