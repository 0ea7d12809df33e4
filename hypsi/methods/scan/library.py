"""A library of calibrated families. Only the families that a scan needs are read from the cache."""

from __future__ import annotations

import bisect
import itertools
import logging
import os
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from hypsi.core.curation import CUTOFF_KINDS, NO_CURATION, Curation
from hypsi.core.hits import Hit
from hypsi.core.msa import Msa
from hypsi.core.sequence import split_header
from hypsi.core.threads import ordered_map
from hypsi.io.ffindex import ffindex_files
from hypsi.io.profiles.imported import name_from_file
from hypsi.io.profiles.pfam_table import read_pfam_table
from hypsi.io.queries import Query, read_queries
from hypsi.io.source import name_of, open_source
from hypsi.methods.scan import cache
from hypsi.methods.scan.result import FamilyHit
from hypsi.profile.model import Profile

# So many families share one stored set of filter tables, which is then about 300 kB.
BLOCK_FAMILIES = 64

# For one file: each block's families and then its tables, and last of all the `Contents`.
_Items = cache.Stored | list[Any]


class Member(NamedTuple):
    """A family as its finder prepared it, with its number in the library and what its own file says of it."""

    number: int
    family: Any
    curation: Curation


class Contents(NamedTuple):
    """How many families a file has, and for each kind of cutoff the first family that lacks it."""

    size: int
    lacking: dict[str, str]


@dataclass(frozen=True)
class FamilyBlock:
    """`count` neighbouring families, from the library's family number `first`."""

    first: int
    count: int
    _items: _Items = field(repr=False)
    _start: int

    def member(self, number: int) -> Member:
        """By its number in this block."""
        return Member(self.first + number, *self._items[self._start + number])

    def tables(self) -> Any:
        return self._items[self._start + self.count]


@dataclass(frozen=True)
class Library:
    """Calibrated families, in the order of their files.

    `lacking` has, for each kind of cutoff, the first family without it and that family's file. `table` is
    what Pfam's table says of each family, by accession without its version and by name. `entries` are the
    files in the cache that hold it, or none if it could not be cached.
    """

    name: str
    blocks: Sequence[FamilyBlock]
    checksum: int
    lacking: Mapping[str, tuple[str, str]]
    table: Mapping[str, Curation]
    entries: Sequence[Path] = ()
    # E-values count families, whatever their lengths.
    residue_count = 0

    def __len__(self) -> int:
        return self.blocks[-1].first + self.blocks[-1].count if self.blocks else 0

    def __iter__(self) -> Iterator[Member]:
        return (block.member(number) for block in self.blocks for number in range(block.count))

    def member(self, number: int) -> Member:
        block = self.blocks[bisect.bisect_right(self.blocks, number, key=lambda block: block.first) - 1]
        return block.member(number - block.first)

    def hit_of(self, member: Member, hit: Hit, query_id: str) -> FamilyHit:
        """A hit of this family on a query, turned into one that names the family."""
        family, own = member.family, member.curation
        listed = self.table.get(unversioned(own.accession) or family.id, NO_CURATION)
        named = {
            "id": family.id,
            "description": family.description,
            "length": family.length,
            "index": member.number,
            "domains": tuple(replace(domain, target_id=query_id) for domain in hit.domains),
            "curation": replace(listed, accession=own.accession or listed.accession, cutoffs=own.cutoffs),
        }
        return FamilyHit(**{each.name: getattr(hit, each.name) for each in fields(hit)} | named)


def unversioned(accession: str) -> str:
    return accession.partition(".")[0]


def _curation_of(source: Any) -> Curation:
    if isinstance(source, Msa):
        return Curation(source.accession)
    return source.curation if isinstance(source, Profile) else NO_CURATION


