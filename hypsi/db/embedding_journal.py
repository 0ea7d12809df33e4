"""The embeddings that `makedb` has made so far. A run that is killed leaves them for the next."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from hypsi.core.errors import HypsiError, warn
from hypsi.embeddings.embedding import Embedding
from hypsi.embeddings.records import KEY_BYTES, embedding_in, record_of, record_size
from hypsi.io.limits import SEQUENCE_RESIDUES

_SIGNATURE, _VERSION = b"hypsi unfinished embeddings ", 1
_LENGTH_BYTES = 4


class Journal:
    """A line that names the head, and then a length and a record for each sequence."""

    def __init__(self, stream: BinaryIO, head: str) -> None:
        self._stream, self._places = stream, dict[bytes, int]()
        heading = _SIGNATURE + f"{_VERSION} {head}\n".encode()
        stream.seek(0)
        found, end = stream.read(len(heading)), len(heading)
        if not _SIGNATURE.startswith(found[: len(_SIGNATURE)]):
            raise HypsiError(f"{stream.name}: makedb needs this name for its unfinished work; move the file")
        if found != heading:
            if not heading.startswith(found):
                warn(f"{stream.name} was made by another version of hypsi, so that work is done again")
            stream.truncate(0)
            stream.write(heading)
        while entry := self._read(end):
            self._places[entry[0]], end = end, stream.tell()
        # A kill may have cut the last record short.
        stream.truncate(end)

    def __contains__(self, key: bytes) -> bool:
        return key in self._places

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, key: bytes) -> Embedding:
        if (entry := self._read(self._places[key])) is None:
            raise HypsiError(f"{self._stream.name} changed while makedb ran; run it again")
        return entry[1]

    def add(self, key: bytes, embedding: Embedding) -> None:
        self._places[key] = self._stream.seek(0, os.SEEK_END)
        self._stream.write(len(embedding.codes).to_bytes(_LENGTH_BYTES, "little") + record_of(key, embedding))
        self._stream.flush()

    def _read(self, place: int) -> tuple[bytes, Embedding] | None:
        self._stream.seek(place)
        length = min(int.from_bytes(self._stream.read(_LENGTH_BYTES), "little"), SEQUENCE_RESIDUES)
        record = self._stream.read(record_size(length))
        embedding = embedding_in(record, record[:KEY_BYTES], length)
        return embedding and (record[:KEY_BYTES], embedding)


@contextlib.contextmanager
def journal_for(output: str, head: str) -> Iterator[Journal]:
    """It lies beside the output, and is removed once that is written."""
    path = Path(f"{output}.unfinished")
    try:
        with open(path, "a+b") as stream:
            _lock(stream, output)
            journal = Journal(stream, head)
            try:
                yield journal
            except BaseException:
                if not len(journal):
                    path.unlink(missing_ok=True)
                raise
        path.unlink(missing_ok=True)
    except OSError as error:
        raise HypsiError(f"{path}: cannot write: {error.strerror or error}") from error


def _lock(stream: BinaryIO, output: str) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise HypsiError(f"{output}: another makedb is writing this file") from None
        except OSError:  # Some network file systems have no locks.
            pass
