"""Progress, and the time and pass rate of each stage."""

import contextlib
import copy
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

STAGES = ("calibration", "prefilter", "score", "align", "rescore", "rank", "profile")


@dataclass
class Stage:
    """Processor seconds, summed over threads, and how many targets went in and came out."""

    seconds: float = 0.0
    entered: int = 0
    passed: int = 0


class Progress:
    """`report` hears what fraction of the work is done, and an exception from it ends the work.

    `interim` hears of each finished round: the query's place in its group, and its result so far.
    """

    def __init__(
        self,
        report: Callable[[float], None] = lambda fraction: None,
        interim: Callable[[int, Any], None] = lambda place, result: None,
    ) -> None:
        self.report, self.interim = report, interim
        self.stages = {name: Stage() for name in STAGES}
        self._lock = threading.Lock()

    def part(self, start: float, share: float) -> "Progress":
        """For work that is this part of the whole. Times still go to the same stages."""
        twin = copy.copy(self)
        twin.report = lambda fraction: self.report(start + share * fraction)
        return twin

    def silent(self) -> "Progress":
        """For work that is timed, and does not move the progress bar."""
        twin = copy.copy(self)
        twin.report = lambda fraction: None
        return twin

    @contextlib.contextmanager
    def timing(self, name: str, entered: int = 0) -> Iterator[Stage]:
        part, start = Stage(entered=entered), time.thread_time()
        yield part
        part.seconds = time.thread_time() - start
        self.add(name, part)

    def add(self, name: str, part: Stage) -> None:
        with self._lock:
            stage = self.stages.setdefault(name, Stage())
            stage.seconds += part.seconds
            stage.entered += part.entered
            stage.passed += part.passed

    def timings(self) -> str:
        lines = [f"{'stage':12}{'seconds':>9}{'entered':>13}{'passed':>13}{'rate':>9}"]
        for name, stage in self.stages.items():
            counts = f"{stage.entered:13,}{stage.passed:13,}{stage.passed / max(stage.entered, 1):9.2%}"
            lines.append(f"{name:12}{stage.seconds:9.3f}{counts if stage.entered else ''}")
        return "\n".join(lines)
