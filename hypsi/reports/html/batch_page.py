"""A page of queries. It opens on an overview if there are several, and draws one query at a time."""

import math
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from hypsi.align.chain import SIGNIFICANT_EVALUE
from hypsi.core.hits import Hit
from hypsi.io.spool import no_room
from hypsi.io.text import one_line
from hypsi.reports.evalue_text import format_evalue
from hypsi.reports.html.page import asset, page_end, page_start, script_data, text
from hypsi.reports.report import Report

_MEMORY_CHARACTERS, _PIECE_CHARACTERS = 16 << 20, 1 << 20
_LOG_EVALUE_LIMIT = 1e15  # JSON has no infinity
_DESCRIPTION_CHARACTERS = 300


class OverviewRow(NamedTuple):
    """Each of `spans` is a start, an end, a colour and maybe a name. `notes` qualify the `best` hit."""

    id: str
    description: str
    length: int
    best: Hit | None
    hits: int
    spans: Sequence[Sequence[Any]] = ()
    notes: Sequence[str] = ()
    passes_cutoff: bool = False


class BatchPage(Report):
    """A query's text is one line for the overview, and then its own content."""

    suffix = ".html"
    title = ""
    styles: tuple[str, ...] = ()
    scripts: tuple[str, ...] = ()
    # The function of those scripts that draws a query.
    drawing = ""

    def frame(self) -> str:
        """What stands below the overview, with the element "report" that holds a query."""
        raise NotImplementedError

    def heading(self) -> str:
        return ""

    def overview(self, result: Any) -> OverviewRow:
        raise NotImplementedError

    def content(self, result: Any) -> str:
        raise NotImplementedError

    def begin(self) -> str:
        origin, *command = self.context.provenance()
        made = text(origin) + "".join(f"<br><code>{text(each)}</code>" for each in command)
        start = page_start(self.title, "".join(map(asset, ("overview.css", *self.styles))))
        return f'{start}{self.heading()}<p class="made">{made}</p>\n{asset("overview.html")}{self.frame()}'

    def query(self, result: Any, number: int) -> str:
        data = script_data(_row_data(self.overview(result)))
        return f'<script type="application/json" class="row">{data}</script>\n{self.content(result)}'

    def end(self) -> str:
        return page_end()

    def document(self, texts: Iterable[str]) -> Iterator[str]:
        """All rows and the script come first, so a browser shows the overview while it reads the rest."""
        yield self.begin()
        with tempfile.SpooledTemporaryFile(
            _MEMORY_CHARACTERS, "w+", encoding="utf-8", errors="replace", newline=""
        ) as contents:
            for each in texts:
                row, _, content = each.partition("\n")
                try:
                    contents.write(content)
                except OSError as error:
                    raise no_room(error) from error
                yield row + "\n"
            code = "".join(map(asset, ("dom.js", "sorted_table.js", "overview.js", *self.scripts)))
            yield f'<script>\n"use strict";\n{code}startPage({self.drawing});\n</script>\n'
            contents.seek(0)
            while piece := contents.read(_PIECE_CHARACTERS):
                yield piece
        yield self.end()


def evalue_data(log_evalue: float) -> dict[str, Any]:
    """As it is shown, and as it is sorted."""
    bounded = max(-_LOG_EVALUE_LIMIT, min(_LOG_EVALUE_LIMIT, log_evalue))
    return {"evalue": format_evalue(log_evalue, 2), "log10": round(bounded / math.log(10), 6)}


def covered_spans(hits: Iterable[Hit]) -> list[tuple[int, int, str]]:
    """The parts of the query that significant domains cover."""
    limit, merged = math.log(SIGNIFICANT_EVALUE), list[tuple[int, int, str]]()
    spans = {
        (int(d.query_start), int(d.query_end)) for hit in hits for d in hit.domains if d.log_evalue < limit
    }
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            start, end = merged[-1][0], max(end, merged.pop()[1])
        merged.append((start, end, "#2583c4"))
    return merged


def _row_data(row: OverviewRow) -> dict[str, Any]:
    def named(each: Hit | OverviewRow) -> dict[str, str]:
        return {"id": each.id, "description": one_line(each.description[:_DESCRIPTION_CHARACTERS])}

    best = row.best
    return named(row) | {
        "length": row.length,
        "best": best and named(best) | evalue_data(best.log_evalue),
        "significant": row.passes_cutoff or bool(best and best.evalue < SIGNIFICANT_EVALUE),
        "hits": row.hits,
        "spans": row.spans,
        "notes": row.notes,
    }
