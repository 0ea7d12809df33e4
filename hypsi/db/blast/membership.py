"""Which sequences a list names: by taxon, identifier or GI number, in a BLAST volume or in a FASTA header."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np

from hypsi.core.sequence import split_header
from hypsi.db.blast import header_scan
from hypsi.db.blast.defline import Defline
from hypsi.db.blast.headers import HeaderTable
from hypsi.db.blast.identifiers import Identifiers
from hypsi.db.blast.lists import is_number, read_identifiers, read_numbers
from hypsi.db.blast.seq_id import SeqId, parse_ids
from hypsi.db.taxonomy import taxa_in

Kind = Literal["taxid", "seqid", "gi"]


class Membership:
    """A sequence that several proteins or taxa share is kept if one of them passes.

    As it tests sequences, it notes the values that it has `found`, and counts the sequences `without_taxon`.
    """

    def __init__(self, kind: Kind, values: frozenset[Any], negative: bool = False) -> None:
        self.kind, self.values, self.negative = kind, values, negative
        self.found: set[Any] = set()
        self.without_taxon = 0

    @classmethod
    def read(cls, kind: Kind, path: str, negative: bool = False) -> "Membership":
        return cls(kind, read_identifiers(path) if kind == "seqid" else read_numbers(path), negative)

    def passes(self, defline: Defline) -> bool:
        if self.kind == "taxid":
            return self._passes_taxa(defline.taxa or taxa_in(defline.title))
        return (
            self.passes_header(defline.title) if defline.ids[0].is_ordinal else self._passes_ids(defline.ids)
        )

    def passes_header(self, header: str) -> bool:
        if self.kind == "taxid":
            taxa = taxa_in(header)
            self.without_taxon += not taxa
            return self._passes_taxa(taxa)
        word = split_header(header)[0]
        return self._passes_ids(parse_ids(word), word) if word else self.negative

    def _passes_taxa(self, taxa: Sequence[int]) -> bool:
        taxa = taxa or [0]
        listed = [taxon for taxon in taxa if taxon in self.values]
        self.found.update(listed)
        return len(listed) < len(taxa) if self.negative else bool(listed)

    def _passes_ids(self, ids: Iterable[SeqId], word: str = "") -> bool:
        listed: Iterable[Any]
        if self.kind == "seqid":
            listed = self._identifiers.naming(ids, word)
        else:
            numbers = (each.versioned for each in ids if each.kind == "gi")
            listed = self.values.intersection(map(int, filter(is_number, numbers)))
        self.found.update(listed)
        return bool(listed) != self.negative

    def kept(self, table: HeaderTable, among: np.ndarray | None = None) -> np.ndarray:
        """Whether each sequence passes. Only those marked in `among` can."""
        among = np.ones(len(table), bool) if among is None else among
        if self.kind == "taxid" and (kept := self._by_stored_taxa(table, among)) is not None:
            return kept
        kept = among & self.negative
        if self.kind == "taxid" or (len(table) and table.all_deflines(0)[0].ids[0].is_ordinal):
            # A merged record has a title for each protein.
            passing, titled = np.zeros(len(table), bool), np.zeros(len(table), bool)
            for ordinal, title in header_scan.first_titles(table):
                titled[ordinal] = True
                passing[ordinal] |= bool(among[ordinal]) and self.passes_header(title)
            self.without_taxon += int((among & ~titled).sum()) if self.kind == "taxid" else 0
            return np.where(titled, passing, kept)
        suspects = self._suspects(table) & among
        return np.where(suspects, table.passing(self.passes, suspects), kept)

    def _by_stored_taxa(self, table: HeaderTable, among: np.ndarray) -> np.ndarray | None:
        """None if the database was made without taxa."""
        kept, has_taxon, has_zero = np.zeros((3, len(table)), bool)
        for ordinals, taxa in header_scan.taxa(table):
            listed = np.isin(taxa, self._numbers)
            kept[ordinals[listed != self.negative]] = True
            has_taxon[ordinals[taxa != 0]] = has_zero[ordinals[taxa == 0]] = True
            self.found.update(np.unique(taxa[listed & among[ordinals]]).tolist())
        if not has_taxon.any():
            return None
        self.without_taxon += int((among & ~has_taxon).sum())
        kept[~has_taxon] = (0 in self.values) != self.negative
        # A zero means no taxon only in a definition line that has no other.
        mixed = has_zero & has_taxon & among
        return np.where(mixed, table.passing(self.passes, mixed), kept & among)

    def _suspects(self, table: HeaderTable) -> np.ndarray:
        """The sequences whose headers hold a part of a listed identifier."""
        suspects = np.zeros(len(table), bool)
        if len(self._numbers):
            for ordinals, numbers in header_scan.integers(table):
                suspects[ordinals[np.isin(numbers, self._numbers)]] = True
        if self.kind == "seqid":
            suspects[
                [ordinal for ordinal, text in header_scan.strings(table) if text.upper() in self._parts]
            ] = True
        return suspects

    @cached_property
    def _identifiers(self) -> Identifiers:
        return Identifiers(self.values)

    @cached_property
    def _parts(self) -> set[bytes]:
        return self._identifiers.stored_parts()

    @cached_property
    def _numbers(self) -> np.ndarray:
        numbers = (
            self.values if self.kind != "seqid" else (int(p) for p in self._parts if is_number(p.decode()))
        )
        return np.array([number for number in numbers if number < 1 << 63], np.int64)
