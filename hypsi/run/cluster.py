"""A batch on the workers of a Dask scheduler, a group of queries a task."""

import asyncio
import contextlib
import functools
import glob
import logging
import os
import pickle
import re
import threading
import warnings
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from typing import Any

from hypsi.core.errors import HypsiError, InputError, OptionError, warn
from hypsi.core.version import __version__
from hypsi.io.queries import Query
from hypsi.methods.method import Method
from hypsi.methods.watch import Watch
from hypsi.run.job import Group, Job, Outcome, evenly

_CONNECT_SECONDS = 4
# Queries sent ahead for each worker thread: enough to stay busy while a slow one holds up the output.
_AHEAD = 16
_opening = threading.Lock()


@dataclass(frozen=True)
class _Expected:
    """What a worker must have for its results to be those of a local run."""

    version: str
    database: str
    checksum: int


@dataclass(frozen=True)
class _Task:
    """Unpickling it runs the query, so Dask itself handles only bytes and `pickle.loads`.

    The scheduler then needs no hypsi, and a worker without it reports that, where it would otherwise die.
    """

    group: Group
    job: Job
    expected: _Expected

    def __reduce__(self) -> tuple[Any, ...]:
        return _run_task, (self.group, self.job, self.expected)


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """A Dask client, or a one-line error within seconds."""
    parts = re.fullmatch(r"(?:(?:tcp|tls)://)?[^\s/]+:([0-9]{1,5})", address)
    if not parts or int(parts[1]) > 65535:
        raise OptionError(f"scheduler '{address}' is no address like tcp://HOST:PORT")
    try:
        import distributed
    except ImportError:
        raise HypsiError("--scheduler needs Dask: install hypsi with its 'cluster' extra") from None
    # Dask would log tracebacks of the failures that are reported here.
    for name in ("distributed", "distributed.client", "tornado.application"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        asyncio.run(_shake_hands(address))
        with warnings.catch_warnings(record=True) as caught:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError, RuntimeError) as error:
        raise HypsiError(f"cannot use the scheduler at {address}: {error}") from None
    except OSError:
        raise HypsiError(f"no Dask scheduler answered at {address} in {_CONNECT_SECONDS} seconds") from None
    if any(issubclass(w.category, distributed.versions.VersionMismatchWarning) for w in caught):
        warn("the cluster has other versions of Python packages than this machine")
    try:
        yield client
    finally:
        with contextlib.suppress(OSError):
            client.close(timeout=_CONNECT_SECONDS)


async def _shake_hands(address: str) -> None:
    """Dask's client waits for ever on a port that accepts and stays silent, as a dead tunnel does."""
    import distributed

    security = distributed.Security().get_connection_args("client")
    try:
        async with asyncio.timeout(_CONNECT_SECONDS):
            link = await distributed.comm.connect(address, timeout=_CONNECT_SECONDS, **security)
            await link.close()
    except MemoryError:
        raise OSError("another protocol's greeting was read as a length") from None


def run_on_cluster(
    queries: Iterable[tuple[int, Query]], count: int, database: str, targets: Any, job: Job, client: Any
) -> Generator[Outcome, None, None]:
    """The outcomes of numbered queries, in their order. `targets` is `database`, opened on this machine."""
    import distributed

    address = client.scheduler.address
    expected = _Expected(__version__, _path_for_workers(database), job.method.checksum(targets))
    options = replace(job.method.options, threads=job.method.options.threads or 1)
    if options.matrix is not None and os.path.isfile(options.matrix):
        options = replace(options, matrix=os.path.abspath(options.matrix))
    job = replace(job, method=replace(job.method, options=options))
    try:
        groups = job.groups(
            queries, evenly(job.method.sharing(targets), count, max(1, _worker_threads(client)))
        )
        tasks = (_Task(group, job, expected) for group in groups)
        for future in _submitted(tasks, client):
            yield from pickle.loads(future.result())
    except distributed.KilledWorker:
        raise HypsiError("workers died again and again on one query; they may need more memory") from None
    except (CancelledError, OSError, distributed.client.ClosedClientError):
        raise HypsiError(f"the connection to the scheduler at {address} was lost") from None
    except ImportError as error:
        raise HypsiError(f"a worker cannot run hypsi: {error}; install it on every node") from None


def _submitted(tasks: Iterable[_Task], client: Any) -> Iterator[Any]:
    """Each task's future, in order, with later tasks already sent."""
    if not _worker_threads(client):
        logging.getLogger("hypsi").info("waiting for workers to join the scheduler")
        client.wait_for_workers(1)
    pending: deque[Any] = deque()
    room = _AHEAD * _worker_threads(client)
    for task in tasks:
        call = pickle.dumps(task, pickle.HIGHEST_PROTOCOL)
        pending.append(client.submit(pickle.loads, call, pure=False, priority=-task.group[0][0]))
        while len(pending) > room:
            yield pending.popleft()
            room = _AHEAD * max(1, _worker_threads(client))
    while pending:
        yield pending.popleft()


def _worker_threads(client: Any) -> int:
    return sum(client.nthreads().values())


def _path_for_workers(database: str) -> str:
    """Workers start in other folders. A name that only BLASTDB explains is left for their own BLASTDB."""
    is_path = os.path.exists(database) or glob.glob(f"{glob.escape(database)}.*")
    return os.path.abspath(database) if is_path else database


def _run_task(group: Group, job: Job, expected: _Expected) -> bytes:
    with _opening:
        targets = _open_on_worker(expected, job.method)
    outcomes = [
        outcome._replace(
            files=[{end: list(pieces) for end, pieces in each.items()} for each in outcome.files]
        )
        for outcome in job.run(group, targets, Watch())
    ]
    return pickle.dumps(outcomes, pickle.HIGHEST_PROTOCOL)


@functools.lru_cache(maxsize=2)
def _open_on_worker(expected: _Expected, method: Method[Any]) -> Any:
    from threadpoolctl import threadpool_limits

    if expected.version != __version__:
        raise HypsiError(f"a worker has hypsi {__version__}, and this machine has {expected.version}")
    threadpool_limits(1)
    try:
        targets = method.open(expected.database)
    except InputError as error:
        raise InputError(f"on a worker: {error}") from None
    if method.checksum(targets) != expected.checksum:
        raise InputError("a worker sees other sequences at this path", expected.database)
    return targets
