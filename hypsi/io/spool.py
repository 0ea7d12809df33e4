"""Arrays that grow while a database is read: in memory while small, then in a mapped temporary file."""

import mmap
import os
import tempfile
import weakref
from collections.abc import Iterator
from typing import IO

import numpy as np

from hypsi.core.errors import HypsiError, InputError
from hypsi.io.source import CHUNK_BYTES, AnyPath, open_binary

# Enough for Swiss-Prot's residues, so that common databases need no room on disk.
MEMORY_BYTES = 256 << 20


class Spool:
    def __init__(self, memory_bytes: int | None = None) -> None:
        self.size = 0
        self._memory_bytes = MEMORY_BYTES if memory_bytes is None else memory_bytes
        self._memory = bytearray()
        self._file: IO[bytes] | None = None

    def write(self, data: bytes) -> None:
        self.size += len(data)
        if self.size <= self._memory_bytes:
            self._memory += data
            return
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile(prefix="hypsi-", buffering=0)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            for part in (self._memory, data):
                remaining = memoryview(part)
                while remaining:
                    remaining = remaining[self._file.write(remaining) :]
        except OSError as error:
            raise no_room(error) from error
        self._memory = bytearray()

    def pieces(self) -> Iterator[bytes]:
        """All that was written, without holding it in memory at once."""
        if self._file is None:
            yield bytes(self._memory)
        else:
            self._file.seek(0)
            while piece := self._file.read(CHUNK_BYTES):
                yield piece

    def array(self) -> np.ndarray:
        """All that was written, as read-only bytes."""
        if self._file is None:
            return np.frombuffer(memoryview(self._memory).toreadonly(), np.uint8)
        return _mapped(self._file, "a temporary file")


def no_room(error: OSError) -> HypsiError:
    return HypsiError(f"cannot write a temporary file ({error.strerror}); set TMPDIR to a folder with room")


class OffsetSpool(Spool):
    """Turns lengths into 64-bit offsets, from 0."""

    def __init__(self, memory_bytes: int | None = None) -> None:
        super().__init__(memory_bytes)
        self.total = 0
        self.write(bytes(8))

    def add(self, lengths: np.ndarray) -> None:
        self.write((self.total + np.cumsum(lengths)).astype("<i8").tobytes())
        self.total += int(lengths.sum())

    def offsets(self) -> np.ndarray:
        return self.array().view("<i8")


def map_file(path: AnyPath) -> np.ndarray:
    """A file as read-only bytes, which the system loads and drops as it sees fit."""
    with open_binary(path) as stream:
        return _mapped(stream, path)


def _mapped(stream: IO[bytes], name: AnyPath) -> np.ndarray:
    try:
        if os.fstat(stream.fileno()).st_size == 0:
            return np.frombuffer(b"", np.uint8)
        return np.frombuffer(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ), np.uint8)
    except OSError as error:
        raise InputError(f"cannot map into memory: {error.strerror}", name) from error
