"""Calibrated libraries on disk: for each file of a library, pickles that can be read one at a time.

The folder is the one that holds compiled kernels, so it is already trusted with code.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import pickle
import struct
import time
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hypsi.core.atomic import whole_file
from hypsi.core.cache import user_cache
from hypsi.core.errors import HypsiError
from hypsi.io.ffindex import ffindex_files
from hypsi.io.source import CHUNK_BYTES, open_binary

# The pickles are followed by a row for each, and then by the number of rows and their checksum.
_ROW = np.dtype([("start", "<i8"), ("size", "<i8"), ("checksum", "<u4")])
_TRAILER = struct.Struct("<QI")
_UNUSED_DAYS = 60
# A file up to this size is read in some hundredths of a second, so it is read whole at every start.
_SMALL_BYTES = 64 << 20
# Some file systems round times this coarsely, so a younger file could change again and keep its times.
_TIME_STEP_SECONDS = 2


class DamagedEntry(HypsiError):
    """Part of a large entry turned out to be damaged when it was needed."""


@dataclass(frozen=True, eq=False)
class Stored:
    """Items that are read again for each use, so that a library need not fit in memory."""

    path: Path
    rows: np.ndarray

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, number: int) -> Any:
        if (data := self._checked(number)) is None:
            with contextlib.suppress(OSError):
                self.path.unlink()
            raise DamagedEntry(f"{self.path}: this calibrated library was damaged; run the command again")
        return pickle.loads(data)

    def is_intact(self) -> bool:
        return all(self._checked(number) is not None for number in range(len(self)))

    def _checked(self, number: int) -> bytes | None:
        start, size, checksum = self.rows[number].item()
        try:
            with open(self.path, "rb") as stream:
                stream.seek(start)
                data = stream.read(size)
        except OSError:
            return None
        return data if zlib.crc32(data) == checksum else None


def entry_for(path: Path, settings: str) -> Path | None:
    """Where the families of this content, name and settings are kept. A pipe has no entry."""
    root, files = user_cache(), list(map(Path, ffindex_files(path))) or [path]
    if root is None or not all(file.is_file() for file in files):
        return None
    content = b"".join(
        _read_digest(file) if file.stat().st_size <= _SMALL_BYTES else _remembered_digest(file, root)
        for file in files
    )
    digest = hashlib.sha256(_code_digest() + ascii((path.name, settings)).encode() + content)
    return root / "libraries" / digest.hexdigest()[:32]


def _read_digest(path: Path) -> bytes:
    digest = hashlib.sha256()
    with open_binary(path) as stream:
        while chunk := stream.read(CHUNK_BYTES):
            digest.update(chunk)
    return digest.digest()


def _remembered_digest(path: Path, root: Path) -> bytes:
    """A large file is read again only if its place, size or times have changed. Any writing changes those."""
    status = path.stat()
    stamp = (os.path.realpath(path), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    note = root / "libraries" / f"{hashlib.sha256(ascii(stamp).encode()).hexdigest()[:32]}.digest"
    if remembered := load(note):
        return remembered[0]
    time.sleep(min(max(status.st_ctime + _TIME_STEP_SECONDS - time.time(), 0), _TIME_STEP_SECONDS))
    save(note, [digest := _read_digest(path)])
    return digest


@functools.cache
def _code_digest() -> bytes:
    """Covers hypsi's version, and any edit that could change a calibration before the next one."""
    package = Path(__file__).parents[2]
    digest = hashlib.sha256(np.__version__.encode())
    for path in sorted(path for path in package.rglob("*") if path.suffix in (".py", ".npz")):
        digest.update(path.read_bytes())
    return digest.digest()


def load(entry: Path) -> Stored | None:
    """None if the entry is missing or damaged. The items of a large one are checked as they are read."""
    try:
        with open(entry, "rb") as stream:
            size = stream.seek(-_TRAILER.size, os.SEEK_END)
            count, expected = _TRAILER.unpack(stream.read())
            if not 0 < count * _ROW.itemsize <= size:
                return None
            stream.seek(size - count * _ROW.itemsize)
            rows = stream.read(count * _ROW.itemsize)
        os.utime(entry)
    except (OSError, struct.error):
        return None
    if zlib.crc32(rows) != expected:
        return None
    stored = Stored(entry, np.frombuffer(rows, _ROW))
    return stored if size > _SMALL_BYTES or stored.is_intact() else None


def save(entry: Path, items: Iterable[Any]) -> Stored | None:
    """None if the entry cannot be written."""
    written, size = [], 0
    with contextlib.suppress(OSError):
        entry.parent.mkdir(exist_ok=True)
    try:
        with whole_file(entry) as stream:
            for item in items:
                data = pickle.dumps(item, pickle.HIGHEST_PROTOCOL)
                stream.write(data)
                written.append((size, len(data), zlib.crc32(data)))
                size += len(data)
            rows = np.array(written, _ROW)
            stream.write(rows.tobytes() + _TRAILER.pack(len(rows), zlib.crc32(rows.tobytes())))
    except HypsiError as error:
        # Its subclasses speak of the library, and not of the cache.
        if type(error) is not HypsiError:
            raise
        return None
    return Stored(entry, rows)


def drop_unused() -> None:
    root = user_cache()
    for entry in (root / "libraries").glob("*") if root else ():
        with contextlib.suppress(OSError):
            if entry.stat().st_mtime < time.time() - _UNUSED_DAYS * 86400:
                entry.unlink()
