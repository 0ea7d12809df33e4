"""HH-suite's ffindex databases.

NAME.ffdata holds files end to end, each followed by a zero byte. NAME.ffindex has a line for each: its name,
offset and size. A database DB has its models in DB_hhm and its alignments in DB_a3m, and either may lack
entries that the other has.
"""

import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from hypsi.core.errors import InputError, warn
from hypsi.io import limits
from hypsi.io.source import CHUNK_BYTES, AnyPath, Source, open_binary, open_source

_DATA, _INDEX = ".ffdata", ".ffindex"
# A model is read much faster than its alignment, so it is preferred, as in HH-suite.
_PARTS = ("_hhm", "_a3m")
_PART_FILE = re.compile(r"(.*?)(_hhm|_a3m|_ca3m|_cs219|_header|_sequence)?\.ff(?:data|index)", re.DOTALL)
_ENTRY = re.compile(r"(\S+)\s+([0-9]{1,18})\s+([0-9]{1,18})")


class _Entry(NamedTuple):
    name: str
    offset: int
    size: int


def ffindex_files(path: AnyPath) -> list[str]:
    """The data and index files that `path` stands for. Empty if it names no ffindex database."""
    return [base + suffix for base in _bases(os.fspath(path)) for suffix in (_DATA, _INDEX)]


def database_named_by(path: str) -> str:
    """For any file of a database, the name that stands for all of it. Any other path stays as it is."""
    match = _PART_FILE.fullmatch(path)
    return path if not match else match[1] if match[2] else match[1] + _DATA


def _bases(path: str) -> list[str]:
    if match := _PART_FILE.fullmatch(path):
        if match[2] and match[2] not in _PARTS:
            raise InputError(f"hypsi reads only the _hhm and _a3m parts of a database; give {match[1]}", path)
        return [match[1] + (match[2] or "")]
    if path == "-" or os.path.exists(path):
        return []
    bases = [path + part for part in _PARTS if _exists(path + part)] or [path] * _exists(path)
    if _exists(f"{path}_ca3m") and f"{path}_a3m" not in bases:
        raise InputError("its alignments are compressed; HH-suite's a3m_database_extract unpacks them", path)
    return bases


def _exists(base: str) -> bool:
    return os.path.exists(base + _DATA) or os.path.exists(base + _INDEX)


def ffindex_entries(path: AnyPath) -> Iterator[Source]:
    """Each family once. All the indexes are checked before the first is given."""
    indexes, seen = {base: _read_index(base) for base in _bases(os.fspath(path))}, set[str]()
    for base, entries in indexes.items():
        with open_binary(base + _DATA) as stream:
            for name, offset, size in entries:
                if _family(name) not in seen:
                    stream.seek(offset)
                    if (data := stream.read(size))[-1:] != b"\0":
                        cause = (
                            f"the entry {name} does not end where the index says; is it another file's index?"
                        )
                        raise InputError(cause, base + _DATA)
                    chunks = (
                        data[at : min(at + CHUNK_BYTES, size - 1)] for at in range(0, size, CHUNK_BYTES)
                    )
                    yield Source(chunks, f"{base}{_DATA}, entry {name}")
        seen.update(_family(entry.name) for entry in entries)


def _family(name: str) -> str:
    return re.sub(r"\.(hhm|a3m)$", "", name)


def _read_index(base: str) -> list[_Entry]:
    with open_binary(base + _DATA) as stream:
        data_size = os.fstat(stream.fileno()).st_size
    entries = []
    with open_source(base + _INDEX) as source:
        for number, line in source.lines():
            if not line.strip():
                continue
            if not (match := _ENTRY.fullmatch(line.strip())):
                raise InputError(
                    "expected a name, an offset and a size; is it cut short?", source.name, number
                )
            entries.append(entry := _Entry(match[1], int(match[2]), int(match[3])))
            if entry.offset + entry.size > data_size:
                raise InputError(f"the file is cut short: it lacks the end of {entry.name}", base + _DATA)
            if entry.size > limits.ALIGNMENT_CHARACTERS:
                raise InputError(
                    f"{entry.name} is above {limits.ALIGNMENT_CHARACTERS:,} bytes", source.name, number
                )
    if not entries:
        raise InputError("the file is empty", base + _INDEX)
    if unlisted := data_size - sum(size for _, size in {entry[1:] for entry in entries}):
        warn(
            f"{base}{_INDEX} leaves out {unlisted:,} bytes of the data; if that is not meant, it is cut short"
        )
    return entries
