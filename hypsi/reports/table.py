"""The `table` report: a line for each hit, to be read by eye."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from hypsi.core.hits import Hit
from hypsi.io.text import one_line, shortened
from hypsi.reports.report import Report

_DESCRIPTION_WIDTH = 70
# One very long identifier pushes its own line out, and not all the others.
_WIDEST_COLUMN = 40


class TableReport(Report):
    separator = "\n"

    def document(self, texts: Iterable[str]) -> Iterator[str]:
        """A head says how it was made. Without a query, it is empty."""
        for place, text in enumerate(texts):
            head = "" if place else "".join(f"# {line}\n" for line in self.context.provenance())
            yield head + self.separator + text

    def query(self, result: Any, number: int) -> str:
        return self.view.summary(result)


def aligned_table(rows: Sequence[Sequence[str]], indent: str = "") -> str:
    """The first column goes to the left, the last is free text, and the rest go to the right."""
    widths = [min(_WIDEST_COLUMN, max(map(len, column))) for column in zip(*rows, strict=True)]
    lines = (
        [name.ljust(widths[0]), *map(str.rjust, middle, widths[1:]), last] for name, *middle, last in rows
    )
    return "".join(indent + "  ".join(cells).rstrip() + "\n" for cells in lines)


def hit_table(headings: Sequence[str], cells: Callable[[Hit], Sequence[str]], hits: Sequence[Hit]) -> str:
    """After a blank line, with each hit's flags and description last. Nothing if there are no hits."""
    rows = [(*cells(hit), _flagged_description(hit)) for hit in hits]
    return "\n" + aligned_table([(*headings, "Description"), *rows]) if rows else ""


def _flagged_description(hit: Hit) -> str:
    return "".join(f"[{flag}] " for flag in hit.flags) + shortened(described(hit), _DESCRIPTION_WIDTH)


def described(named: Any) -> str:
    """The description of a hit or a profile, after its accession and clan if it has them."""
    names = " ".join(filter(None, (getattr(named, "accession", ""), getattr(named, "clan", ""))))
    return one_line(f"{names} {named.description}".strip() if names else named.description)
