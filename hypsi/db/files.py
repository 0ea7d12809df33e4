"""A database's file, read in place."""

import contextlib
import mmap
import os
import threading
import weakref
import zlib
from typing import NamedTuple

import numpy as np

from hypsi.core.errors import InputError
from hypsi.io.source import AnyPath, open_binary

# Kernels may read this far past the end of what they are given: two of the widest vectors.
PADDING = 128
_SAMPLES, _SAMPLE_BYTES = 8, 4096
_READ_BYTES = 1 << 20


class Stamp(NamedTuple):
    """What any writing to a file changes."""

    size: int
    modified: int

    @classmethod
    def of(cls, status: os.stat_result) -> "Stamp":
        return cls(status.st_size, status.st_mtime_ns)


class OpenFile:
    """It stays the same file if another takes its name, and refuses to go on once it is written to."""

    def __init__(self, path: AnyPath) -> None:
        self.name = os.fspath(path)
        self._stream, self._lock = open_binary(path), threading.Lock()
        weakref.finalize(self, self._stream.close)
        self.stamp = Stamp.of(os.fstat(self._stream.fileno()))
        self.size = self.stamp.size

    def read(self, start: int, size: int, padding: int = 0) -> bytearray:
        """Up to `size` bytes, then `padding` zeros."""
        size = max(0, min(size, self.size - start))
        data = bytearray(size + padding)
        self.read_into(memoryview(data)[:size], start)
        return data

    def array(self, start: int, size: int) -> np.ndarray:
        """Like `read`, without the time that clearing takes."""
        data = np.empty(size, np.uint8)
        self.read_into(data.data, start)
        return data

    def read_into(self, room: memoryview, start: int) -> None:
        try:
            while len(room) and (count := self._read_some(room, start)):
                room, start = room[count:], start + count
        except OSError as error:
            raise InputError(f"cannot read: {error.strerror or error}", self.name) from error
        if len(room) or Stamp.of(os.fstat(self._stream.fileno())) != self.stamp:
            raise changed(self.name)

    def _read_some(self, room: memoryview, start: int) -> int:
        if hasattr(os, "preadv"):
            return os.preadv(self._stream.fileno(), [room], start)
        with self._lock:
            self._stream.seek(start)
            return self._stream.readinto(room)  # type: ignore[attr-defined]

    def mapped(self, *, scattered: bool = False) -> np.ndarray:
        """With `scattered`, touching a page does not make the system read the pages around it."""
        try:
            mapping = mmap.mmap(self._stream.fileno(), 0, access=mmap.ACCESS_READ)
        except OSError as error:
            raise InputError(f"cannot map into memory: {error.strerror}", self.name) from error
        if scattered:
            with contextlib.suppress(AttributeError, OSError):
                mapping.madvise(mmap.MADV_RANDOM)
        return np.frombuffer(mapping, np.uint8)

    def checksum(self) -> int:
        checksum = 0
        for start in range(0, self.size, _READ_BYTES):
            checksum = zlib.crc32(self.array(start, min(_READ_BYTES, self.size - start)).data, checksum)
        return checksum

    def sampled_checksum(self) -> int:
        """Of the size, both ends and a few places between them."""
        checksum, last = zlib.crc32(b"%d" % self.size), max(0, self.size - _SAMPLE_BYTES)
        for number in range(_SAMPLES):
            checksum = zlib.crc32(self.read(last * number // (_SAMPLES - 1), _SAMPLE_BYTES), checksum)
        return checksum


def changed(name: str) -> InputError:
    return InputError("the file changed while it was being searched", name)
