"""A packed copy of a FASTA file, and whether it still is one."""

import os
import time
from collections.abc import Iterator
from typing import Any

from hypsi.core.errors import InputError, warn
from hypsi.db.files import OpenFile, state_of
from hypsi.db.packed_layout import read_directory
from hypsi.io.source import AnyPath

FOLDER_VARIABLE = "HYPSI_DATABASES"
SUFFIXES = (".hypsidb", ".hdb")
# The clocks of file systems tick this seldom, in seconds: most of them, and those that keep whole seconds.
_TICK, _COARSE_TICK = 0.02, 2.0


class Origin:
    """The file that is being packed."""

    def __init__(self, path: AnyPath) -> None:
        self._path, self._state = path, state_of(path)
        # A second change within the tick of the last would leave no trace.
        seconds, rest = divmod(self._state[2], 10**9)
        tick = _TICK if rest else _COARSE_TICK
        time.sleep(min(max(seconds + rest / 1e9 + tick - time.time(), 0), tick))
        self._checksum = OpenFile(path).checksum()

    def record(self) -> dict[str, Any]:
        """Call it after the last reading."""
        if state_of(self._path)[:2] != self._state[:2]:
            raise InputError("the file changed while it was being packed", self._path)
        return {"size": self._state[0], "checksum": self._checksum, "state": self._state}


def current_copy(path: AnyPath) -> str | None:
    """A packed database that was made from exactly this file's bytes, or None. Others are named in warnings.

    It has the file's name and one of SUFFIXES, after or in place of the last suffix. It lies beside the file,
    or in a folder that HYPSI_DATABASES names.
    """
    if not os.path.isfile(path):
        return None
    for copy in _named_like(os.fspath(path)):
        try:
            origin = read_directory(OpenFile(copy)).facts.get("origin")
        except InputError as error:
            warn(f"{error}; it is not used")
            continue
        if isinstance(origin, dict) and _is_origin(path, origin):
            return copy
        warn(f"{copy} was not made from {os.fspath(path)} as it is now, and is not used; run makedb again")
    return None


def _named_like(path: str) -> Iterator[str]:
    listed = filter(None, os.environ.get(FOLDER_VARIABLE, "").split(os.pathsep))
    files = [os.path.join(folder, os.path.basename(path)) for folder in listed]
    stems = [
        stem for file in (*files, path, os.path.realpath(path)) for stem in (file, os.path.splitext(file)[0])
    ]
    seen = {os.path.realpath(path)}
    for copy in (stem + suffix for stem in stems for suffix in SUFFIXES):
        if os.path.isfile(copy) and os.path.realpath(copy) not in seen:
            seen.add(os.path.realpath(copy))
            yield copy


def _is_origin(path: AnyPath, origin: dict[str, Any]) -> bool:
    """A file that was moved, copied or touched since has to be read, which still beats parsing it."""
    state = state_of(path)
    if state[0] != origin.get("size"):
        return False
    return state == origin.get("state") or OpenFile(path).checksum() == origin.get("checksum")
