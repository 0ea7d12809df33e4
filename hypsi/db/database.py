"""Opening and packing a database, whatever form it has."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, cast

import numpy as np

from hypsi.core.atomic import whole_file
from hypsi.core.errors import InputError
from hypsi.core.sequence import Protein
from hypsi.core.targets import Targets
from hypsi.db import packed_layout
from hypsi.db.batches import Batch, protein_batches, record_batches
from hypsi.db.blast import alias
from hypsi.db.blast.sequences import BlastSequences, blast_batches
from hypsi.db.fasta import fasta_batches
from hypsi.io.profiles.kinds import is_profile
from hypsi.io.recognition import is_packed, sequence_records, text_format
from hypsi.io.sequences.records import Record
from hypsi.io.source import AnyPath, Source, decode_line, open_source
from hypsi.io.spool import OffsetSpool, Spool, map_file


class Database(Targets):
    """The proteins to search. `len(database)` counts them, and `database[n]` is one of them."""

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Database:
        """Open FASTA (plain, compressed or a pipe), a packed database or a BLAST protein database."""
        return open_database(path)

    @classmethod
    def from_records(cls, records: Iterable[Any] | Mapping[str, str], name: str = "sequences") -> Database:
        """Make a database of SeqRecords, of (header, sequence) pairs, or of a dictionary of such pairs.

        >>> Database.from_records({"one": "MKVLA", "two": "mkwv*"}).residue_count
        9
        """
        items = records.items() if isinstance(records, Mapping) else records
        batches = record_batches((_as_record(item, name) for item in items), name)
        return cls(name, *_gathered(protein_batches(batches, name)))

    def __repr__(self) -> str:
        return f"<Database {self.name}: {len(self):,} sequences, {self.residue_count:,} residues>"


def open_database(path: AnyPath, *, prefer_blast: bool = False) -> Database:
    """makeblastdb names a database after its FASTA file. `prefer_blast` says which of the two is meant."""
    if bases := _blast_bases(path, prefer_blast):
        blast = BlastSequences(alias.volumes_of(bases), os.fspath(path))
        headers = cast(np.ndarray, blast), cast(np.ndarray, range(len(blast.offsets)))
        database = Database(os.fspath(path), blast.residues, blast.offsets, *headers)
        database._stated_size = alias.stated_size(bases)
        return database
    with open_source(path) as source:
        if is_packed(source.head):
            return Database(source.name, *packed_layout.read_packed(_bytes_of(source, path), source.name))
        return Database(source.name, *_gathered(_text_batches(source)))


def pack(source: AnyPath, output: AnyPath) -> tuple[int, int]:
    """Write any database in the packed format. Returns the numbers of sequences and of residues."""
    with whole_file(output) as stream:
        return packed_layout.write_packed(database_batches(source), stream)


def database_batches(path: AnyPath) -> Iterator[Batch]:
    """The sequences of any database, in bounded memory."""
    if bases := _blast_bases(path, prefer_blast=False):
        yield from protein_batches(blast_batches(alias.volumes_of(bases)), os.fspath(path))
        return
    with open_source(path) as source:
        if is_packed(source.head):
            yield from packed_layout.packed_batches(_bytes_of(source, path), source.name)
        else:
            yield from _text_batches(source)


def _blast_bases(path: AnyPath, prefer_blast: bool) -> list[str]:
    """Empty if `path` is to be read as a single file."""
    name = os.fspath(path)
    if name == "-" or (os.path.exists(name) and not os.path.isfile(name) and not os.path.isdir(name)):
        return []
    # Workflow systems leave an empty file under a BLAST database's name.
    has_content = os.path.isfile(name) and os.path.getsize(name) > 0
    if has_content and not prefer_blast and not alias.is_blast_file(name):
        return []
    bases = alias.locate(name)
    if not bases and not has_content and alias.is_nucleotide(name):
        raise InputError("this BLAST database holds DNA, not protein", name)
    if not bases and not os.path.exists(name):
        raise InputError("no such file, and no BLAST protein database of this name here or in BLASTDB", name)
    return bases


def _text_batches(source: Source) -> Iterator[Batch]:
    if is_profile(source.head):
        raise InputError("this is a profile, which can be a query but no database", source.name)
    kind = text_format(source.head_lines())
    if not source.head:
        raise InputError("the file is empty", source.name)
    if kind in ("stockholm", "clustal"):
        raise InputError(
            f"this is a {kind.title()} alignment, which can be a query but no database", source.name
        )
    if kind == "fasta":
        return protein_batches(fasta_batches(source), source.name)
    return protein_batches(record_batches(sequence_records(source, kind), source.name), source.name)


def _bytes_of(source: Source, path: AnyPath) -> np.ndarray:
    if os.fspath(path) != "-" and os.path.isfile(path) and not source.compressed:
        return map_file(path)
    spool = Spool()
    for chunk in source.chunks:
        spool.write(chunk)
    return spool.array()


def _gathered(batches: Iterable[Batch]) -> packed_layout.Arrays:
    residues, offsets, headers, header_offsets = Spool(), OffsetSpool(), Spool(), OffsetSpool()
    for batch in batches:
        residues.write(batch.residues)
        offsets.add(batch.lengths)
        headers.write(batch.headers)
        header_offsets.add(batch.header_lengths)
    return packed_layout.Arrays(
        residues.array(), offsets.offsets(), headers.array(), header_offsets.offsets()
    )


def _as_record(item: Any, source: str) -> Record:
    if isinstance(item, Protein):
        header, sequence = f"{item.id} {item.description}", item.residues
    elif hasattr(item, "seq"):
        # Biopython's description may or may not start with the identifier.
        description = item.description.removeprefix("<unknown description>")
        header = description if description.split()[:1] == [item.id] else f"{item.id} {description}"
        sequence = item.seq
    elif isinstance(item, tuple | list) and len(item) == 2:
        header, sequence = item[0], item[1].seq if hasattr(item[1], "seq") else item[1]
    else:
        raise InputError(
            f"expected a SeqRecord or a (header, sequence) pair, not {type(item).__name__}", source
        )
    record = Record(str(header), source)
    # Biopython's sequences have the methods of a string, without being one.
    if not hasattr(sequence, "upper"):
        raise record.error(f"must be text, not {type(sequence).__name__}")
    record.add(None, decode_line(sequence) if isinstance(sequence, bytes) else str(sequence))
    return record
