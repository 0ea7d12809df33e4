"""A database's file, read in place.

Nothing here is mapped into memory. A process that touches a mapped file after it was cut short dies of a
signal, whereas a read fails with an error that can name the file.
"""

import os
import threading
import weakref
import zlib
from typing import IO, Any, NamedTuple

import numpy as np

from hypsi.core.errors import InputError
from hypsi.core.runs import places_of_runs
from hypsi.io.source import AnyPath, open_binary

# Kernels may read this far past the end of what they are given: two of the widest vectors.
PADDING = 128
_SAMPLES, _SAMPLE_BYTES = 8, 4096
_READ_BYTES = 1 << 20
# Fewer spans than this are read from Python, which spares a quick command the loading of a kernel.
_KERNEL_SPANS = 16
# Up to this many items, an index for each is quicker than a slice for each span.
_SHORT_SPAN = 32


class Stamp(NamedTuple):
    """What any writing to a file changes."""

    size: int
    modified: int

    @classmethod
    def of(cls, status: os.stat_result) -> "Stamp":
        return cls(status.st_size, status.st_mtime_ns)


class OpenFile:
    """It stays the same file if another takes its name, and refuses to go on once it is written to.

    In another process it opens the same path when it is first read.
    """

    def __init__(self, path: AnyPath) -> None:
        self.name, self._lock = os.fspath(path), threading.Lock()
        self.path = os.path.join(os.getcwd(), path) if not os.path.isabs(path) else self.name
        self._stream: IO[bytes] | None = self._open(path)
        self.stamp = Stamp.of(os.fstat(self._stream.fileno()))
        self.size = self.stamp.size

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_stream": None, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def _open(self, path: AnyPath) -> IO[bytes]:
        stream = open_binary(path)
        weakref.finalize(self, stream.close)
        return stream

    def _opened(self) -> IO[bytes]:
        if self._stream is None:
            self._stream = self._open(self.path)
        return self._stream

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

    def spans(self, starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """The bytes of many spans, end to end. The arrays are int64, and no size is negative."""
        data = np.empty(int(sizes.sum()), np.uint8)
        if len(starts) >= _KERNEL_SPANS and hasattr(os, "pread"):
            from hypsi.db.span_reading import read_spans

            if read_spans(self._opened().fileno(), starts, sizes, data):
                self.check_unchanged()
                return data
        # If the kernel failed, this finds out why.
        for start, size, end in zip(starts.tolist(), sizes.tolist(), sizes.cumsum().tolist(), strict=True):
            self.read_into(data.data[end - size : end], start)
        return data

    def read_into(self, room: memoryview, start: int) -> None:
        try:
            while len(room) and (count := self._read_some(room, start)):
                room, start = room[count:], start + count
        except OSError as error:
            raise InputError(f"cannot read: {error.strerror or error}", self.name) from error
        if len(room):
            raise changed(self.name)
        self.check_unchanged()

    def check_unchanged(self) -> None:
        try:
            status = os.fstat(self._opened().fileno())
        except OSError as error:  # A network file system forgets a file that another machine has replaced.
            raise changed(self.name) from error
        if (status.st_size, status.st_mtime_ns) != self.stamp:
            raise changed(self.name)

    def _read_some(self, room: memoryview, start: int) -> int:
        stream = self._opened()
        if hasattr(os, "preadv"):
            return os.preadv(stream.fileno(), [room], start)
        with self._lock:
            stream.seek(start)
            return stream.readinto(room)  # type: ignore[attr-defined]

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


class MemoryFile:
    """The bytes of a file that is small, or had to be expanded. It is read as an `OpenFile` is."""

    def __init__(self, data: np.ndarray, name: str) -> None:
        self._data, self.name, self.size = data, name, len(data)
        data.flags.writeable = False

    def array(self, start: int, size: int) -> np.ndarray:
        return self._data[start : start + size]

    def read_into(self, room: memoryview, start: int) -> None:
        room[:] = self.array(start, len(room)).data

    def spans(self, starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        return spans_of(self._data, starts, sizes)


AnyFile = OpenFile | MemoryFile


def spans_of(data: np.ndarray, starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """These runs of an array, end to end."""
    if sizes.sum() <= _SHORT_SPAN * len(sizes):
        return data[places_of_runs(starts, sizes)]
    view, pairs = data.data, zip(starts.tolist(), (starts + sizes).tolist(), strict=True)
    return np.frombuffer(bytearray().join([view[start:end] for start, end in pairs]), data.dtype)


def state_of(path: AnyPath) -> list[int]:
    """No program can write to a file and leave all of these as they were."""
    status = os.stat(path)
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def changed(name: str) -> InputError:
    return InputError("the file changed while it was being searched", name)
