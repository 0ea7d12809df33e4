"""A packed database. Whatever is read of it is first compared with its checksums."""

import functools
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from hypsi.core.alphabet import GAP
from hypsi.core.targets import StatedSize, Targets, header_of
from hypsi.db import blocks
from hypsi.db.batches import Batch, Gathered, lengths_of
from hypsi.db.blast.defline import Defline
from hypsi.db.blast.headers import HeaderTable
from hypsi.db.blocks import ArrayStore, Block, Size, Store
from hypsi.db.checked_array import checked_array
from hypsi.db.file_array import FileArray
from hypsi.db.files import AnyFile, MemoryFile
from hypsi.db.packed_layout import (
    CLUSTERS,
    DEFLINE_OFFSETS,
    DEFLINES,
    MEMBER_OFFSETS,
    MEMBERS,
    REPRESENTATIVE,
    REPRESENTATIVES,
    WORDS,
    damaged,
    read_directory,
)
from hypsi.db.packed_runs import Runs
from hypsi.db.stored_targets import StoredTargets
from hypsi.io import limits

_STEP = 1 << 20
_BATCH_SEQUENCES, _FETCHED_SEQUENCES = 1 << 10, 1 << 13
# Fetched sequences move to a temporary file past this size.
_FETCHED_BYTES = 32 << 20


