"""The page of `hypsi features`: each hit's domains along its length, in the colour of the model's part."""

from hypsi.core.hits import Hit
from hypsi.core.sequence import split_header
from hypsi.io.text import span
from hypsi.methods.features.method import FeatureResult
from hypsi.reports.html.batch_page import OverviewRow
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
from hypsi.reports.views.features import HEADINGS, hit_cells, part_of


class FeaturePage(CardPage):
    title = "Feature model"

    def overview(self, result: FeatureResult) -> OverviewRow:
        length = max(part.msa.width for part in result.model.parts)
        return OverviewRow(result.model.id, "", length, next(iter(result.hits), None), len(result.hits))

    def card(self, result: FeatureResult) -> str:
        legend = "".join(
            f'<span><i style="background:{colour(n)}"></i>part {n + 1}, on '
            f"{text(split_header(part.msa.headers[0])[0])}</span>"
            for n, part in enumerate(result.model.parts)
        )
        rows = [
            table_row(hit_cells(hit), _domains(hit), description_cell(hit))
            + detail_row(len(HEADINGS) + 2, hit_text(hit, self.view.labels))
            for hit in result.hits
        ]
        hits = table(HEADINGS, ("Along the target", "Description"), rows) if rows else ""
        heading = f'<h2>{text(result.model.id)}</h2><p class="muted">{text(result)}</p>'
        return f'{heading}<p class="legend">{legend}</p>{hits}'


def _domains(hit: Hit) -> str:
    bars = "".join(
        f'<rect x="{d.target_start}" width="{d.target_end - d.target_start}" height="1" '
        f'fill="{colour(part_of(hit))}"><title>residues {span(d.target_start, d.target_end)}</title></rect>'
        for d in hit.domains
    )
    frame = f'class="path" viewBox="0 0 {hit.length} 1" preserveAspectRatio="none" role="img"'
    return f"<svg {frame}>{bars}</svg>"
