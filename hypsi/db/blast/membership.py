"""Which sequences a list names: by taxon, identifier or GI number, in a BLAST volume or in a FASTA header."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from hypsi.core.sequence import split_header
from hypsi.db.blast import header_scan
from hypsi.db.blast.defline import Defline
from hypsi.db.blast.lists import is_number, read_identifiers, read_numbers
from hypsi.db.blast.seq_id import parse_ids
from hypsi.db.blast.volume import Volume
from hypsi.db.taxonomy import taxon_in

Kind = Literal["taxid", "seqid", "gi"]


@dataclass(frozen=True)
class Membership:
    """A sequence that several proteins share is kept if one of them passes."""

    kind: Kind
    values: frozenset[Any]
    negative: bool = False

    @classmethod
    def read(cls, kind: Kind, path: str, negative: bool = False) -> "Membership":
        return cls(kind, read_identifiers(path) if kind == "seqid" else read_numbers(path), negative)

    def passes(self, defline: Defline) -> bool:
        if defline.ids[0].is_ordinal and not (self.kind == "taxid" and defline.taxon):
            return self.passes_header(defline.title)
        if self.kind == "taxid":
            listed = (defline.taxon or taxon_in(defline.title).id) in self.values
        elif self.kind == "gi":
            listed = is_number(defline.gi) and int(defline.gi) in self.values
        else:
            names = (name for each in defline.ids for name in (each.versioned, each.accession))
            listed = any(name.upper() in self.values for name in names)
        return listed != self.negative

    def passes_header(self, header: str) -> bool:
        if self.kind == "taxid":
            return (taxon_in(header).id in self.values) != self.negative
        word = split_header(header)[0]
        if self.kind == "seqid" and word.upper() in self.values:
            return not self.negative
        ids = parse_ids(word)
        return self.negative if ids[0].is_ordinal else self.passes(Defline(ids, ""))

    def kept(self, volume: Volume) -> np.ndarray:
        """Whether each sequence passes."""
        if self.kind == "taxid" and (kept := self._by_stored_taxa(volume)) is not None:
            return kept
        kept = np.full(len(volume), self.passes_header(""))
        if self.kind == "taxid" or (len(volume) and volume.deflines(0)[0].ids[0].is_ordinal):
            for ordinal, title in header_scan.first_titles(volume):
                kept[ordinal] = self.passes_header(title)
            return kept
        suspects = self._suspects(volume)
        return np.where(suspects, volume.passing(self.passes, suspects), kept)

    def _by_stored_taxa(self, volume: Volume) -> np.ndarray | None:
        """None if the volume was made without taxa."""
        kept, seen, stored = np.zeros(len(volume), bool), np.zeros(len(volume), bool), False
        for ordinals, taxa in header_scan.taxa(volume):
            kept[ordinals[np.isin(taxa, self._numbers) != self.negative]] = True
            seen[ordinals], stored = True, stored or bool(taxa.any())
        return np.where(seen, kept, self.passes_header("")) if stored else None

    def _suspects(self, volume: Volume) -> np.ndarray:
        """The sequences whose headers hold a part of a listed identifier."""
        suspects = np.zeros(len(volume), bool)
        if len(self._numbers):
            for ordinals, numbers in header_scan.integers(volume):
                suspects[ordinals[np.isin(numbers, self._numbers)]] = True
        if self.kind == "seqid":
            suspects[
                [ordinal for ordinal, text in header_scan.strings(volume) if text.upper() in self._parts]
            ] = True
        return suspects

    @cached_property
    def _parts(self) -> set[bytes]:
        """Each name, and what a database stores of it if it has a version, a chain, a source or a country."""
        parts = set()
        for name in self.values:
            parts |= {name, name.rpartition(".")[0], name.partition(":")[2]}
            if compound := re.fullmatch(r"(\d\w{3})_\w+|[A-Z]{2}(\w+)_\d+", name):
                parts.add(compound[1] or compound[2])
        return {part.encode("utf-8", "replace") for part in parts if part}

    @cached_property
    def _numbers(self) -> np.ndarray:
        numbers = (
            self.values if self.kind != "seqid" else (int(p) for p in self._parts if is_number(p.decode()))
        )
        return np.array([number for number in numbers if number < 1 << 63], np.int64)
