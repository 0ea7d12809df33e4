"""The targets of -db or -subject, and what psiblast shows of each beside its alignments."""

import itertools
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hypsi.compat.psiblast.heading import Heading
from hypsi.compat.psiblast.names import Name
from hypsi.compat.psiblast.settings import location
from hypsi.core.errors import InputError, warn
from hypsi.core.hits import Hit
from hypsi.core.targets import stated_size_of
from hypsi.db.blast import alias
from hypsi.db.blast.masks import Spans, StoredMasks
from hypsi.db.blast.seq_id import SeqId
from hypsi.db.blast.volume import Volume
from hypsi.db.database import Database, blast_record, blast_volumes, deflines_of, open_database
from hypsi.db.selection import NothingSelected, Selection, open_selected
from hypsi.db.taxonomy import TaxonNames
from hypsi.io.profiles.kinds import is_profile
from hypsi.io.recognition import is_packed, sequence_records, text_format
from hypsi.io.sequences.records import Record, RecordWarnings
from hypsi.io.source import open_source
from hypsi.io.text import title_of
from hypsi.run.outputs import is_stream
from hypsi.stats.evalue import counted_in_residues

_SUBJECTS = "User specified sequence set."


class Entry(NamedTuple):
    """`letters` are as the file has them, if the search saw others. The part searched begins at `start`."""

    names: tuple[Name, ...]
    letters: str | None = None
    start: int = 0


class Catalogue:
    """Targets that have only their headers, or a packed copy of a BLAST database."""

    is_empty = False

    def __init__(self, targets: Database, flags: dict[str, Any]) -> None:
        self.targets, self._flags = targets, flags
        self._taxa = TaxonNames()

    @property
    def residues(self) -> int:
        """What the E-values count."""
        return stated_size_of(self.targets).residues or self.targets.residue_count

    def heading(self) -> Heading:
        """Without sizes, which a large file gives only once it has been searched."""
        database = self._flags["db"] or ""
        return Heading(database=database, title=database or _SUBJECTS)

    def entry(self, hit: Hit) -> Entry:
        header = title_of(hit)
        if self._flags["db"] is None:
            return Entry((Name.of_header(header, f"Subject_{hit.index + 1}", self._flags["parse_deflines"]),))
        if deflines := deflines_of(self.targets, hit.index):
            return Entry(tuple(Name.of_defline(defline, hit.index, self._taxa) for defline in deflines))
        taxon = self._taxa.of_header(header)
        return Entry((Name(SeqId("gnl", ("BL_ORD_ID", str(hit.index))), header, False, taxon=taxon),))

    def soft_masks(self, hit: Hit) -> Spans:
        """On the part that was searched."""
        return ()


class _BlastCatalogue(Catalogue):
    def __init__(self, targets: Database, flags: dict[str, Any]) -> None:
        super().__init__(targets, flags)
        self._whole, self._volumes = targets, blast_volumes(targets)
        firsts = itertools.accumulate(map(len, self._volumes), initial=0)
        self._firsts = dict(zip((volume.base for volume in self._volumes), firsts, strict=False))
        algorithm = flags["db_soft_mask"] or flags["db_hard_mask"]
        self._masks = {
            volume.base: StoredMasks(volume.base, algorithm) for volume in self._volumes if algorithm
        }
        if flags["db_hard_mask"]:
            self.targets = Database.from_records(map(self._masked, range(len(targets))), targets.name)
            self.targets._stated_size = stated_size_of(targets)

    def _record(self, index: int) -> tuple[Volume, int]:
        record = blast_record(self._whole, index)
        assert record is not None
        return record

    def _masked(self, index: int) -> tuple[str, str]:
        (volume, ordinal), protein = self._record(index), self._whole[index]
        letters = protein.residues
        for start, end in self._masks[volume.base].spans(ordinal):
            letters = letters[:start] + "X" * len(letters[start:end]) + letters[end:]
        return protein.id, letters

    def heading(self) -> Heading:
        return _blast_heading(self._flags, None if Selection.of(self._flags) else self._volumes)

    def entry(self, hit: Hit) -> Entry:
        volume, ordinal = self._record(hit.index)
        place = self._firsts[volume.base] + ordinal
        names = (Name.of_defline(defline, place, self._taxa) for defline in volume.deflines(ordinal))
        return Entry(tuple(names), volume.letters(ordinal))

    def soft_masks(self, hit: Hit) -> Spans:
        if not self._flags["db_soft_mask"]:
            return ()
        volume, ordinal = self._record(hit.index)
        return self._masks[volume.base].spans(ordinal)


