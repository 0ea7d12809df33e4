"""The packed file: named arrays, then a directory of them. docs/formats.md gives the layout."""

import json
import struct
import zlib
from collections.abc import Iterable
from typing import IO, Any, NamedTuple

import numpy as np

from hypsi.core.errors import InputError
from hypsi.io.recognition import PACKED_MAGIC

VERSION = 2
SEQUENCE_SECTIONS = ("residues", "offsets", "headers", "header offsets")
# The representatives of clusters have residues and offsets too, under names that start with this.
REPRESENTATIVE = "representative "
MEMBERS, MEMBER_OFFSETS = "members", "member offsets"
WORDS, WORD_OFFSETS = "words", "word offsets"
_ALIGNMENT = 64
_START = struct.Struct("<12sI48x")
# The directory comes last, so that a file is written in one pass and a cut one is plain to see.
_END = struct.Struct("<2I12s")
_END_OF_VERSION_1 = struct.Struct("<3Q4I12s")


class Section(NamedTuple):
    start: int
    size: int
    checksum: int


class Directory(NamedTuple):
    """`facts` is empty in version 1."""

    sections: dict[str, Section]
    facts: dict[str, Any]


class Writer:
    def __init__(self, stream: IO[bytes]) -> None:
        self.sections: dict[str, Section] = {}
        self._stream, self._size = stream, stream.write(_START.pack(PACKED_MAGIC, VERSION))

    def add(self, name: str, pieces: Iterable[Any]) -> None:
        """Each piece is bytes or a contiguous array."""
        size = checksum = 0
        for piece in pieces:
            size += self._stream.write(piece)
            checksum = zlib.crc32(piece, checksum)
        self.sections[name] = Section(self._size, size, checksum)
        self._size += size + self._stream.write(bytes(_padding(size)))

    def finish(self, facts: dict[str, Any]) -> None:
        listed = [[name, each.size, each.checksum] for name, each in self.sections.items()]
        text = json.dumps({"sections": listed} | facts).encode()
        self._stream.write(text + _END.pack(len(text), zlib.crc32(text), PACKED_MAGIC))


def read_directory(data: np.ndarray, name: str) -> Directory:
    version = _START.unpack_from(data.data)[1] if len(data) >= _START.size else VERSION
    if not 1 <= version <= VERSION:
        cause = (
            f"this packed database has format version {version}, and this hypsi reads up to version {VERSION}"
        )
        raise InputError(f"{cause}; upgrade hypsi, or run makedb again", name)
    if (
        len(data) < _START.size + _END_OF_VERSION_1.size
        or data[-len(PACKED_MAGIC) :].tobytes() != PACKED_MAGIC
    ):
        raise InputError("the packed database is cut short; copy it again, or run makedb again", name)
    listed, facts, end = _listed_in_version_1(data) if version == 1 else _listed(data, name)
    sections, start = {}, _START.size
    for part, size, checksum in listed:
        sections[part] = Section(start, size, checksum)
        start += size + _padding(size)
    if start != end or not sections.keys() >= set(SEQUENCE_SECTIONS):
        raise damaged("its size does not fit its counts", name)
    return Directory(sections, facts)


def _listed_in_version_1(data: np.ndarray) -> tuple[list[Any], dict[str, Any], int]:
    end = len(data) - _END_OF_VERSION_1.size
    count, residue_count, header_bytes, *checksums, _ = _END_OF_VERSION_1.unpack_from(data.data, end)
    sizes = (residue_count, 8 * (count + 1), header_bytes, 8 * (count + 1))
    return list(zip(SEQUENCE_SECTIONS, sizes, checksums, strict=True)), {}, end


def _listed(data: np.ndarray, name: str) -> tuple[list[Any], dict[str, Any], int]:
    size, checksum, _ = _END.unpack_from(data.data, len(data) - _END.size)
    text = data[-_END.size - size : -_END.size]
    if zlib.crc32(text.data) != checksum:
        raise damaged("its directory fails its checksum", name)
    try:
        facts = json.loads(text.tobytes())
        listed = [
            (str(part), abs(int(size)), int(checksum)) for part, size, checksum in facts.pop("sections")
        ]
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise damaged("its directory cannot be read", name) from None
    return listed, facts, len(data) - _END.size - len(text)


def _padding(size: int) -> int:
    return -size % _ALIGNMENT


def damaged(cause: str, name: str) -> InputError:
    return InputError(f"the packed database is damaged: {cause}; run makedb again", name)
