"""What the reports of `hypsi jump` show."""

import math
from collections.abc import Iterable
from typing import Any

from hypsi.align.jump_alignment import JumpAlignment
from hypsi.core.hits import Hit
from hypsi.io.text import one_word, span
from hypsi.methods.jump.method import JumpResult
from hypsi.reports.evalue_text import format_evalue
from hypsi.reports.json import hit_record
from hypsi.reports.report import Row, View
from hypsi.reports.table import hit_table

JUMP_HEADINGS = (
    "Target",
    "E-value",
    "Bits",
    "Score",
    "Ident",
    "Columns",
    "On target",
    "Length",
    "Domains",
    "Jumps",
)


def hit_cells(hit: Hit) -> tuple[str, ...]:
    """A cell for each of JUMP_HEADINGS."""
    best = hit.alignment
    assert isinstance(best, JumpAlignment)
    scores = (format_evalue(hit.log_evalue, 2), f"{hit.bit_score:.1f}", f"{best.raw_score:g}")
    spans = (span(best.query_start, best.query_end), span(best.target_start, best.target_end))
    counts = (hit.length, len(hit.domains), best.jumps)
    return (one_word(hit.id), *scores, f"{best.identities / len(best):.0%}", *spans, *map(str, counts))


class JumpView(View):
    def summary(self, result: JumpResult) -> str:
        heading = f"Alignment: {one_word(result.model.id)}\n{result}\n"
        return heading + hit_table(JUMP_HEADINGS, hit_cells, result.hits)

    def rows(self, result: JumpResult) -> Iterable[Row]:
        return (Row(result.model, hit, domain) for hit in result.hits for domain in hit.domains)

    def record(self, result: JumpResult) -> dict[str, Any]:
        model, scoring = result.model, result.model.scoring
        rows = [{"row": row + 1, "id": name} for row, name in zip(model.numbers, model.names, strict=True)]
        return {
            "id": model.id,
            "length": model.width,
            "depth": model.depth,
            "rows": rows,
            "matrix": scoring.matrix.name,
            "gap_open": scoring.gap_open,
            "gap_extend": scoring.gap_extend,
            "jump_cost": scoring.jump if scoring.jump < math.inf else None,
            "hits": [hit_record(hit, self.sides) for hit in result.hits],
        }
