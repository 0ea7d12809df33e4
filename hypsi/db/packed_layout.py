"""The packed database: the arrays that the kernels read, in one file. docs/formats.md gives the layout."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

import numpy as np

from hypsi.core.alphabet import GAP
from hypsi.core.errors import InputError
from hypsi.db.batches import Batch
from hypsi.io import limits
from hypsi.io.recognition import PACKED_MAGIC
from hypsi.io.spool import OffsetSpool, Spool

VERSION = 1
_ALIGNMENT = 64
_START = struct.Struct("<12sI48x")
# The counts come last, so that a database can be written to a pipe and a cut file is plain to see.
_END = struct.Struct("<3Q4I12s")
# Checking this much takes about 10 ms.
_ALWAYS_CHECKED_BYTES = 16 << 20
_WRITER_MEMORY_BYTES = 16 << 20
_STEP = 1 << 20
_BATCH_SEQUENCES = 256


class Arrays(NamedTuple):
    """As `Targets` takes them."""

    residues: np.ndarray
    offsets: np.ndarray
    headers: np.ndarray
    header_offsets: np.ndarray


def write_packed(batches: Iterable[Batch], stream: IO[bytes]) -> tuple[int, int]:
    """Returns the numbers of sequences and of residues."""
    offsets, header_offsets = OffsetSpool(_WRITER_MEMORY_BYTES), OffsetSpool(_WRITER_MEMORY_BYTES)
    headers = Spool(_WRITER_MEMORY_BYTES)
    stream.write(_START.pack(PACKED_MAGIC, VERSION))
    checksums = [0]
    for batch in batches:
        stream.write(batch.residues)
        checksums[0] = zlib.crc32(batch.residues, checksums[0])
        offsets.add(batch.lengths)
        headers.write(batch.headers)
        header_offsets.add(batch.header_lengths)
    stream.write(bytes(_padding(offsets.total)))
    for spool in (offsets, headers, header_offsets):
        checksums.append(0)
        for piece in spool.pieces():
            stream.write(piece)
            checksums[-1] = zlib.crc32(piece, checksums[-1])
        stream.write(bytes(_padding(spool.size)))
    count = offsets.size // 8 - 1
    stream.write(_END.pack(count, offsets.total, headers.size, *checksums, PACKED_MAGIC))
    return count, offsets.total


def read_packed(data: np.ndarray, name: str, *, check_all: bool = False) -> Arrays:
    """Views of a file's bytes. The offsets are always checked, because the kernels trust them."""
    if len(data) >= _START.size and (version := _START.unpack_from(data.data)[1]) != VERSION:
        cause = f"this packed database has format version {version}, and this hypsi reads version {VERSION}"
        raise InputError(f"{cause}; upgrade hypsi, or run makedb again", name)
    if len(data) < _START.size + _END.size or data[-len(PACKED_MAGIC) :].tobytes() != PACKED_MAGIC:
        raise InputError("the packed database is cut short; copy it again, or run makedb again", name)
    count, residue_count, header_bytes, *checksums, _ = _END.unpack_from(data.data, len(data) - _END.size)
    sections, start = [], _START.size
    for size in (residue_count, 8 * (count + 1), header_bytes, 8 * (count + 1)):
        sections.append(data[start : start + size])
        start += size + _padding(size)
    if start + _END.size != len(data) or not count:
        raise _damaged("its size does not fit its counts", name)
    check_all = check_all or len(data) <= _ALWAYS_CHECKED_BYTES
    for part, section, checksum in zip(Arrays._fields, sections, checksums, strict=True):
        if (check_all or part == "offsets") and zlib.crc32(section.data) != checksum:
            raise _damaged(f"its {part.replace('_', ' ')} fail their checksum", name)
    arrays = Arrays(sections[0], sections[1].view("<i8"), sections[2], sections[3].view("<i8"))
    if not (
        _are_offsets(arrays.offsets, residue_count, 1, limits.SEQUENCE_RESIDUES)
        and _are_offsets(arrays.header_offsets, header_bytes, 0, 4 * limits.HEADER_CHARACTERS)
    ):
        raise _damaged("its offsets are out of order", name)
    if check_all and arrays.residues.max() >= GAP:
        raise _damaged("it holds a code that is no residue", name)
    return arrays


def packed_batches(data: np.ndarray, name: str) -> Iterator[Batch]:
    """The content again, after checking all of it: a copy must not give damage a fresh checksum."""
    arrays = read_packed(data, name, check_all=True)
    for start in range(0, len(arrays.offsets) - 1, _BATCH_SEQUENCES):
        offsets = arrays.offsets[start : start + _BATCH_SEQUENCES + 1]
        header_offsets = arrays.header_offsets[start : start + _BATCH_SEQUENCES + 1]
        yield Batch(
            arrays.residues[offsets[0] : offsets[-1]].tobytes(),
            np.diff(offsets),
            arrays.headers[header_offsets[0] : header_offsets[-1]].tobytes(),
            np.diff(header_offsets),
        )


def _are_offsets(offsets: np.ndarray, total: int, shortest: int, longest: int) -> bool:
    for start in range(0, len(offsets) - 1, _STEP):
        # Steps this small cannot wrap around 64 bits and come back to `total`.
        lengths = np.diff(offsets[start : start + _STEP + 1])
        if lengths.min() < shortest or lengths.max() > longest:
            return False
    return bool(offsets[0] == 0 and offsets[-1] == total)


def _padding(size: int) -> int:
    return -size % _ALIGNMENT


def _damaged(cause: str, name: str) -> InputError:
    return InputError(f"the packed database is damaged: {cause}; run makedb again", name)
