"""The page of `hypsi tile`: each element in the shape of its kind and the colour of its source."""

import itertools

from hypsi.io.text import span
from hypsi.methods.tile.result import KINDS, Tile, TileResult
from hypsi.reports.html.batch_page import OverviewRow, covered_spans
from hypsi.reports.html.family_parts import (
    CardPage,
    badges,
    colour,
    description_cell,
    ruler,
    table,
    table_row,
)
from hypsi.reports.html.page import text
from hypsi.reports.views.tile import (
    SOURCE_HEADINGS,
    TILE_HEADINGS,
    odd_step,
    source_cells,
    tile_cells,
    tile_summary,
    vote_blocks,
)

_WIDTH, _LEFT, _RIGHT = 1160, 50, 20
_TILES, _VOTES, _RULER = 34, 68, 82


class TilePage(CardPage):
    title = "Tiling"
    key = "A rounded box is a helix, an arrow a strand, and a bar a coil."

    def overview(self, result: TileResult) -> OverviewRow:
        protein, hits = result.protein, result.hits
        best = next(iter(hits), None)
        return OverviewRow(
            protein.id, protein.description, len(protein), best, len(hits), covered_spans(hits), result.flags
        )

    def card(self, result: TileResult) -> str:
        protein, fills = result.protein, {hit.index: colour(rank) for rank, hit in enumerate(result.hits)}
        parts = [
            f"<h2>{text(protein.id)} {badges(result.flags)}</h2><p>{text(protein.description)}</p>",
            f'<p class="muted">{text(tile_summary(result))}</p>',
        ]
        if result.tiles:
            sources = [
                table_row(source_cells(hit), description_cell(hit), swatch=fills[hit.index])
                for hit in result.hits
            ]
            tiles = [
                table_row(tile_cells(t), odd_step(t), f"<pre>{text(t)}</pre>", swatch=fills[t.target_index])
                for t in result.tiles
            ]
            parts += [
                _diagram(result, fills),
                table(SOURCE_HEADINGS, ["Description"], sources),
                "<details><summary>Every tile</summary>",
                table(TILE_HEADINGS, ["Step", "Alignment"], tiles) + "</details>",
                f"<details><summary>The vote</summary><pre>{text(vote_blocks(result))}</pre></details>",
            ]
        return "".join(parts)


def _diagram(result: TileResult, fills: dict[int, str]) -> str:
    length = len(result.protein)
    scale = (_WIDTH - _LEFT - _RIGHT) / length
    shapes = [f'<text y="{y + 4}">{name}</text>' for name, y in (("Tiles", _TILES), ("Vote", _VOTES))]
    shapes.append(f'<path class="grid" d="M{_LEFT} {_TILES}H{_WIDTH - _RIGHT}"/>')
    for tile in result.tiles:
        left, right = _LEFT + tile.query_start * scale, _LEFT + tile.query_end * scale
        shapes.append(_element(tile.kind, left, right, _TILES, 13, fills[tile.target_index], _hint(tile)))
        if step := odd_step(tile):
            shapes.append(f'<path class="domain" d="M{left:.1f} 4V{_TILES}"/>')
            shapes.append(f'<text x="{left + 3:.1f}" y="14">{step}</text>')
    start = 0
    for state, run in itertools.groupby(result.secondary_structure):
        end = start + len(list(run))
        if kind := KINDS.get(state):
            ends = _LEFT + start * scale, _LEFT + end * scale
            shapes.append(_element(kind, *ends, _VOTES, 7, "#d5d9e0", f"{kind}, residues {span(start, end)}"))
        start = end
    label = text("Tiles from " + ", ".join(hit.id for hit in result.hits))
    frame = f'class="diagram" viewBox="0 0 {_WIDTH} {_RULER + 26}" role="img" aria-label="{label}"'
    return (
        f'<div class="scroll"><svg {frame}>{"".join(shapes)}{ruler(length, _LEFT, scale, _RULER)}</svg></div>'
    )


def _hint(tile: Tile) -> str:
    ours, theirs = span(tile.query_start, tile.query_end), span(tile.target_start, tile.target_end)
    return f"{tile.kind}, residues {ours}: element {tile.element + 1} of {tile.target_id}, {theirs}"


def _element(kind: str, left: float, right: float, middle: float, half: float, fill: str, hint: str) -> str:
    paint, title = f'class="domain" fill="{fill}"', f"<title>{text(hint)}</title>"
    if kind == "strand":
        neck = max(left, right - half)
        side = [(left, 0.55), (neck, 0.55), (neck, 1)]
        corners = [*side, (right, 0), *((x, -y) for x, y in reversed(side))]
        points = " ".join(f"{x:.1f},{middle + y * half:.1f}" for x, y in corners)
        return f'<polygon {paint} points="{points}">{title}</polygon>'
    half, radius = (half, half / 2) if kind == "helix" else (half / 4, 0)
    box = f'x="{left:.1f}" y="{middle - half}" width="{right - left:.1f}" height="{2 * half}" rx="{radius}"'
    return f"<rect {paint} {box}>{title}</rect>"
