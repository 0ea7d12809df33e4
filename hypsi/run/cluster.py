"""A batch on the workers of a Dask scheduler, a group of queries or a run of blocks a task."""

import asyncio
import contextlib
import logging
import os
import pickle
import re
import time
import warnings
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import Any, NamedTuple

from hypsi.core.errors import HypsiError, OptionError, warn
from hypsi.core.progress import Progress
from hypsi.db.database import store_of
from hypsi.io.queries import Query
from hypsi.methods.method import Method
from hypsi.run.job import Job, Outcome, evenly
from hypsi.run.worker import Task, expected_of, run_blocks, run_queries

_CONNECT_SECONDS = 4
# Tasks sent ahead for each worker thread: enough to stay busy while a slow one holds up the output.
_AHEAD = 16
# A pass is cut into this many tasks for each worker thread, of at most so many blocks.
_TASKS_A_THREAD, _MOST_BLOCKS = 4, 64
# Dask gives a task up when four workers die with it, as those of one lost node do. It is then sent again, to
# workers that still answer after a pause. Only a task that they too die of, this many times, is to blame.
_RESENDINGS = 2
# How often a waiting run looks whether it still has workers.
_IDLE_SECONDS = 30
_PAUSE_SECONDS, _ANSWER_SECONDS = 2, 30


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


class Cluster:
    """One batch's use of the workers. `targets` is `database`, opened on this machine.

    With fewer queries than worker threads, and a database that they can read in parts, it `spreads_blocks`.
    """

    def __init__(self, client: Any, method: Method[Any], database: str, targets: Any, count: int) -> None:
        self._workers, self._targets = Workers(client), targets
        method = method.for_workers()
        self._method = replace(method, options=replace(method.options, threads=method.options.threads or 1))
        # What workers put before a relative name.
        self._added = "" if os.path.isabs(database) else os.path.join(os.getcwd(), "")
        self._expected = expected_of(method, database, targets)
        if count:
            self._workers.await_one()
        with self._workers.explained():
            is_few, store = count < max(self._workers.threads(), 2), store_of(targets)
        self.spreads_blocks = bool(
            is_few
            and store
            and store.is_on_disk
            and not store.is_small
            and method.sharing(targets).queries > 1
        )
        if store and self.spreads_blocks:
            store.spread = self._spread

    def outcomes(
        self, queries: Iterable[tuple[int, Query]], count: int, job: Job
    ) -> Generator[Outcome, None, None]:
        """Of numbered queries, in their order."""
        job = replace(job, method=self._method)
        with self._workers.explained():
            sharing = evenly(job.method.sharing(self._targets), count, max(1, self._workers.threads()))
        for outcomes in self._workers.results(
            Task(run_queries, self._expected, job, group) for group in job.groups(queries, sharing)
        ):
            yield from outcomes

    def _spread(self, work: Any, block_count: int, progress: Progress) -> Iterator[Any]:
        """What each block yields to a pass, in order."""
        with self._workers.explained():
            step = min(
                max(block_count // (_TASKS_A_THREAD * max(1, self._workers.threads())), 1), _MOST_BLOCKS
            )
        parts, sent = (
            [range(block_count)[first : first + step] for first in range(0, block_count, step)],
            work.lightened(),
        )
        tasks = (Task(run_blocks, self._expected, self._method, sent, part) for part in parts)
        for done, (yields, stages) in enumerate(self._workers.results(tasks), 1):
            for name, stage in stages.items():
                progress.add(name, stage)
            progress.report(done / len(parts))
            for tally, found in yields:
                yield (
                    tally._replace(warnings=[each.removeprefix(self._added) for each in tally.warnings]),
                    found,
                )


class Workers:
    """Runs tasks, such as `worker.Task`, and sends them again if their workers die."""

    def __init__(self, client: Any) -> None:
        self._client, self._address = client, client.scheduler.address

    def await_one(self) -> None:
        with self.explained():
            if not self.threads():
                logging.getLogger("hypsi").info("waiting for workers to join the scheduler")
                self._client.wait_for_workers(1)

    def results(self, tasks: Iterable[Any]) -> Iterator[Any]:
        """In order, with later tasks already sent."""
        with self.explained():
            pending: deque[_Sent] = deque()
            room = _AHEAD * max(1, self.threads())
            for place, task in enumerate(tasks):
                pending.append(self._send(pickle.dumps(task, pickle.HIGHEST_PROTOCOL), place))
                while len(pending) > room:
                    yield self._first_of(pending)
                    room = _AHEAD * max(1, self.threads())
            while pending:
                yield self._first_of(pending)

    def _send(self, call: bytes, place: int, workers: list[str] | None = None) -> "_Sent":
        among = {"workers": workers, "allow_other_workers": True} if workers else {}
        return _Sent(
            self._client.submit(pickle.loads, call, pure=False, priority=-place, **among), call, place
        )

    def _first_of(self, pending: "deque[_Sent]") -> Any:
        import distributed

        resendings = 0
        while True:
            try:
                result = pickle.loads(self._awaited(pending[0].future))
            except distributed.KilledWorker:
                if resendings == _RESENDINGS:
                    raise HypsiError(
                        "workers died again and again on one query; they may need more memory"
                    ) from None
            else:
                pending.popleft()
                return result
            living = self._living()
            resendings += living is not None
            for n, (future, call, place) in enumerate(list(pending)):
                if future.status == "error" and isinstance(future.exception(), distributed.KilledWorker):
                    pending[n] = self._send(call, place, living)

    def _awaited(self, future: Any) -> bytes:
        has_warned = False
        while not future.done():
            with contextlib.suppress(TimeoutError):
                return future.result(_IDLE_SECONDS)
            if not has_warned and not self.threads():
                warn("every worker has left, as when their jobs reach a time limit; waiting for new ones")
                has_warned = True
        return future.result()

    def _living(self) -> list[str] | None:
        """The workers that answer, or None while some neither answer nor are known to be dead."""
        time.sleep(_PAUSE_SECONDS)
        try:
            return list(self._client.run(os.getpid, on_error="ignore", callback_timeout=_ANSWER_SECONDS))
        except TimeoutError:
            return None

    def threads(self) -> int:
        return sum(self._client.nthreads().values())

    @contextlib.contextmanager
    def explained(self) -> Iterator[None]:
        import distributed

        try:
            yield
        except (CancelledError, OSError, distributed.client.ClosedClientError):
            raise HypsiError(f"the connection to the scheduler at {self._address} was lost") from None
        except ImportError as error:
            raise HypsiError(f"a worker cannot run hypsi: {error}; install it on every node") from None


class _Sent(NamedTuple):
    future: Any
    call: bytes
    place: int
