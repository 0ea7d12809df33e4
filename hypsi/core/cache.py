"""Where compiled code and calibrated libraries are kept."""

import contextlib
import functools
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import platformdirs

from hypsi.core.errors import warn


@functools.cache
def user_cache() -> Path | None:
    """A folder that hypsi can write to, never inside the installation."""
    wanted, refusal, usable = os.environ.get("HYPSI_CACHE"), "", None
    for folder in _candidate_folders():
        if not (fault := _fault_of(folder)):
            usable = folder
            break
        refusal = refusal or fault
    if wanted and refusal:
        instead = f"{usable} is used instead" if usable else "kernels are compiled at every start"
        warn(f"HYPSI_CACHE is not used: {wanted} {refusal}; {instead}")
    return usable


def _fault_of(folder: Path) -> str:
    """Empty if it can be used."""
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        if hasattr(os, "getuid") and folder.stat().st_uid != os.getuid():
            return "belongs to another user, and cached code is executed"
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        return f"cannot be written to ({error.strerror})"
    return ""


def _candidate_folders() -> Iterator[Path]:
    if os.environ.get("HYPSI_CACHE"):
        yield Path(os.environ["HYPSI_CACHE"])
    yield platformdirs.user_cache_path("hypsi")
    with contextlib.suppress(OSError):
        yield Path(tempfile.gettempdir(), f"hypsi-cache-{os.getuid() if hasattr(os, 'getuid') else 0}")
