"""One call of the library: its keywords, its targets, its progress, and what its results remember of it."""

import dataclasses
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

from hypsi.api.queries import Queries, Reading
from hypsi.core.choices import CHOICE_OPTIONS
from hypsi.core.errors import OptionError, warn
from hypsi.core.options import Options
from hypsi.core.progress import Progress
from hypsi.core.targets import Targets
from hypsi.db.database import Database
from hypsi.db.selection import Selection, open_selected
from hypsi.io.choice_lists import as_entries
from hypsi.io.queries import NO_QUERY, Query
from hypsi.io.sequences.frames import Translation
from hypsi.io.source import AnyPath
from hypsi.methods.method import Method
from hypsi.reports.report import ReportContext
from hypsi.run.context import report_context
from hypsi.run.job import Job
from hypsi.run.local import run_locally

Found = TypeVar("Found")
AnyDatabase = Database | AnyPath | Mapping[str, Any]
_UNKNOWN_COUNT = 1 << 62


@dataclasses.dataclass(frozen=True)
class Origin:
    """How a result was made, for its reports. A pickled result leaves its `targets` behind."""

    context: ReportContext
    method: Method[Any]
    targets: Any

    def __reduce__(self) -> tuple[Any, ...]:
        return Origin, (self.context, self.method, None)


def origin_of(result: Any) -> Origin | None:
    return vars(result).get("_origin")


class Call:
    """`allowed` is the TypedDict of the call's keywords."""

    def __init__(self, keywords: Mapping[str, Any], allowed: type) -> None:
        if unknown := sorted(keywords.keys() - allowed.__annotations__.keys()):
            raise OptionError(f"no such option: {', '.join(unknown)}")
        given = _fields_of(Options, keywords)
        given.update({name: as_entries(given[name]) for name in CHOICE_OPTIONS if name in given})
        self.options = Options(**given)
        self.selection, self.reading = Selection.of(keywords), Reading(**_fields_of(Reading, keywords))
        self._listener: Callable[[float], object] | None = keywords.get("progress")
        self._lock, self._reported = threading.Lock(), 0.0

    def report(self, fraction: float) -> None:
        """The listener hears one thread at a time, and never a smaller fraction than before."""
        if self._listener is not None:
            with self._lock:
                self._reported = max(self._reported, min(float(fraction), 1.0))
                self._listener(self._reported)

    def opened(self, targets: AnyDatabase, method: Method[Any]) -> Any:
        if self.selection and _translation(method, targets).allows_proteins:
            raise OptionError("a list or taxon cannot select among frames; pack them with makedb first")
        if isinstance(targets, Mapping):
            targets = Database.from_records(targets)
        if isinstance(targets, Database) and self.selection:
            return open_selected(targets, self.selection)
        return targets if isinstance(targets, Targets) else method.open(os.fspath(targets))

    def query(self, given: Any, method: Method[Any], targets: AnyDatabase) -> Query:
        """With `translate`, the nucleotides must be the targets, since a contig gives many queries."""
        if self.options.translate and not _translation(method, targets).allows_proteins:
            raise OptionError(
                "translate needs the path of a nucleotide database here; search_many translates queries"
            )
        return self.reading.one(given)

    def result(self, method: Method[Found], query: Any, database: AnyDatabase) -> Found:
        targets = self.opened(database, method)
        found = finished(method.result(query, targets, Progress(self.report)), method, targets)
        self.report(1)
        return found

    def results(self, method: Method[Found], queries: Queries, database: AnyDatabase) -> Iterator[Found]:
        reading = dataclasses.replace(self.reading, translation=_translation(method, database))
        count, targets = (
            reading.count(queries, reads_file=self._listener is not None),
            self.opened(database, method),
        )
        taken, done, shares = 0, 0, dict[int, float]()

        def checked(read: Iterable[Query]) -> Iterator[tuple[int, Query]]:
            nonlocal taken
            for taken, query in enumerate(read, 1):
                method.check(query, f"query {taken}")
                yield taken, query

        def advance(number: int, queries_done: float) -> None:
            shares[number] = queries_done
            self.report((done + sum(shares.copy().values())) / (count or taken + 1))

        def each() -> Iterator[Found]:
            nonlocal done
            numbered = checked(reading.many(queries))
            for outcome in run_locally(
                numbered, _UNKNOWN_COUNT if count is None else count, targets, Job(method), advance
            ):
                done += 1
                advance(outcome.number, 0)
                del shares[outcome.number]
                yield finished(outcome.value, method, targets)
            self.report(1)

        return each()


def finished(result: Found, method: Method[Any], targets: Any) -> Found:
    """Gives the result's warnings, and lets it remember how it was made."""
    for message in method.warnings(result):
        warn(message)
    context = report_context(method, targets, getattr(result, "searched_with", NO_QUERY))
    vars(result)["_origin"] = Origin(context, method, targets)
    return result


def _fields_of(kind: Any, keywords: Mapping[str, Any]) -> dict[str, Any]:
    return {field.name: keywords[field.name] for field in dataclasses.fields(kind) if field.name in keywords}


def _translation(method: Method[Any], targets: AnyDatabase) -> Translation:
    if isinstance(targets, Targets | Mapping):
        return Translation.of(method.options)
    return method.translation(os.fspath(targets))
