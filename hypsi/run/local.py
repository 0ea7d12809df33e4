"""A batch on this machine's threads."""

import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any

from hypsi.core.options import thread_count
from hypsi.core.progress import Progress
from hypsi.core.threads import ordered_map, thread_plan
from hypsi.io.queries import Query
from hypsi.run.job import Group, Job, Outcome, evenly


class _Stopped(Exception):
    """Ends a query whose outcome nobody will read."""


def run_locally(
    queries: Iterable[tuple[int, Query]],
    count: int,
    targets: Any,
    job: Job,
    progress: Callable[[int, float], None] = lambda number, queries_done: None,
    interim: Callable[[int, Any], None] = lambda number, result: None,
) -> Generator[Outcome, None, None]:
    """The outcomes of `count` numbered queries, in their order. Only a few are held at a time."""
    sharing, cores = job.method.sharing(targets), thread_count(job.method.options.threads)
    if sharing.queries == 1:
        at_once, threads = thread_plan(count, cores)
    else:
        # A group has work enough for every thread, unless the database has few blocks.
        at_once = max(1, min(count, cores // sharing.threads))
        threads, sharing = cores // at_once, evenly(sharing, count, at_once)
    stopped = threading.Event()

    def run(task: tuple[int, Group]) -> Iterator[Outcome]:
        place, group = task
        # The last queries take up the threads that finished ones leave.
        share = threads * (min(at_once, 2) if sharing.queries == 1 and count - place <= 2 * at_once else 1)

        left = 0

        def advance(fraction: float) -> None:
            if stopped.is_set():
                raise _Stopped
            progress(group[-1][0], max(fraction * len(group) - left, 0))

        own = Progress(advance, lambda member, result: interim(group[member][0], result))
        for outcome in job.with_threads(share).run(group, targets, own):
            yield outcome
            left += at_once == 1

    try:
        work = run if at_once == 1 else lambda task: list(run(task))
        for outcomes in ordered_map(work, enumerate(job.groups(queries, sharing)), at_once):
            yield from outcomes
    finally:
        stopped.set()
