"""Files that appear whole or not at all."""

import contextlib
import os
import secrets
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from hypsi.core.errors import HypsiError


@contextlib.contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Write beside `path` and rename on success. Pipes and devices are written directly."""
    try:
        if os.path.exists(path) and not stat.S_ISREG(os.stat(path).st_mode):
            with open(path, "wb") as stream:
                yield stream
            return
        final = Path(os.path.realpath(path))
        scratch = final.with_name(f".hypsi-{secrets.token_hex(6)}.tmp")
        try:
            with open(scratch, "xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if final.exists():
                scratch.chmod(stat.S_IMODE(final.stat().st_mode))
            scratch.replace(final)
        finally:
            scratch.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        if error.errno is None:  # It is the caller's own, such as a TimeoutError that stops the work.
            raise
        raise HypsiError(f"{os.fspath(path)}: cannot write: {error.strerror or error}") from error


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with whole_file(path) as stream:
        stream.write(text.encode("utf-8", "replace"))
