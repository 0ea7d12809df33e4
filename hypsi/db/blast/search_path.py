"""The folders in which BLAST looks for databases and for its taxonomy."""

import contextlib
import os
import re
from collections.abc import Iterator
from contextvars import ContextVar

from hypsi.core.reads import note_read

_first: ContextVar[tuple[str, ...]] = ContextVar("first folders", default=())


@contextlib.contextmanager
def searching_first(folders: tuple[str, ...]) -> Iterator[None]:
    """For a worker, which has to look where the command does."""
    token = _first.set(folders)
    try:
        yield
    finally:
        _first.reset(token)


def search_path() -> Iterator[str]:
    yield from _first.get()
    yield ""
    yield from os.environ.get("BLASTDB", "").split(os.pathsep)
    if "NCBI_DONT_USE_NCBIRC" not in os.environ:
        for folder in ("", os.path.expanduser("~"), os.environ.get("NCBI", ""), "/etc"):
            with contextlib.suppress(OSError):
                yield from configured_folders(os.path.join(folder, ".ncbirc"))


def configured_folders(path: str) -> list[str]:
    """BLASTDB in the BLAST section of NCBI's settings, where case and indents mean nothing."""
    note_read(path)
    with open(path, encoding="utf-8-sig", errors="surrogateescape") as stream:
        lines = re.sub(r"\\[ \t]*\n", "", stream.read()).splitlines()
    section, folders = "", ""
    for line in map(str.strip, lines):
        name, _, value = line.partition("=")
        if line.startswith("["):
            section = line[1:].partition("]")[0].strip().upper()
        elif (section, name.strip().upper()) == ("BLAST", "BLASTDB"):
            folders = value.strip().strip('"')
    return folders.split(os.pathsep)


def find_file(name: str, *last_resorts: str) -> str | None:
    paths = (os.path.join(folder, name) for folder in (*search_path(), *last_resorts))
    return next(filter(os.path.isfile, paths), None)
