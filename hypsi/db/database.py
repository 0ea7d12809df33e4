"""Opening a database, whatever form it has."""

from __future__ import annotations

import copy
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

from hypsi.core.errors import InputError, held_warnings, warn
from hypsi.core.sequence import Protein
from hypsi.core.targets import Targets
from hypsi.db import blocks
from hypsi.db.attachments import Attachment, attachment_names
from hypsi.db.batches import Batch, Gathered, protein_batches, record_batches
from hypsi.db.blast import alias
from hypsi.db.blast.defline import Defline
from hypsi.db.blast.sequences import BlastStore
from hypsi.db.blast.volume import Volume
from hypsi.db.blocks import ArrayStore, Store
from hypsi.db.fasta import fasta_batches
from hypsi.db.files import MemoryFile, OpenFile
from hypsi.db.identifier_index import IdentifierIndex
from hypsi.db.packed import PackedStore
from hypsi.db.packed_search import FilteredStore
from hypsi.db.stored_targets import StoredTargets
from hypsi.db.subset import SubsetStore
from hypsi.io.profiles.kinds import is_profile
from hypsi.io.recognition import is_packed, sequence_records, text_format
from hypsi.io.sequences.records import Record
from hypsi.io.source import AnyPath, Source, decode_line, open_source
from hypsi.io.spool import Spool

# Proteins shrink to about this part of their size.
_COMPRESSED_SHARE = 0.5


class Database(Targets):
    """The proteins to search. `len(database)` counts them, and a loop gives each as a `Protein`.

    It can be sent to another process, which reads the same files.
    """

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
        return cls(name, *Gathered(protein_batches(batches, name)).arrays())

    def __getitem__(self, key: int | str) -> Protein:
        """The sequence at a position, or with an identifier, which matches as it does in a `seqidlist`.

        The first identifier takes a pass over the headers. An unknown one raises `KeyError`.

        >>> Database.from_records({"sp|P12345|AATM_RABIT": "MKVLA"})["P12345"].residues
        'MKVLA'
        """
        if not isinstance(key, str):
            return super().__getitem__(key)
        if not (found := self._lookup.positions(key)):
            raise KeyError(f"{self.name} has no sequence {key}")
        if len(found) > 1:
            warn(f"{self.name}: {len(found):,} sequences have the identifier {key}, and the first is taken")
        return super().__getitem__(found[0])

    def __contains__(self, key: object) -> bool:
        """Whether it has this identifier, or this `Protein`."""
        if isinstance(key, str):
            return bool(self._lookup.positions(key))
        return isinstance(key, Protein) and any(
            self[index] == key for index in self._lookup.positions(key.id)
        )

    @cached_property
    def _lookup(self) -> IdentifierIndex:
        return IdentifierIndex(self, store_of(self))

    def __repr__(self) -> str:
        return f"<Database {self.name}: {len(self):,} sequences, {self.residue_count:,} residues>"


class _Stored(Database, StoredTargets):
    def __init__(self, store: Store, blast_bases: Iterable[str] = ()) -> None:
        super().__init__(store)
        self._blast_bases = [os.path.join(os.getcwd(), base) for base in blast_bases]
        self._filtered = None
        if isinstance(store, PackedStore):
            self._stated_size = store.stated_size
            self._filtered = FilteredStore(store) if store.is_clustered or store.is_indexed else None


def open_database(
    path: AnyPath,
    *,
    prefer_blast: bool = False,
    narrow: alias.Membership | None = None,
) -> Database:
    """makeblastdb names a database after its FASTA file. `prefer_blast` says which of the two is meant.

    `narrow` limits any database to a list's members. E-values count what is left.
    """
    if bases := blast_bases(path, prefer_blast):
        return _blast(bases, os.fspath(path), narrow)
    with open_source(path) as source:
        database = _opened(source, path)
    return database if narrow is None else narrowed(database, narrow)


def _blast(bases: list[str], name: str, narrow: alias.Membership | None) -> Database:
    store = BlastStore(alias.volumes_of(bases, narrow, warns=True), name)
    database = _Stored(store, bases)
    if narrow is None:
        database._stated_size = alias.stated_size(bases)
    if store.is_small:
        store.whole()
    return database


