"""A packed database. Kernels trust offsets, so each is checked when it is first used."""

import zlib
from collections.abc import Iterator

import numpy as np

from hypsi.core.alphabet import GAP
from hypsi.core.targets import Targets, header_of
from hypsi.db import blocks
from hypsi.db.batches import Arrays, Batch
from hypsi.db.blocks import ArrayStore, Block, Size, Store, first_at
from hypsi.db.files import OpenFile
from hypsi.db.packed_layout import MEMBERS, SEQUENCE_SECTIONS, WORDS, damaged, read_directory
from hypsi.io import limits

_STEP = 1 << 20
_BATCH_SEQUENCES = 256


class PackedStore(Store):
    """`source` is the file, or its bytes if it had to be expanded.

    A pass reads its blocks from the file. Hits are then looked up in a mapping that reads nothing ahead.
    """

    def __init__(self, source: OpenFile | np.ndarray, name: str) -> None:
        self.is_small = source.size <= blocks.SMALL_BYTES
        self._file = source if isinstance(source, OpenFile) and not self.is_small else None
        self._data = source.mapped(scattered=not self.is_small) if isinstance(source, OpenFile) else source
        self.name, self.directory = name, read_directory(self._data, name)
        self._arrays = self._sequences(self._data)
        self.has_shortcuts = not self.directory.sections.keys().isdisjoint((MEMBERS, WORDS))
        # A word index is made for blocks of one size.
        self.step = self.directory.facts.get("block residues", blocks.BLOCK_BYTES)
        if not isinstance(self.step, int) or self.step < 1:
            raise damaged("its directory cannot be read", name)
        super().__init__(name, -(-len(self._arrays.residues) // self.step))
        self.at_hand = Targets(name, *self._arrays)
        self.size = Size(len(self._arrays.offsets) - 1, len(self._arrays.residues))
        self.fingerprint = str(self.directory.facts.get("fingerprint", "")) or None
        self._whole: Targets | None = None
        if self.is_small:
            self.check_all()
        self.check_ends(self._arrays.offsets, self.size.residues)
        if len(self._arrays.header_offsets) != len(self._arrays.offsets):
            raise damaged("its size does not fit its counts", name)

    def section(self, name: str, dtype: str = "u1", data: np.ndarray | None = None) -> np.ndarray:
        start, size, _ = self.directory.sections.get(name, (0, 0, 0))
        if size % np.dtype(dtype).itemsize:
            raise damaged("its size does not fit its counts", self.name)
        return (self._data if data is None else data)[start : start + size].view(dtype)

    def _sequences(self, data: np.ndarray) -> Arrays:
        kinds = zip(SEQUENCE_SECTIONS, ("u1", "<i8") * 2, strict=True)
        return Arrays(*(self.section(name, dtype, data) for name, dtype in kinds))

    def read_ahead(self) -> np.ndarray:
        """The file's bytes, for reading long stretches."""
        return self._data if self._file is None else self._file.mapped()

    def stretch(self, name: str, start: int, end: int) -> np.ndarray:
        """These bytes of a section."""
        if self._file is None:
            return self.section(name)[start:end]
        return self._file.array(self.directory.sections[name].start + start, end - start)

    def numbers(self, name: str, start: int, end: int) -> np.ndarray:
        return self.stretch(name, 8 * start, 8 * end).view("<i8")

    def sequences_in(self, number: int, prefix: str = "") -> tuple[int, np.ndarray, np.ndarray]:
        """Those that start in a block's residues: the first's position, their codes and their offsets."""
        every = self.section(f"{prefix}offsets", "<i8")
        first, last = (first_at(every, each * self.step) for each in (number, number + 1))
        offsets = self.numbers(f"{prefix}offsets", first, max(first, last) + 1)
        self.check_spans(offsets[:-1], offsets[1:], len(self.section(f"{prefix}residues")))
        start, end = (int(offsets[0]), int(offsets[-1])) if last > first else (0, 0)
        return first, self.stretch(f"{prefix}residues", start, end), offsets - offsets[0]

    def load(self, number: int) -> Block:
        first, residues, offsets = self.sequences_in(number)
        return Block(residues, offsets, lambda place: self.header(first + place), first=first)

    def for_search(self, block_residues: int) -> Store:
        return ArrayStore(self.whole(), block_residues) if self.is_small else self

    def header(self, index: int) -> str:
        assert self.at_hand is not None
        return header_of(self.at_hand, index)

    def checksum(self) -> int:
        sections = self.directory.sections.items()
        return zlib.crc32(repr([(name, each.size, each.checksum) for name, each in sections]).encode())

    def whole(self) -> Targets:
        if self._whole is None:
            arrays = self._sequences(self.read_ahead())
            self._check_offsets(arrays.offsets, len(arrays.residues), 1, limits.SEQUENCE_RESIDUES)
            self._whole = Targets(self.name, *arrays)
        return self._whole

    def check_spans(self, starts: np.ndarray, ends: np.ndarray, total: int) -> None:
        if len(starts) and not (
            starts.min() >= 0
            and ends.max() <= total
            and (starts < ends).all()
            and (ends - starts).max() <= limits.SEQUENCE_RESIDUES
        ):
            raise damaged("its offsets are out of order", self.name)

    def check_ends(self, offsets: np.ndarray, total: int) -> None:
        if len(offsets) < 2:
            raise damaged("its size does not fit its counts", self.name)
        if offsets[0] != 0 or offsets[-1] != total:
            raise damaged("its offsets are out of order", self.name)

    def _check_offsets(self, offsets: np.ndarray, total: int, shortest: int, longest: int) -> None:
        self.check_ends(offsets, total)
        for start in range(0, len(offsets) - 1, _STEP):
            # Steps this small cannot wrap around 64 bits and come back to `total`.
            lengths = np.diff(offsets[start : start + _STEP + 1])
            if lengths.min() < shortest or lengths.max() > longest:
                raise damaged("its offsets are out of order", self.name)

    def check_all(self) -> Arrays:
        data = self.read_ahead()
        for name, section in self.directory.sections.items():
            if zlib.crc32(self.section(name, data=data).data) != section.checksum:
                raise damaged(f"its {name} fail their checksum", self.name)
        arrays = self._sequences(data)
        self._check_offsets(arrays.offsets, len(arrays.residues), 1, limits.SEQUENCE_RESIDUES)
        self._check_offsets(arrays.header_offsets, len(arrays.headers), 0, 4 * limits.HEADER_CHARACTERS)
        if arrays.residues.max() >= GAP:
            raise damaged("it holds a code that is no residue", self.name)
        return arrays

    def batches(self) -> Iterator[Batch]:
        """The content again, after checking all of it: a copy must not give damage a fresh checksum."""
        arrays = self.check_all()
        for start in range(0, len(arrays.offsets) - 1, _BATCH_SEQUENCES):
            offsets = arrays.offsets[start : start + _BATCH_SEQUENCES + 1]
            header_offsets = arrays.header_offsets[start : start + _BATCH_SEQUENCES + 1]
            yield Batch(
                arrays.residues[offsets[0] : offsets[-1]].tobytes(),
                np.diff(offsets),
                arrays.headers[header_offsets[0] : header_offsets[-1]].tobytes(),
                np.diff(header_offsets),
            )
