"""Embeddings that searches made on the spot. Each has a file, so runs on a shared disk need no lock."""

import contextlib
import functools
import os
import time
from pathlib import Path

import numpy as np

from hypsi.core.atomic import whole_file
from hypsi.core.cache import user_cache
from hypsi.core.errors import HypsiError
from hypsi.embeddings.embedding import Embedding
from hypsi.embeddings.records import embedding_in, key_of, record_of

_DAY_SECONDS, _UNUSED_DAYS = 86400, 60


class EmbeddingCache:
    """`maker` names all that an embedding depends on, beside its sequence. A full disk only costs time."""

    def __init__(self, maker: str) -> None:
        root = user_cache()
        self._folder = root and root / "embeddings" / maker

    def get(self, codes: np.ndarray) -> Embedding | None:
        if self._folder is None:
            return None
        key = key_of(codes)
        try:
            record = _path(self._folder, key).read_bytes()
            os.utime(_path(self._folder, key))
        except OSError:
            return None
        return embedding_in(record, key, len(codes))

    def put(self, codes: np.ndarray, embedding: Embedding) -> None:
        if self._folder is None:
            return
        key = key_of(codes)
        with contextlib.suppress(OSError, HypsiError):
            _path(self._folder, key).parent.mkdir(parents=True, exist_ok=True)
            with whole_file(_path(self._folder, key)) as stream:
                stream.write(record_of(key, embedding))
            _drop_unused(self._folder.parent)


def _path(folder: Path, key: bytes) -> Path:
    return folder / key[:1].hex() / key.hex()


@functools.cache
def _drop_unused(root: Path) -> None:
    """At most once a day, since it looks at every file."""
    marker = root / "last-cleaned"
    if marker.exists() and marker.stat().st_mtime > time.time() - _DAY_SECONDS:
        return
    marker.touch()
    for path in root.glob("*/*/*"):
        with contextlib.suppress(OSError):
            if path.stat().st_mtime < time.time() - _UNUSED_DAYS * _DAY_SECONDS:
                path.unlink()
