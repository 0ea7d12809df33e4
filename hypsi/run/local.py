"""A batch on this machine's threads."""

import threading
from collections.abc import Callable, Generator, Iterable
from typing import Any

from hypsi.core.threads import ordered_map, thread_plan
from hypsi.io.queries import Query
from hypsi.methods.watch import Watch
from hypsi.run.job import Group, Job, Outcome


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
    # A group has work enough for every thread.
    at_once, threads = thread_plan(count if job.method.group_size == 1 else 1, job.method.options.threads)
    stopped = threading.Event()

    def run(task: tuple[int, Group]) -> list[Outcome]:
        place, group = task
        # The last queries take up the threads that finished ones leave.
        share = threads * (min(at_once, 2) if count - place <= 2 * at_once else 1)

        def advance(fraction: float) -> None:
            if stopped.is_set():
                raise _Stopped
            progress(group[0][0], fraction * len(group))

        watch = Watch(advance, lambda member, result: interim(group[member][0], result))
        return job.with_threads(share).run(group, targets, watch)

    try:
        for outcomes in ordered_map(run, enumerate(job.groups(queries, count)), at_once):
            yield from outcomes
    finally:
        stopped.set()