class PackedStore(Store):
    """A small file is read and checked whole on opening. Of a large one, only what is needed is read."""

    copies_headers = False

    def __init__(self, file: AnyFile) -> None:
        self.is_small = file.size <= blocks.SMALL_BYTES
        self._file = MemoryFile(file.array(0, file.size), file.name) if self.is_small else file
        self.name, self.directory = file.name, read_directory(self._file)
        self._sections: dict[str, FileArray] = {}
        self.is_clustered, self.is_indexed = (name in self.directory.sections for name in (MEMBERS, WORDS))
        self.sequences = self._sequences("")
        # What a search filters, and what the word index and the attachments describe.
        self.filtered = self._sequences(REPRESENTATIVE) if self.is_clustered else self.sequences
        self._headers = self.runs("headers", "header offsets", range(4 * limits.HEADER_CHARACTERS + 1))
        self.header_table = None
        if DEFLINES in self.directory.sections:
            self.header_table = HeaderTable(self.section(DEFLINES), self.section(DEFLINE_OFFSETS, "<i8"))
        # A word index is made for blocks of one size.
        self.step = self.directory.facts.get("block residues", blocks.BLOCK_BYTES)
        if not isinstance(self.step, int) or self.step < 1:
            raise damaged("its directory cannot be read", self.name)
        super().__init__(self.name, -(-len(self.sequences.items) // self.step))
        self.at_hand = StoredTargets(self)
        self.size = Size(len(self.sequences), len(self.sequences.items))
        self.fingerprint = str(self.directory.facts.get("fingerprint", "")) or None
        if len(self._headers) != len(self.sequences) or len(self.header_table or self._headers) != len(
            self._headers
        ):
            raise damaged("its size does not fit its counts", self.name)
        if self.is_small:
            self.check_all()

    @property
    def stated_size(self) -> StatedSize:
        """As the alias file of a BLAST database gave it."""
        return StatedSize(*self.directory.facts.get("stated size", ()))

    def section(self, name: str, dtype: Any = "u1") -> FileArray:
        if name not in self._sections:
            if name not in self.directory.sections:
                raise damaged(f"it lacks its {name}", self.name)
            self._sections[name] = checked_array(self._file, name, self.directory.sections[name], dtype)
        return self._sections[name]

    def runs(self, items: str, offsets: str, lengths: range, dtype: Any = "u1") -> Runs:
        return Runs(self.section(items, dtype), self.section(offsets, "<i8"), lengths)

    def _sequences(self, prefix: str) -> Runs:
        return self.runs(f"{prefix}residues", f"{prefix}offsets", range(1, limits.SEQUENCE_RESIDUES + 1))

    def sequences_in(self, number: int, sequences: Runs) -> tuple[int, np.ndarray, np.ndarray]:
        """Those that start in a block's residues: the first's place, their codes and their offsets."""
        first, last = (sequences.offsets.first_at(each * self.step) for each in (number, number + 1))
        return first, *sequences.between(first if number else 0, last)

    def load(self, number: int) -> Block:
        first, residues, offsets = self.sequences_in(number, self.sequences)

        @functools.cache
        def with_headers() -> Targets:
            return Targets(
                self.name, residues, offsets, *self._headers.between(first, first + len(offsets) - 1)
            )

        def header(place: int) -> str:
            return self.header(first + place) if self._is_narrowed else header_of(with_headers(), place)

        return Block(residues, offsets, header, first=first)

    @property
    def _is_narrowed(self) -> bool:
        """Whether a selection decides which of the proteins that share a sequence names it."""
        return self.header_table is not None and self.header_table.passes is not None

    def fetch(self, indices: np.ndarray) -> tuple[Targets, np.ndarray]:
        if self.is_small or self.gathered is not None:
            return self.whole(), indices
        copies = Gathered(memory_bytes=_FETCHED_BYTES)
        for first in range(0, len(indices), _FETCHED_SEQUENCES):
            residues, offsets = self.sequences.at(indices[first : first + _FETCHED_SEQUENCES])
            copies.add(Batch(residues.tobytes(), np.diff(offsets), b"", lengths_of([])))
        return self.named(copies, lambda place: int(indices[place])), np.arange(len(indices))

    def locate(self, index: int) -> tuple[Targets, int]:
        codes = self.sequences[index]
        return Block(codes, np.array([0, len(codes)]), lambda _: self.header(index)), 0

    def for_search(self, block_residues: int) -> Store:
        return ArrayStore(self.whole(), block_residues) if self.is_small else self

    def header(self, index: int) -> str:
        if self.header_table is not None and self._is_narrowed:
            return self.header_table.header(index)
        return self._headers[index].tobytes().decode("utf-8", "replace")

    def deflines(self, index: int) -> list[Defline]:
        return [] if self.header_table is None else self.header_table.deflines(index)

    def filtered_numbers(self, positions: np.ndarray) -> np.ndarray:
        """For sequences of the database, the places of their representatives among the filtered ones."""
        return self.section(CLUSTERS, "<i8").take(positions) if self.is_clustered else positions

    def members_of(self, numbers: np.ndarray) -> np.ndarray:
        """The positions of all sequences in these clusters."""
        return self.runs(MEMBERS, MEMBER_OFFSETS, range(1, len(self.sequences) + 1), "<i8").at(numbers)[0]

    def filtered_positions(self, numbers: np.ndarray) -> np.ndarray:
        """Where filtered sequences stand in the database."""
        return self.section(REPRESENTATIVES, "<i8").take(numbers) if self.is_clustered else numbers

    def checksum(self) -> int:
        sections = self.directory.sections.items()
        return zlib.crc32(repr([(name, each.size, each.checksum) for name, each in sections]).encode())

    def whole(self) -> Targets:
        with self._lock:
            if self.gathered is None:
                self._check_offsets(self.sequences)
                self.gathered = Block(
                    self.sequences.items.whole(), self.sequences.offsets.whole(), self.header
                )
                self.gathered.name = self.name
        return self.gathered

    def _check_offsets(self, runs: Runs) -> None:
        for first in range(0, len(runs), _STEP):
            runs.bounds(first, min(first + _STEP, len(runs)))

    def check_all(self) -> None:
        for name, section in self.directory.sections.items():
            # Reading is what checks them.
            for _ in checked_array(self._file, name, section, "u1").pieces():
                pass
        self._check_offsets(self.sequences)
        self._check_offsets(self._headers)
        for piece in self.sequences.items.pieces():
            self._check_codes(piece)

    def _check_codes(self, residues: np.ndarray) -> None:
        if residues.max(initial=0) >= GAP:
            raise damaged("it holds a code that is no residue", self.name)

    def batches(self) -> Iterator[Batch]:
        table = self.header_table
        for first in range(0, len(self.sequences), _BATCH_SEQUENCES):
            last = min(first + _BATCH_SEQUENCES, len(self.sequences))
            (residues, offsets), (headers, ends) = (
                runs.between(first, last) for runs in (self.sequences, self._headers)
            )
            self._check_codes(residues)
            deflines = [] if table is None else [table.encoded(place) for place in range(first, last)]
            yield Batch(residues.tobytes(), np.diff(offsets), headers.tobytes(), np.diff(ends), deflines)
