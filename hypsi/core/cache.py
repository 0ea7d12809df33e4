"""Where compiled code and calibrated libraries are kept."""

import contextlib
import functools
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import platformdirs


@functools.cache
def user_cache() -> Path | None:
    """A folder that hypsi can write to, never inside the installation."""
    for folder in _candidate_folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            # Cached code is executed, so another user's folder will not do.
            if not hasattr(os, "getuid") or folder.stat().st_uid == os.getuid():
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def _candidate_folders() -> Iterator[Path]:
    if os.environ.get("HYPSI_CACHE"):
        yield Path(os.environ["HYPSI_CACHE"])
    yield platformdirs.user_cache_path("hypsi")
    with contextlib.suppress(OSError):
        yield Path(tempfile.gettempdir(), f"hypsi-cache-{os.getuid() if hasattr(os, 'getuid') else 0}")
