"""The packed file: named arrays, then a directory of them. docs/formats.md gives the layout."""

import json
import struct
import zlib
from collections.abc import Iterable
from typing import IO, Any, NamedTuple

import numpy as np
from xxhash import xxh3_64_intdigest

from hypsi.core.errors import InputError
from hypsi.db.files import AnyFile
from hypsi.io.recognition import PACKED_MAGIC
from hypsi.io.spool import Spool

VERSION = 3
SEQUENCE_SECTIONS = ("residues", "offsets", "headers", "header offsets")
DEFLINES, DEFLINE_OFFSETS = "deflines", "defline offsets"
# The representatives of clusters have residues and offsets too, under names that start with this.
REPRESENTATIVE = "representative "
REPRESENTATIVES, CLUSTERS = "representatives", "clusters"
MEMBERS, MEMBER_OFFSETS = "members", "member offsets"
WORDS, WORD_OFFSETS = "words", "word offsets"
CHECKSUM = np.dtype("<u8")
# The bytes under one checksum. Long blocks are checked twice as fast, and short ones suit scattered reads.
SHORT_BLOCK, LONG_BLOCK = 1 << 13, 1 << 16
_ALIGNMENT = 64
_TABLE_MEMORY_BYTES = 16 << 20
_START = struct.Struct("<12sI48x")
# The directory comes last, so that a file is written in one pass and a cut one is plain to see.
_END = struct.Struct("<2I12s")
_END_OF_VERSION_1 = struct.Struct("<3Q4I12s")


class DamagedDatabase(InputError):
    """A packed database whose bytes are not those that were written."""


class Section(NamedTuple):
    """From version 3 on, a checksum for each block follows the section, and `checksum` is their CRC-32.

    Before, `block_bytes` is 0, and `checksum` is the CRC-32 of the section itself.
    """

    start: int
    size: int
    checksum: int
    block_bytes: int = 0

    @property
    def checksums_start(self) -> int:
        return self.start + _padded(self.size)

    @property
    def checksums_size(self) -> int:
        return CHECKSUM.itemsize * -(-self.size // self.block_bytes) if self.block_bytes else 0

    @property
    def end(self) -> int:
        return self.checksums_start + _padded(self.checksums_size)


class Directory(NamedTuple):
    """`facts` is empty in version 1."""

    sections: dict[str, Section]
    facts: dict[str, Any]


def block_checksums(data: memoryview, block_bytes: int) -> list[int]:
    return [xxh3_64_intdigest(data[at : at + block_bytes]) for at in range(0, len(data), block_bytes)]


class Writer:
    def __init__(self, stream: IO[bytes]) -> None:
        self.sections: dict[str, Section] = {}
        self._stream, self._size = stream, stream.write(_START.pack(PACKED_MAGIC, VERSION))

    def add(self, name: str, pieces: Iterable[Any], block_bytes: int = SHORT_BLOCK) -> None:
        """Each piece is bytes or a contiguous array."""
        assert name not in self.sections
        size, unchecked, table = 0, bytearray(), Spool(_TABLE_MEMORY_BYTES)

        def check(count: int) -> None:
            table.write(
                np.array(block_checksums(memoryview(unchecked)[:count], block_bytes), CHECKSUM).tobytes()
            )
            del unchecked[:count]

        for piece in pieces:
            size += self._stream.write(piece)
            unchecked += memoryview(piece)
            check(len(unchecked) - len(unchecked) % block_bytes)
        check(len(unchecked))
        self._stream.write(bytes(_padded(size) - size))
        checksum = 0
        for piece in table.pieces():
            self._stream.write(piece)
            checksum = zlib.crc32(piece, checksum)
        self._stream.write(bytes(_padded(table.size) - table.size))
        self.sections[name] = Section(self._size, size, checksum, block_bytes)
        self._size = self.sections[name].end

    def finish(self, facts: dict[str, Any]) -> None:
        listed = [[name, *section[1:]] for name, section in self.sections.items()]
        text = json.dumps({"sections": listed} | facts).encode()
        self._stream.write(text + _END.pack(len(text), zlib.crc32(text), PACKED_MAGIC))


def read_directory(file: AnyFile) -> Directory:
    version = _START.unpack(file.array(0, _START.size).data)[1] if file.size >= _START.size else VERSION
    if not 1 <= version <= VERSION:
        cause = (
            f"this packed database has format version {version}, and this hypsi reads up to version {VERSION}"
        )
        raise InputError(f"{cause}; upgrade hypsi, or run makedb again", file.name)
    if file.size < _START.size + _END_OF_VERSION_1.size or _last(file, len(PACKED_MAGIC)) != PACKED_MAGIC:
        raise InputError("the packed database is cut short; copy it again, or run makedb again", file.name)
    listed, facts, end = _listed_in_version_1(file) if version == 1 else _listed(file, version)
    sections, start = {}, _START.size
    for name, *fields in listed:
        sections[name] = Section(start, *fields)
        start = sections[name].end
    if start != end or not sections.keys() >= set(SEQUENCE_SECTIONS):
        raise damaged("its size does not fit its counts", file.name)
    return Directory(sections, facts)


def _last(file: AnyFile, size: int) -> bytes:
    return file.array(file.size - size, size).tobytes()


def _listed_in_version_1(file: AnyFile) -> tuple[list[Any], dict[str, Any], int]:
    end = _last(file, _END_OF_VERSION_1.size)
    count, residue_count, header_bytes, *checksums, _ = _END_OF_VERSION_1.unpack(end)
    sizes = (residue_count, 8 * (count + 1), header_bytes, 8 * (count + 1))
    return list(zip(SEQUENCE_SECTIONS, sizes, checksums, strict=True)), {}, file.size - len(end)


def _listed(file: AnyFile, version: int) -> tuple[list[Any], dict[str, Any], int]:
    size, checksum, _ = _END.unpack(_last(file, _END.size))
    start = file.size - _END.size - size
    if start < 0 or zlib.crc32(text := file.array(start, size).tobytes()) != checksum:
        raise damaged("its directory fails its checksum", file.name)
    try:
        facts = json.loads(text)
        listed = [
            (str(name), *(abs(int(each)) for each in fields)) for name, *fields in facts.pop("sections")
        ]
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise damaged("its directory cannot be read", file.name) from None
    if not all(len(each) == 3 if version == 2 else len(each) == 4 and each[3] for each in listed):
        raise damaged("its directory does not fit its version", file.name)
    return listed, facts, start


def _padded(size: int) -> int:
    return size + -size % _ALIGNMENT


def damaged(cause: str, name: str) -> DamagedDatabase:
    return DamagedDatabase(f"the packed database is damaged: {cause}; run makedb again", name)
