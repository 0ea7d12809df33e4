"""What a batch shows and saves while it runs."""

import threading
from collections.abc import Callable
from typing import Any

from hypsi.core.errors import warn
from hypsi.core.progress import Progress
from hypsi.run.console import log
from hypsi.run.job import Job, Outcome
from hypsi.run.query_files import QueryFiles


class Monitor:
    """Moves the progress bar, prints the notes, saves the files and adds up the stages. Threads share it."""

    def __init__(self, job: Job, files: QueryFiles, count: int, show: Callable[[float], None]) -> None:
        self._job, self._files, self._count, self._show = job, files, count, show
        self.totals = Progress()
        self._lock = threading.Lock()
        self._finished = 0
        self._noted: dict[int, int] = {}
        self._shares: dict[int, float] = {}

    def progress(self, number: int, queries_done: float) -> None:
        with self._lock:
            self._shares[number] = queries_done
            self._show((self._finished + sum(self._shares.values())) / self._count)

    def interim(self, number: int, result: Any) -> None:
        for saved in self._job.saved:
            if saved.interim:
                self._files.write(saved, number, saved.contents(result))
        self._note(number, self._job.method.notes(result))

    def query_done(self, outcome: Outcome) -> None:
        for saved, contents in zip(self._job.saved, outcome.files, strict=True):
            if not (saved.interim and outcome.number in self._noted):
                self._files.write(saved, outcome.number, contents)
        self._note(outcome.number, outcome.notes)
        for message in outcome.warnings:
            warn(message)
        for name, stage in outcome.stages.items():
            self.totals.add(name, stage)
        self._finished += 1
        self.progress(outcome.number, 0)
        with self._lock:
            del self._noted[outcome.number], self._shares[outcome.number]

    def _note(self, number: int, notes: list[str]) -> None:
        for note in notes[self._noted.get(number, 0) :]:
            log.info("%s", note)
        self._noted[number] = len(notes)
