"""The page of `hypsi jump`: each hit's path along the alignment, in the colours of the rows it follows."""

from hypsi.align.jump_alignment import JumpAlignment
from hypsi.core.hits import Hit
from hypsi.io.text import span
from hypsi.methods.jump.method import JumpResult
from hypsi.reports.html.batch_page import OverviewRow, covered_spans
from hypsi.reports.html.family_parts import (
    CardPage,
    colour,
    description_cell,
    detail_row,
    table,
    table_row,
)
from hypsi.reports.html.page import text
from hypsi.reports.pairwise import hit_text
from hypsi.reports.views.jump import JUMP_HEADINGS, hit_cells


class JumpPage(CardPage):
    title = "Jumping alignment"

    def overview(self, result: JumpResult) -> OverviewRow:
        hits = result.hits
        return OverviewRow(
            result.model.id, "", result.model.width, next(iter(hits), None), len(hits), covered_spans(hits)
        )

    def card(self, result: JumpResult) -> str:
        model = result.model
        colours = {row: colour(rank) for rank, row in enumerate(model.numbers)}
        legend = "".join(
            f'<span><i style="background:{colours[row]}"></i>{row + 1} {text(name)}</span>'
            for row, name in zip(model.numbers, model.names, strict=True)
        )
        rows = [
            table_row(hit_cells(hit), _path(hit, model.width, colours), description_cell(hit))
            + detail_row(len(JUMP_HEADINGS) + 2, hit_text(hit, self.view.labels))
            for hit in result.hits
        ]
        hits = table(JUMP_HEADINGS, ("Rows followed", "Description"), rows) if rows else ""
        heading = f'<h2>{text(model.id)}</h2><p class="muted">{text(result)}</p>'
        return f'{heading}<p class="legend">{legend}</p>{hits}'


def _path(hit: Hit, width: int, colours: dict[int, str]) -> str:
    assert isinstance(hit.alignment, JumpAlignment)
    bars = "".join(
        f'<rect x="{s.query_start}" width="{s.query_end - s.query_start}" height="1" fill="{colours[s.row]}">'
        f"<title>{text(s.row_id)}, columns {span(s.query_start, s.query_end)}</title></rect>"
        for s in hit.alignment.stretches
    )
    return f'<svg class="path" viewBox="0 0 {width} 1" preserveAspectRatio="none" role="img">{bars}</svg>'