def narrowed(database: Database, members: alias.Membership) -> Database:
    """The members of a list. `database` stays as it is."""
    if isinstance(database, _Stored) and database._blast_bases:
        return _blast(database._blast_bases, database.name, members)
    store = store_of(database) or ArrayStore(database, blocks.BLOCK_BYTES)
    if not isinstance(store, PackedStore) or store.header_table is None:
        return _Stored(SubsetStore(store, members.passes_header))
    table = copy.copy(store.header_table)
    store = copy.copy(store)
    store.header_table, table.passes = table, members.passes
    return _Stored(SubsetStore(store, members.kept(table)))


def _opened(source: Source, path: AnyPath) -> Database:
    if is_packed(source.head):
        return _Stored(_packed(source, path))
    batches = _text_batches(source)
    small = blocks.SMALL_BYTES * (_COMPRESSED_SHARE if source.compressed else 1)
    if not _is_file(path) or os.path.getsize(path) <= small or text_format(source.head_lines()) != "fasta":
        return Database(source.name, *Gathered(batches).arrays())
    from hypsi.db.fasta_stream import fasta_store

    with held_warnings():
        next(batches)  # A file that is no protein FASTA is refused at once.
    return _Stored(fasta_store(path, source))


def store_of(targets: Any) -> Store | None:
    """None for targets that are all in memory."""
    return targets._store if isinstance(targets, _Stored) else None


def search_store(
    targets: Targets, block_residues: int = blocks.BLOCK_BYTES, *, every_member: bool = False
) -> Store:
    """What a search reads: the representatives of any clusters, unless it needs `every_member`.

    Sequences that are in memory come in blocks of this size.
    """
    if isinstance(targets, _Stored):
        return (None if every_member else targets._filtered) or targets._store.for_search(block_residues)
    return ArrayStore(targets, block_residues)


def is_counted(targets: Any) -> bool:
    """Whether the size is known without reading the database."""
    return not isinstance(targets, _Stored) or targets._store.size is not None


def blast_volumes(targets: Targets) -> list[Volume]:
    """Empty for any other kind of database."""
    store = store_of(targets)
    return store.volumes if isinstance(store, BlastStore) else []


def blast_record(targets: Targets, index: int) -> tuple[Volume, int] | None:
    """The volume and ordinal of the sequence at this position, if it is in a BLAST database."""
    store = store_of(targets)
    return store.record(index) if isinstance(store, BlastStore) else None


def deflines_of(targets: Targets, index: int) -> list[Defline]:
    """The selected proteins that share a sequence. Empty unless it comes from a BLAST database."""
    store = store_of(targets)
    return store.deflines(index) if store else []


def packed_of(targets: Targets) -> PackedStore | None:
    """None for any other kind of database, and for a part of a packed one."""
    store = store_of(targets)
    return store if isinstance(store, PackedStore) else None


def attachment_of(targets: Targets, name: str) -> Attachment | None:
    packed = packed_of(targets)
    return Attachment(packed, name) if packed and name in attachment_names(packed) else None


def database_batches(path: AnyPath, opened: Callable[[Store], None] = lambda store: None) -> Iterator[Batch]:
    """The sequences of any database, in bounded memory. `opened` is shown a BLAST or packed one first."""
    store: Store
    if bases := blast_bases(path):
        opened(store := BlastStore(alias.volumes_of(bases, warns=True), os.fspath(path)))
        yield from protein_batches(store.batches(), store.name)
        return
    with open_source(path) as source:
        if is_packed(source.head):
            opened(store := _packed(source, path))
            yield from store.batches()
        else:
            yield from _text_batches(source)


def blast_bases(path: AnyPath, prefer_blast: bool = False) -> list[str]:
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


def _is_file(path: AnyPath) -> bool:
    return os.fspath(path) != "-" and os.path.isfile(path)


def _packed(source: Source, path: AnyPath) -> PackedStore:
    if _is_file(path) and not source.compressed:
        return PackedStore(OpenFile(path))
    spool = Spool()
    for chunk in source.chunks:
        spool.write(chunk)
    return PackedStore(MemoryFile(spool.array(), source.name))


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
