"""A library of families, from one file or a folder of them."""

from __future__ import annotations

import itertools
import logging
import os
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hypsi.core.errors import InputError, warn
from hypsi.core.msa import Msa
from hypsi.core.sequence import split_header
from hypsi.core.threads import ordered_map
from hypsi.io.profiles.imported import name_from_file
from hypsi.io.profiles.kinds import is_profile
from hypsi.io.queries import Query, read_queries
from hypsi.io.recognition import text_format
from hypsi.io.source import name_of, open_source
from hypsi.methods.features.model import MODEL_SIGNATURE
from hypsi.methods.scan import cache

# What hmmpress and hmmfetch leave beside an HMM file.
_INDEX_SUFFIXES = (".h3f", ".h3i", ".h3m", ".h3p", ".ssi")


@dataclass(frozen=True)
class Library:
    """Calibrated families, in the order of their files."""

    name: str
    parts: Sequence[cache.Stored | list[Any]]
    checksum: int
    # E-values count families, whatever their lengths.
    residue_count = 0

    def __len__(self) -> int:
        return sum(map(len, self.parts))

    def __iter__(self) -> Iterator[Any]:
        return itertools.chain.from_iterable(self.parts)


def library_files(library: str) -> list[str]:
    """The file itself, or those in the folder and below it that hold profiles or alignments."""
    if library == "-" or not os.path.isdir(library):
        return [library]
    paths = files_in(library)
    usable = {path: _holds_families(path) for path in paths}
    if not any(usable.values()):
        raise InputError("this folder holds no checkpoint, PSSM, HMM or alignment", library)
    if skipped := [path for path in paths if not usable[path]]:
        more = f" and {len(skipped) - 1:,} more" if len(skipped) > 1 else ""
        warn(f"skipped {skipped[0]}{more}: no checkpoint, PSSM, HMM or alignment")
    return [path for path in paths if usable[path]]


def files_in(top: str) -> list[str]:
    """All in the folder and below it, but hidden files, backups and indexes."""

    def unreadable(error: OSError) -> None:
        raise InputError(f"cannot read: {error.strerror}", error.filename)

    paths = []
    for folder, folders, names in os.walk(top, onerror=unreadable):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        names = [
            name for name in names if not (name.startswith(".") or name.endswith(("~", *_INDEX_SUFFIXES)))
        ]
        paths += [os.path.join(folder, name) for name in sorted(names)]
    return paths


def _holds_families(path: str) -> bool:
    # A quotation in Markdown starts like a FASTA record.
    if path.lower().endswith(".md") or (os.path.exists(path) and not os.path.isfile(path)):
        return False
    with open_source(path) as source:
        if is_profile(source.head):
            return True
        try:
            lines = source.head_lines()
        except InputError:
            return False
    kind = text_format(lines)
    return kind in ("stockholm", "clustal") or any(
        line.lstrip().startswith((">", MODEL_SIGNATURE)) for line in lines
    )


def open_library(
    library: str,
    files: Sequence[str],
    prepare: Callable[[Query, str], Any],
    settings: str,
    threads: int,
    read: Callable[[str], Iterator[Any]] | None = None,
) -> Library:
    """`prepare` calibrates a family of the named file, and `settings` says all else that it depends on."""
    entries = [None if file == "-" else cache.entry_for(Path(file), settings) for file in files]
    parts: list[Any] = [entry and cache.load(entry) for entry in entries]
    missing = [number for number, part in enumerate(parts) if not part]
    if missing:
        kept = "; later runs reuse the result" if all(entries) else ""
        logging.getLogger("hypsi").info("calibrating %s%s", name_of(library), kept)
        cache.drop_unused()
    # Threads share out the files of a folder, or else the families of the one file.
    across_files = threads if len(missing) > threads else 1

    def calibrate(number: int) -> cache.Stored | list[Any]:
        file, entry = files[number], entries[number]

        def families() -> Iterator[Any]:
            return ordered_map(
                lambda each: prepare(each, name_of(file)), (read or _read)(file), threads // across_files
            )

        return (entry and cache.save(entry, families())) or list(families())

    # After one file's error, no thread may go on writing to the cache.
    for number, part in zip(missing, ordered_map(calibrate, missing, across_files, wait=True), strict=True):
        parts[number] = part
    return Library(
        name_of(library), parts, zlib.crc32(repr([entry and entry.name for entry in entries]).encode())
    )


def _read(file: str) -> Iterator[Query]:
    """A file's only alignment takes the file's name, unless it has one apart from its first row's."""
    families = read_queries(file, msa=True)
    first = list(itertools.islice(families, 2))
    match first:
        case [Msa() as only] if os.path.isfile(file) and only.name == split_header(only.headers[0])[0]:
            first = [replace(only, name=name_from_file(file))]
    yield from itertools.chain(first, families)
