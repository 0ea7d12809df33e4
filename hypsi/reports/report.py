"""What every report is, what it is told about the run, and what it asks about a method's result."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hypsi.core.hits import Alignment, Hit
from hypsi.core.options import Options


@dataclass(frozen=True, kw_only=True)
class ReportContext:
    """The name and size of the database or library, and the search's options.

    BLAST XML names the first query before any result: `first_query` is its header and its length.
    `about` is what the method itself tells of the targets.
    """

    database: str = ""
    sequence_count: int = 0
    residue_count: int = 0
    options: Options = field(default_factory=Options)
    first_query: tuple[str, int] = ("", 0)
    about: Any = None


class Row(NamedTuple):
    """A line of a tabular report."""

    query: Any
    hit: Hit
    domain: Alignment


class View:
    """What a method's result shows. The layouts draw on nothing else."""

    # What JSON and alignments call the two sides of an Alignment. A label has five letters.
    sides, labels = ("query", "target"), ("Model", "Query")

    def summary(self, result: Any) -> str:
        """The heading and tables for a query."""
        raise NotImplementedError

    def record(self, result: Any) -> dict[str, Any]:
        """The query's object in JSON."""
        raise NotImplementedError

    def hits(self, result: Any) -> Sequence[Hit]:
        return result.hits

    def rows(self, result: Any) -> Iterable[Row]:
        raise NotImplementedError

    def source(self, context: ReportContext) -> dict[str, Any]:
        """What JSON says of the targets."""
        size = {"sequences": context.sequence_count, "residues": context.residue_count}
        return {"database": {"name": context.database, **size}}


@dataclass
class Report:
    """`query` keeps no state, so that workers can format queries in any order and a run can resume."""

    context: ReportContext
    view: View
    separator = ""
    suffix = ".txt"

    def begin(self) -> str:
        return ""

    def query(self, result: Any, number: int) -> str:
        """The text for query `number`, counted from 1."""
        raise NotImplementedError

    def end(self) -> str:
        return ""

    def document(self, texts: Iterable[str]) -> Iterator[str]:
        """The whole file in pieces, from the texts of all queries in order."""
        yield self.begin()
        for place, text in enumerate(texts):
            yield self.separator + text if place else text
        yield self.end()
