"""Markup that the pages of `jump`, `scan`, `tile` and `features` share."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from hypsi.core.hits import Hit
from hypsi.reports.html.batch_page import BatchPage
from hypsi.reports.html.links import link_markup
from hypsi.reports.html.page import text
from hypsi.reports.table import described


class CardPage(BatchPage):
    """Each query is a card of plain markup. With scripts off, all cards show, one below the other."""

    styles, drawing = ("family.css",), "showCard"
    key = ""

    def card(self, result: Any) -> str:
        raise NotImplementedError

    def heading(self) -> str:
        return f"<h1>{self.title}</h1>"

    def frame(self) -> str:
        return '<div id="report" hidden></div>\n'

    def content(self, result: Any) -> str:
        key = self.key and f'<p class="legend">{self.key}</p>'
        card = f'<section class="card">{self.card(result)}{key}</section>'
        return f'<noscript class="card-of-query">{card}</noscript>\n'


def description_cell(hit: Hit, flags: Iterable[str] | None = None) -> str:
    """With the hit's own flags, unless others are given."""
    links = link_markup(getattr(hit, "accession", "") or hit.id)
    return badges(hit.flags if flags is None else flags) + text(described(hit)) + links


def colour(number: int) -> str:
    """Light enough for dark text. The golden angle keeps near numbers far apart in hue."""
    return f"hsl({(205 + 137.5 * number) % 360:.0f},62%,{(76, 68, 82)[number % 3]}%)"


def badges(flags: Iterable[str]) -> str:
    return "".join(f'<span class="badge">{text(flag)}</span>' for flag in flags)


def table_row(cells: Sequence[str], *markup: str, swatch: str = "") -> str:
    """A name, numbers, and then cells that are markup already."""
    key = f'<i style="background:{swatch}"></i>' if swatch else ""
    numbers = "".join(f'<td class="number">{text(cell)}</td>' for cell in cells[1:])
    return (
        f"<tr><td>{key}{text(cells[0])}</td>{numbers}{''.join(f'<td>{cell}</td>' for cell in markup)}</tr>\n"
    )


def table(headings: Sequence[str], last: Sequence[str], rows: Iterable[str]) -> str:
    numbers = "".join(f'<th class="number">{heading}</th>' for heading in headings[1:])
    head = f"<tr><th>{headings[0]}</th>{numbers}{''.join(f'<th>{heading}</th>' for heading in last)}</tr>"
    return f'<div class="scroll"><table><thead>{head}</thead><tbody>\n{"".join(rows)}</tbody></table></div>'


def detail_row(columns: int, alignments: str) -> str:
    folded = f"<details><summary>Alignment</summary><pre>{text(alignments.strip(chr(10)))}</pre></details>"
    return f'<tr class="detail"><td colspan="{columns}">{folded}</td></tr>\n'


def ruler(length: int, left: float, scale: float, top: float) -> str:
    """SVG ticks under a protein, at `scale` units a residue."""
    decade = 10 ** max(0, math.floor(math.log10(length / 10)))
    step = next(decade * factor for factor in (1, 2, 5, 10) if length <= 10 * decade * factor)
    marks = []
    for tick in sorted({1, *range(step, length - step // 3, step), length}):
        x = left + (tick - 0.5) * scale
        marks.append(f'<path class="grid" d="M{x:.1f} {top + 3}v6"/>')
        marks.append(f'<text x="{x:.1f}" y="{top + 22}" text-anchor="middle">{tick}</text>')
    return "".join(marks)
