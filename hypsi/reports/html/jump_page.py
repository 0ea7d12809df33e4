"""The page of `hypsi jump`: each hit's path along the alignment, in the colours of the rows it follows."""

from hypsi.align.jump_alignment import JumpAlignment
from hypsi.core.hits import Hit
from hypsi.io.text import counted, span
from hypsi.methods.jump.method import JumpResult
from hypsi.reports.html.family_parts import badges, colour, detail_row, family_page_start, table, table_row
from hypsi.reports.html.page import Page, text
from hypsi.reports.pairwise import hit_text
from hypsi.reports.views.jump import JUMP_HEADINGS, hit_cells


class JumpPage(Page):
    def begin(self) -> str:
        context = self.context
        subtitle = f"{context.database}: {counted(context.sequence_count, 'sequence')}"
        return family_page_start("Jumping alignment", subtitle)

    def query(self, result: JumpResult, number: int) -> str:
        model = result.model
        colours = {row: colour(rank) for rank, row in enumerate(model.numbers)}
        legend = "".join(
            f'<span><i style="background:{colours[row]}"></i>{row + 1} {text(name)}</span>'
            for row, name in zip(model.numbers, model.names, strict=True)
        )
        rows = [
            table_row(
                hit_cells(hit), _path(hit, model.width, colours), badges(hit.flags) + text(hit.description)
            )
            + detail_row(len(JUMP_HEADINGS) + 2, hit_text(hit, self.view.labels))
            for hit in result.hits
        ]
        hits = table(JUMP_HEADINGS, ("Rows followed", "Description"), rows) if rows else ""
        heading = f'<h2>{text(model.id)}</h2><p class="muted">{text(result)}</p>'
        return f'<section class="card">{heading}<p class="legend">{legend}</p>{hits}</section>\n'


def _path(hit: Hit, width: int, colours: dict[int, str]) -> str:
    assert isinstance(hit.alignment, JumpAlignment)
    bars = "".join(
        f'<rect x="{s.query_start}" width="{s.query_end - s.query_start}" height="1" fill="{colours[s.row]}">'
        f"<title>{text(s.row_id)}, columns {span(s.query_start, s.query_end)}</title></rect>"
        for s in hit.alignment.stretches
    )
    return f'<svg class="path" viewBox="0 0 {width} 1" preserveAspectRatio="none" role="img">{bars}</svg>'
