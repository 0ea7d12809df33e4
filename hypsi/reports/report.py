"""What every report is, what it is told about the run, and what it asks about a method's result."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hypsi.core.command_line import CommandLine
from hypsi.core.hits import Alignment, Hit
from hypsi.core.locus import Locus
from hypsi.core.options import Options
from hypsi.core.taxon import Taxon
from hypsi.core.version import __version__
from hypsi.io.text import one_line

# Marks a best hit whose E-value is too high to take a name from it.
NOT_SIGNIFICANT = "not-significant"


@dataclass(frozen=True, kw_only=True)
class ReportContext:
    """The name and size of the database or library, and the search's options.

    BLAST XML names the first query before any result: `first_query` is its header and its length.
    `about` is what the method itself tells of the targets. `prior` and `model` are those of the first query,
    if the method uses any.
    """

    database: str = ""
    sequence_count: int = 0
    residue_count: int = 0
    options: Options = field(default_factory=Options)
    first_query: tuple[str, int] = ("", 0)
    about: Any = None
    command: CommandLine | None = None
    prior: str | None = None
    model: str | None = None
    translates_queries: bool = False
    # What one of the targets is called, and what several are.
    unit: tuple[str, str] = ("sequence", "sequences")

    def provenance(self) -> list[str]:
        """How the report was made: one line of facts, and then the command if there was one."""
        size = f"{self.sequence_count:,} {self.unit[self.sequence_count != 1]}"
        size += f", {self.residue_count:,} residues" * bool(self.residue_count)
        ingredients = self.ingredients()
        command = [ingredients.pop("Command")] if self.command else []
        facts = [f"hypsi {__version__}", f"database {self.database} ({size})"]
        facts += [f"{name.lower()} {value}" for name, value in ingredients.items()]
        return list(map(one_line, ["; ".join(facts), *command]))

    def ingredients(self) -> dict[str, str]:
        """For a layout whose head has the version and the database already."""
        named = {"Prior": self.prior, "Model": self.model, "Command": self.command}
        return {name: str(value) for name, value in named.items() if value}


class Row(NamedTuple):
    """A line of a tabular report. The `accession` and the `taxon` are the hit's."""

    query: Any
    hit: Hit
    domain: Alignment
    accession: str = ""
    taxon: Taxon = Taxon()


class Annotation(NamedTuple):
    """What a query should be called. `best` names it, and `matches` are the domains to draw on it.

    `notes` qualify the best hit, and `cells` are those of the view's own `summary_columns`.
    """

    query: Any
    best: Row | None
    matches: Sequence[Row]
    notes: Sequence[str]
    cells: Mapping[str, object]


class View:
    """What a method's result shows. The layouts draw on nothing else."""

    # What JSON and alignments call the two sides of an Alignment. A label has five letters.
    sides, labels = ("query", "target"), ("Model", "Query")
    summary_columns: tuple[str, ...] = ()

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

    def standard_table(self, result: Any) -> str | None:
        """BLAST's twelve columns, if the view has a quicker way to them than its `rows`."""
        return None

    def annotation(self, result: Any, context: ReportContext) -> Annotation:
        raise NotImplementedError

    def placed_rows(self, result: Any) -> Iterable[tuple[Locus, Row]]:
        """The rows whose targets have a known place in a genome, with that place."""
        return ()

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
