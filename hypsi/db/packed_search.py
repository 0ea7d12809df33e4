"""A packed database as a search filters it: by its representatives and its word index, where it has them."""

import functools
from collections.abc import Callable

import numpy as np

from hypsi.core.targets import Targets, arrays_of
from hypsi.db.blocks import Block, Members, Store
from hypsi.db.packed import PackedStore
from hypsi.db.packed_layout import MEMBER_OFFSETS, MEMBERS, WORD_OFFSETS, WORDS, damaged
from hypsi.io import spool

# Reading one member takes as long as this many bytes in a stretch, to new memory. Once members have cost as
# much as all residues would, a database that fits in memory is kept there.
_BYTES_A_READ = 128


class _IndexedBlock(Block):
    """The index is eight times the size of the block, so it is read only if a search asks for it."""

    read_words: Callable[[], np.ndarray]

    @functools.cached_property
    def words(self) -> np.ndarray:  # type: ignore[override]
        return self.read_words()


class FilteredStore(Store):
    """Its blocks hold only the representatives, where there are clusters. `size` is that of the database."""

    def __init__(self, packed: PackedStore) -> None:
        super().__init__(packed.name, -(-len(packed.filtered.items) // packed.step))
        self._packed, self.is_clustered, self.has_words = packed, packed.is_clustered, packed.is_indexed
        self.size, self.fingerprint, self.at_hand = packed.size, packed.fingerprint, packed.at_hand
        self.is_small, self.is_on_disk = packed.is_small, not packed.is_small
        self._members_read = 0
        if self.is_clustered:
            self._members = packed.runs(MEMBERS, MEMBER_OFFSETS, range(1, len(packed.sequences) + 1), "<i8")
        if self.has_words:
            self._words = packed.runs(WORDS, WORD_OFFSETS, range(0, 1 << 62, 8))
        if (
            not self.fingerprint
            or (self.is_clustered and len(self._members) != len(packed.filtered))
            or (self.has_words and len(self._words) != self.block_count)
        ):
            raise damaged("its size does not fit its counts", self.name)

    def load(self, number: int) -> Block:
        first, residues, offsets = self._packed.sequences_in(number, self._packed.filtered)
        block = (_IndexedBlock if self.has_words else Block)(residues, offsets, str, first=first)
        if isinstance(block, _IndexedBlock):
            block.read_words = functools.partial(self._words_of, number)
        if self.is_clustered:
            block.members = lambda places: self._members_of(first + places)
        return block

    def fetch(self, indices: np.ndarray) -> tuple[Targets, np.ndarray]:
        return self._packed.fetch(indices)

    def _words_of(self, number: int) -> np.ndarray:
        from hypsi.seeding.word_index import TABLE_BYTES

        words = self._words[number]
        if len(words) < TABLE_BYTES:
            raise damaged("its word index is out of order", self.name)
        words.flags.writeable = False
        return words

    def _members_of(self, clusters: np.ndarray) -> Members:
        places = np.sort(self._members.at(clusters)[0])
        packed = self._packed
        self._members_read += len(places)
        size = len(packed.sequences.items)
        if size <= min(spool.MEMORY_BYTES, _BYTES_A_READ * self._members_read):
            packed.sequences.check_numbers(places)
            residues, offsets = arrays_of(packed.whole())
            return Members(residues, places, offsets[places], offsets[places + 1])
        residues, offsets = packed.sequences.at(places)
        residues.flags.writeable = False
        return Members(residues, places, offsets[:-1], offsets[1:])
