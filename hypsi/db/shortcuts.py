"""A packed database as a search sees it, if it has clusters or a word index."""

import numpy as np

from hypsi.core.runs import places_of_runs
from hypsi.core.targets import arrays_of
from hypsi.db.blocks import Block, Members, Store
from hypsi.db.packed import PackedStore
from hypsi.db.packed_layout import MEMBER_OFFSETS, MEMBERS, REPRESENTATIVE, WORD_OFFSETS, WORDS, damaged


class ShortcutStore(Store):
    """Its blocks hold only the representatives, where there are clusters."""

    def __init__(self, packed: PackedStore) -> None:
        self._packed, self.is_clustered = packed, MEMBERS in packed.directory.sections
        self.has_words, self._prefix = WORDS in packed.directory.sections, REPRESENTATIVE * self.is_clustered
        residue_count = len(packed.section(f"{self._prefix}residues"))
        super().__init__(packed.name, -(-residue_count // packed.step))
        self.size, self.fingerprint, self.at_hand = packed.size, packed.fingerprint, packed.at_hand
        self.is_small, self.is_on_disk = packed.is_small, not packed.is_small
        offsets = packed.section(f"{self._prefix}offsets", "<i8")
        packed.check_ends(offsets, residue_count)
        self._member_offsets, self._members = (
            packed.section(name, "<i8") for name in (MEMBER_OFFSETS, MEMBERS)
        )
        self._word_offsets = packed.section(WORD_OFFSETS, "<i8")
        self._words = packed.section(WORDS, data=packed.read_ahead()) if self.has_words else None
        if (
            not self.fingerprint
            or (self.is_clustered and len(self._member_offsets) != len(offsets))
            or (self.has_words and len(self._word_offsets) - 1 != self.block_count)
        ):
            raise damaged("its size does not fit its counts", self.name)

    def load(self, number: int) -> Block:
        from hypsi.seeding.word_index import TABLE_BYTES

        first, residues, offsets = self._packed.sequences_in(number, self._prefix)
        block = Block(residues, offsets, str, first=first)
        if self.is_clustered:
            block.members = lambda places: self._members_of(first + places)
        if self._words is not None:
            block.words = self._words[slice(*self._word_offsets[number : number + 2].tolist())]
            if len(block.words) < TABLE_BYTES or len(block.words) % 8:
                raise damaged("its word index is out of order", self.name)
        return block

    def _members_of(self, clusters: np.ndarray) -> Members:
        assert self.at_hand is not None
        residues, offsets = arrays_of(self.at_hand)
        firsts, lasts = self._member_offsets[clusters], self._member_offsets[clusters + 1]
        counts = lasts - firsts
        if (
            firsts.min(initial=0) < 0
            or lasts.max(initial=0) > len(self._members)
            or (firsts >= lasts).any()
            or counts.sum() > len(self._members)
        ):
            raise damaged("its clusters are out of order", self.name)
        places = self._members[places_of_runs(firsts, counts)]
        if places.min(initial=0) < 0 or places.max(initial=0) >= len(offsets) - 1:
            raise damaged("its clusters are out of order", self.name)
        places.sort()
        starts, ends = offsets[places], offsets[places + 1]
        self._packed.check_spans(starts, ends, len(residues))
        return Members(residues, places, starts, ends)
