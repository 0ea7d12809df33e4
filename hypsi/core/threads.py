"""Work spread over threads, with results in input order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextvars import copy_context
from typing import TypeVar

from hypsi.core.options import thread_count

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Enough that one slow item seldom idles the other threads, and few enough to keep memory flat.
_AHEAD_A_THREAD = 8
# Queries differ in cost, and with fewer than this for each thread, cores would idle behind the last one.
_QUERIES_PER_THREAD = 4


def ordered_map(
    function: Callable[[Item], Outcome], items: Iterable[Item], threads: int, *, wait: bool = False
) -> Iterator[Outcome]:
    """Like `map`. When it fails or is closed, it waits for the items under way only with `wait`."""
    if threads == 1:
        yield from map(function, items)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    pool = ThreadPoolExecutor(threads)
    waiting: deque[Future[Outcome]] = deque()
    try:
        for item in items:
            waiting.append(pool.submit(copy_context().run, function, item))
            while waiting and (len(waiting) >= _AHEAD_A_THREAD * threads or waiting[0].done()):
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(wait=wait, cancel_futures=True)


def thread_plan(query_count: int, threads: int | None) -> tuple[int, int]:
    """How many queries run at once, and how many threads each has inside its rounds."""
    threads = thread_count(threads)
    at_once = max(1, min(threads, query_count // _QUERIES_PER_THREAD))
    while threads % at_once > threads // 4:
        at_once -= 1
    return at_once, threads // at_once
