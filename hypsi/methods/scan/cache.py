"""Calibrated families on disk: a file of pickles for each file of a library, with a count and a checksum.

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
from hypsi.io.source import CHUNK_BYTES, open_binary

_TRAILER = struct.Struct("<QI")
_UNUSED_DAYS = 60


@dataclass(frozen=True)
class Stored:
    """Items that are read again for each use, so that a library need not fit in memory."""

    path: Path
    count: int

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[Any]:
        with open(self.path, "rb") as stream:
            for _ in range(self.count):
                yield pickle.load(stream)


def entry_for(path: Path, settings: str) -> Path | None:
    """Where the families of this content, name and settings are kept. A pipe has no entry."""
    root = user_cache()
    if root is None or not path.is_file():
        return None
    digest = hashlib.sha256(_code_digest() + ascii((path.name, settings)).encode())
    with open_binary(path) as stream:
        while chunk := stream.read(CHUNK_BYTES):
            digest.update(chunk)
    return root / "libraries" / digest.hexdigest()[:32]


@functools.cache
def _code_digest() -> bytes:
    """Covers hypsi's version, and any edit that could change a calibration before the next one."""
    package = Path(__file__).parents[2]
    digest = hashlib.sha256(np.__version__.encode())
    for path in sorted(path for path in package.rglob("*") if path.suffix in (".py", ".npz")):
        digest.update(path.read_bytes())
    return digest.digest()


def load(entry: Path) -> Stored | None:
    """None if the entry is missing or damaged."""
    try:
        with open(entry, "rb") as stream:
            left, checksum = entry.stat().st_size - _TRAILER.size, 0
            while left > 0 and (chunk := stream.read(min(left, CHUNK_BYTES))):
                left, checksum = left - len(chunk), zlib.crc32(chunk, checksum)
            count, expected = _TRAILER.unpack(stream.read())
        os.utime(entry)
    except (OSError, struct.error):
        return None
    return Stored(entry, count) if count and checksum == expected else None


def save(entry: Path, items: Iterable[Any]) -> Stored | None:
    """None if the entry cannot be written."""
    count = checksum = 0
    with contextlib.suppress(OSError):
        entry.parent.mkdir(exist_ok=True)
    try:
        with whole_file(entry) as stream:
            for item in items:
                data = pickle.dumps(item, pickle.HIGHEST_PROTOCOL)
                stream.write(data)
                count, checksum = count + 1, zlib.crc32(data, checksum)
            stream.write(_TRAILER.pack(count, checksum))
    except HypsiError as error:
        # Its subclasses speak of the library, and not of the cache.
        if type(error) is not HypsiError:
            raise
        return None
    return Stored(entry, count)


def drop_unused() -> None:
    root = user_cache()
    for entry in (root / "libraries").glob("*") if root else ():
        with contextlib.suppress(OSError):
            if entry.stat().st_mtime < time.time() - _UNUSED_DAYS * 86400:
                entry.unlink()
