"""What is done with each query, wherever it runs, and what comes back."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from hypsi.core.progress import Progress, Stage
from hypsi.io.queries import Query, length_of
from hypsi.methods.method import Method, Sharing
from hypsi.reports.report import Report

# Queries with their numbers, from 1.
Group = Sequence[tuple[int, Query]]
# The pieces of each file, by what its name adds to the query's path. Mostly that is nothing.
Contents = Mapping[str, Iterable[bytes]]


class Saved(NamedTuple):
    """A file for each query. `suffix` ends its name in a folder, and `interim` saves it after every round.

    With `around`, all queries share one file, between these two texts.
    """

    path: str
    suffix: str
    contents: Callable[[Any], Contents]
    interim: bool = False
    around: tuple[str, str] | None = None


class Outcome(NamedTuple):
    """A finished query. `value` is its text, or its result if the job has no report."""

    number: int
    value: Any
    notes: list[str]
    warnings: list[str]
    files: list[Contents]
    stages: dict[str, Stage]


@dataclass(frozen=True)
class Job:
    method: Method[Any]
    report: Report | None = None
    saved: Sequence[Saved] = ()

    def with_threads(self, threads: int) -> "Job":
        return replace(
            self, method=replace(self.method, options=replace(self.method.options, threads=threads))
        )

    def groups(self, queries: Iterable[tuple[int, Query]], sharing: Sharing) -> Iterator[Group]:
        group, residues = [], 0
        for number, query in queries:
            group.append((number, query))
            residues += length_of(query)
            if len(group) >= sharing.queries or residues >= sharing.residues:
                yield group
                group, residues = [], 0
        if group:
            yield group

    def run(self, group: Group, targets: Any, progress: Progress) -> Iterator[Outcome]:
        """The last outcome has the whole group's stages."""
        method, results = self.method, self.method.results([query for _, query in group], targets, progress)
        for (number, _), result in zip(group, results, strict=True):
            yield Outcome(
                number,
                self.report.query(result, number) if self.report else result,
                method.notes(result),
                method.warnings(result),
                [saved.contents(result) for saved in self.saved],
                progress.stages if number == group[-1][0] else {},
            )


def evenly(sharing: Sharing, count: int, takers: int) -> Sharing:
    """Groups of one size, in a number that keeps all takers busy to the end."""
    waves = max(1, -(-count // (sharing.queries * takers)))
    return sharing._replace(queries=max(1, -(-count // (waves * takers))))