def open_library(
    library: str,
    files: Sequence[str],
    prepare: Callable[[Query, str], Any],
    settings: str,
    threads: int,
    read: Callable[[str], Iterator[Any]] | None = None,
    *,
    tabulate: Callable[[list[Any]], Any] = lambda families: None,
    tables: Sequence[str] = (),
) -> Library:
    """`prepare` calibrates a family of the named file, and `settings` says all else that it depends on.

    `tabulate` makes what is stored for a block of families, to tell which of them a scan needs to read.
    `tables` are the files that give clans.
    """
    table, table_checksum = _read_tables(tables)
    entries = [None if file == "-" else cache.entry_for(Path(file), settings) for file in files]
    parts: list[Any] = [entry and cache.load(entry) for entry in entries]
    missing = [number for number, part in enumerate(parts) if not part]
    if missing:
        kept = "; later runs reuse the result" if all(entries) else ""
        logging.getLogger("hypsi").info("calibrating %s%s", name_of(library), kept)
        cache.drop_unused()
    # Threads share out the files of a folder, or else the families of the one file.
    across_files = threads if len(missing) > threads else 1

    def calibrate(number: int) -> _Items:
        file, entry = files[number], entries[number]

        def items() -> Iterator[Any]:
            sources = (read or read_families)(file)
            families = ordered_map(
                lambda each: (prepare(each, name_of(file)), _curation_of(each)),
                sources,
                threads // across_files,
            )
            return _with_tables(families, tabulate)

        return (entry and cache.save(entry, items())) or list(items())

    # After one file's error, no thread may go on writing to the cache.
    for number, part in zip(missing, ordered_map(calibrate, missing, across_files, wait=True), strict=True):
        parts[number] = part
    blocks, lacking, first = [], dict[str, Any](), 0
    for file, part in zip(files, parts, strict=True):
        contents: Contents = part[-1]
        for number, start in enumerate(range(0, contents.size, BLOCK_FAMILIES)):
            count = min(BLOCK_FAMILIES, contents.size - start)
            blocks.append(FamilyBlock(first + start, count, part, start + number))
        first += contents.size
        for kind, name in contents.lacking.items():
            lacking.setdefault(kind, (name, name_of(file)))
    checksum = zlib.crc32(repr([entry and entry.name for entry in entries]).encode(), table_checksum)
    cached = list(filter(None, entries)) if all(entries) else []
    return Library(name_of(library), blocks, checksum, lacking, table, cached)


def _with_tables(
    families: Iterator[tuple[Any, Curation]], tabulate: Callable[[list[Any]], Any]
) -> Iterator[Any]:
    count, lacking = 0, dict[str, Any]()
    while block := list(itertools.islice(families, BLOCK_FAMILIES)):
        for (family, curation), kind in itertools.product(block, CUTOFF_KINDS):
            if not curation.cutoff(kind):
                lacking.setdefault(kind, getattr(family, "id", ""))
        count += len(block)
        yield from block
        yield tabulate([family for family, _ in block])
    yield Contents(count, lacking)


def _read_tables(paths: Sequence[str]) -> tuple[dict[str, Curation], int]:
    table, checksum = {}, 0

    def summed(chunks: Iterator[bytes]) -> Iterator[bytes]:
        nonlocal checksum
        for chunk in chunks:
            checksum = zlib.crc32(chunk, checksum)
            yield chunk

    for path in paths:
        with open_source(path) as source:
            source.chunks = summed(source.chunks)
            for name, curation in read_pfam_table(source.lines(), source.name):
                table[name] = table[unversioned(curation.accession) or name] = curation
    return table, checksum


def read_families(file: str) -> Iterator[Query]:
    """A file's only alignment takes the file's name, unless it has one apart from its first row's."""
    families = read_queries(file, msa=True)
    first, is_file = list(itertools.islice(families, 2)), os.path.isfile(file) and not ffindex_files(file)
    match first:
        case [Msa() as only] if is_file and only.name == split_header(only.headers[0])[0]:
            first = [replace(only, name=name_from_file(file))]
    yield from itertools.chain(first, families)
