"""psiblast's -outfmt 6, 7, 10 and 20."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from hypsi.compat.psiblast.columns import ALL_COLUMNS
from hypsi.compat.psiblast.layout import Layout
from hypsi.compat.psiblast.names import Name
from hypsi.compat.psiblast.shown import Shown, Subject
from hypsi.core.hits import Alignment
from hypsi.io.text import PROGRAM_VERSION, one_line
from hypsi.profile.model import Profile
from hypsi.reports.tabular import table_text


class _Row(NamedTuple):
    query: Profile
    hit: Subject
    domain: Alignment
    name: Name


@dataclass
class TableLayout(Layout):
    """A row for each domain, and nothing else."""

    suffix = ".tsv"

    def round(self, shown: Shown, number: int) -> str:
        name = shown.name(number)
        rows = (_Row(shown.searched_with, hit, domain, name) for hit in shown.hits for domain in hit.domains)
        return table_text(rows, [ALL_COLUMNS[each] for each in self.output.columns], self.output.delimiter)


class HeadedLayout(TableLayout):
    """One line of column names above all rows."""

    def whole(self, texts: Iterable[str]) -> Iterator[str]:
        yield self.output.delimiter.join(self.output.columns) + "\n"
        yield from texts


class CommentedLayout(TableLayout):
    """Comment lines above each round's rows."""

    def round(self, shown: Shown, number: int) -> str:
        row_count = sum(len(hit.domains) for hit in shown.hits)
        labels = ", ".join(ALL_COLUMNS[name].label for name in self.output.columns)
        comments = [
            PROGRAM_VERSION,
            f"Iteration: {len(shown.rounds)}",
            f"Query: {shown.name(number).heading}",
            f"Database: {one_line(self.heading.database) or 'User specified sequence set (Input: )'}",
            *([f"Fields: {labels}"] if row_count else []),
            f"{row_count} hits found",
        ]
        return "".join(f"# {comment}\n" for comment in comments) + super().round(shown, number)

    def whole(self, texts: Iterable[str]) -> Iterator[str]:
        """As in psiblast, each round counts as a query."""
        count = 0
        for text in texts:
            count += text.count("\n# Iteration: ")
            yield text
        yield f"# BLAST processed {count} queries\n"