class _EmptyCatalogue(Catalogue):
    """psiblast reports no hits if a list leaves nothing. One blank letter stands in for the database."""

    is_empty = True

    def __init__(self, flags: dict[str, Any]) -> None:
        super().__init__(Database.from_records({"nothing": "X"}, flags["db"]), flags)

    def heading(self) -> Heading:
        return _blast_heading(self._flags, None) if alias.locate(self._flags["db"]) else super().heading()


def _blast_heading(flags: dict[str, Any], volumes: list[Volume] | None) -> Heading:
    """As in psiblast, the sizes are those before any selection by the flags."""
    bases = alias.locate(flags["db"])
    volumes = volumes or alias.volumes_of(bases)
    sequences, residues = np.sum([volume.size() for volume in volumes], axis=0).tolist()
    title, date = alias.title_of_database(bases), volumes[0].date
    return Heading(database=flags["db"], title=title, date=date, sequences=sequences, residues=residues)


class _SubjectCatalogue(Catalogue):
    """Sequences in a text file, read as psiblast reads them. They keep their case and their stops."""

    def __init__(self, name: str, records: list[tuple[str, str]], flags: dict[str, Any]) -> None:
        self._part = location(flags, "subject_loc")
        self._records = [record for record in records if record[1][self._part]]
        if records and not self._records:
            raise InputError("-subject_loc starts past the end of every subject", name)
        if len(self._records) < len(records):
            warn(f"{name}: -subject_loc starts past the end of {len(records) - len(self._records)} subjects")
        parts = ((header, letters[self._part].replace("*", "X")) for header, letters in self._records)
        super().__init__(Database.from_records(parts, name), flags)

    def _name(self, index: int) -> Name:
        return Name.of_header(self._records[index][0], f"Subject_{index + 1}", self._flags["parse_deflines"])

    def heading(self) -> Heading:
        names = map(self._name, range(len(self._records)))
        return replace(super().heading(), subjects=tuple(f"gi|{n.gi}" if n.gi else n.label for n in names))

    def entry(self, hit: Hit) -> Entry:
        return Entry((self._name(hit.index),), self._records[hit.index][1].upper(), self._part.start)

    def soft_masks(self, hit: Hit) -> Spans:
        letters = self._records[hit.index][1][self._part] if self._flags["lcase_masking"] else ""
        return tuple(run.span() for run in re.finditer("[a-z]+", letters))


def open_targets(name: str, flags: dict[str, Any]) -> Database:
    """A plain database to the driver and the search, from which `catalogue_of` gets the rest."""
    catalogue = _open_catalogue(name, flags)
    vars(counted_in_residues(catalogue.targets))["_catalogue"] = catalogue
    return catalogue.targets


def catalogue_of(targets: Database) -> Catalogue:
    return vars(targets)["_catalogue"]


def _open_catalogue(name: str, flags: dict[str, Any]) -> Catalogue:
    if flags["db"] is None:
        if (records := _text_records(name)) is not None:
            return _SubjectCatalogue(*records, flags)
        if flags["subject_loc"] is not None:
            raise InputError("-subject_loc needs a text file of sequences", name)
        return Catalogue(open_database(name), flags)
    try:
        targets = open_selected(name, Selection.of(flags), prefer_blast=True, known_taxa=True)
    except NothingSelected as error:
        warn(str(error))
        return _EmptyCatalogue(flags)
    if blast_volumes(targets):
        return _BlastCatalogue(targets, flags)
    if flags["db_soft_mask"] or flags["db_hard_mask"]:
        raise InputError("only a BLAST database stores masks", name)
    return Catalogue(targets, flags)


def _text_records(name: str) -> tuple[str, list[tuple[str, str]]] | None:
    """What messages call the file, and its headers and letters. None if it is a database of another kind."""
    if not is_stream(name) and (not os.path.isfile(name) or alias.is_blast_file(name)):
        return None
    with open_source(name) as source:
        other = is_packed(source.head) or is_profile(source.head) or not source.head
        if other or (kind := text_format(source.head_lines())) in ("stockholm", "clustal"):
            if is_stream(name):
                raise InputError("a -subject from a pipe must be a text of sequences", source.name)
            return None
        return source.name, list(_with_letters(sequence_records(source, kind, like_blast=True), source.name))


def _with_letters(records: Iterable[Record], source: str) -> Iterator[tuple[str, str]]:
    odd = RecordWarnings()
    for record in records:
        if letters := record.letters(keep_stops=True):
            odd.check_digits(record)
            yield record.header, letters
        else:
            odd.skip(record)
    odd.finish(source)
