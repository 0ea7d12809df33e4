"""Which files a piece of work reads, so that no output replaces them and a resumed run can compare them."""

import contextlib
import os
from collections.abc import Iterator
from contextvars import ContextVar

_paths: ContextVar[dict[str, None] | None] = ContextVar("files read", default=None)


def note_read(path: str | os.PathLike[str]) -> None:
    if (paths := _paths.get()) is not None:
        paths[os.fspath(path)] = None


@contextlib.contextmanager
def noted_reads() -> Iterator[dict[str, None]]:
    """Its keys are the paths that `note_read` is told, here and in the threads of `ordered_map`."""
    paths: dict[str, None] = {}
    token = _paths.set(paths)
    try:
        yield paths
    finally:
        _paths.reset(token)
