"""What a worker of a cluster does, and how it finds the database that the command means."""

import contextlib
import ctypes
import os
import pickle
import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hypsi.core.errors import HypsiError, InputError, held_warnings
from hypsi.core.options import thread_count
from hypsi.core.progress import Progress, Stage
from hypsi.core.version import __version__
from hypsi.db.blast import alias
from hypsi.db.blast.search_path import search_path, searching_first
from hypsi.db.database import blast_volumes, store_of
from hypsi.methods.method import Method
from hypsi.run.job import Group, Job, Outcome

_OPEN_DATABASES = 2
_NANNY_THRESHOLD = "65536"
# From malloc.h.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_opening = threading.Lock()
_opened: dict["Expected", Any] = {}


@dataclass(frozen=True)
class Expected:
    """What a worker must have for its results to be those of a local run.

    `names` are tried in turn, and `folders` are where the command looks for BLAST databases. Each `run` opens
    the database anew, since it may have been rebuilt.
    """

    version: str
    names: tuple[str, ...]
    folders: tuple[str, ...]
    checksum: int
    run: str


def expected_of(method: Method[Any], database: str, targets: Any) -> Expected:
    """Workers start in other folders, with another environment. The name as given is their last resort."""
    store = store_of(targets)
    names = [_absolute(store.name if store else database), _absolute(database), database]
    if blast_volumes(targets):
        names.insert(0, " ".join(f'"{_absolute(base)}"' for base in alias.locate(database)))
    folders = tuple(map(_absolute, search_path()))
    return Expected(
        __version__, tuple(dict.fromkeys(names)), folders, method.checksum(targets), secrets.token_hex(8)
    )


def _absolute(path: str) -> str:
    """Unlike `abspath`, it leaves ".." to the system, which follows links."""
    return os.path.join(os.getcwd(), path)


class Task:
    """Unpickling it makes the call, so Dask itself handles only bytes and `pickle.loads`.

    The scheduler then needs no hypsi, and a worker without it reports that, where it would otherwise die.
    """

    def __init__(self, function: Callable[..., Any], expected: Expected, *arguments: Any) -> None:
        self._call = (function, expected, *arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return _call, self._call


def _call(function: Callable[..., Any], expected: Expected, *arguments: Any) -> bytes:
    with searching_first(expected.folders):
        return pickle.dumps(function(expected, *arguments), pickle.HIGHEST_PROTOCOL)


def run_queries(expected: Expected, job: Job, group: Group) -> list[Outcome]:
    """Each warning travels with the next outcome, so that the user hears it."""
    targets, outcomes = _targets(expected, job.method), []
    with held_warnings() as held:
        for outcome in job.run(group, targets, Progress()):
            files: Any = [{end: list(pieces) for end, pieces in each.items()} for each in outcome.files]
            outcomes.append(outcome._replace(files=files, warnings=[*held, *outcome.warnings]))
            held.clear()
    return outcomes


def run_blocks(
    expected: Expected, method: Method[Any], work: Any, numbers: range
) -> tuple[list[Any], dict[str, Stage]]:
    """The command's machine prepares the same queries, and gives their warnings."""
    progress = Progress()
    with held_warnings():
        return work.part(
            _targets(expected, method), numbers, progress, thread_count(method.options.threads)
        ), progress.stages


def _targets(expected: Expected, method: Method[Any]) -> Any:
    """The command has already warned of what is odd in them."""
    with _opening, held_warnings():
        if expected not in _opened:
            for old in list(_opened)[: max(0, len(_opened) + 1 - _OPEN_DATABASES)]:
                del _opened[old]
            _opened[expected] = _open(expected, method)
            if store := store_of(_opened[expected]):
                store.is_quiet = True
        return _opened[expected]


def _restore_malloc() -> None:
    """Dask's nanny makes glibc return memory at once, so that every work array is mapped and cleared anew.

    These are the thresholds that glibc reaches by itself. A threshold that the user chose is left alone.
    """
    if os.environ.get("MALLOC_TRIM_THRESHOLD_") != _NANNY_THRESHOLD or "MALLOC_MMAP_THRESHOLD_" in os.environ:
        return
    with contextlib.suppress(AttributeError, OSError, TypeError):  # Another C library.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)


def _open(expected: Expected, method: Method[Any]) -> Any:
    from threadpoolctl import threadpool_limits

    if expected.version != __version__:
        raise HypsiError(f"a worker has hypsi {__version__}, and this machine has {expected.version}")
    threadpool_limits(1)
    _restore_malloc()
    errors = []
    for name in expected.names:
        try:
            targets = method.open(name)
        except InputError as error:
            errors.append(InputError(f"on a worker: {error}"))
            continue
        if method.checksum(targets) == expected.checksum:
            return targets
        errors.append(InputError("a worker sees other sequences at this path", name))
    raise errors[0]
