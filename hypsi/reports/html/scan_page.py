"""The page of `hypsi scan`: a domain diagram for each query."""

from hypsi.io.text import span
from hypsi.methods.scan.result import Call, ScanResult
from hypsi.reports.evalue_text import format_evalue
from hypsi.reports.html.batch_page import OverviewRow
from hypsi.reports.html.family_parts import (
    CardPage,
    badges,
    colour,
    description_cell,
    detail_row,
    ruler,
    table,
    table_row,
)
from hypsi.reports.html.page import text
from hypsi.reports.pairwise import hit_text
from hypsi.reports.views.scan import (
    CHAIN_HEADINGS,
    FAMILY_HEADINGS,
    call_cells,
    family_cells,
    scan_summary,
)

_WIDTH, _MARGIN, _TOP, _BOTTOM = 1160, 20, 6, 38
_LETTER_WIDTH = 8
# An end is drawn broken where more than this part of the family is missing beyond it.
_MISSING = 0.2


class ScanPage(CardPage):
    title = "Domain architecture"
    key = "A broken end marks a domain that lacks that end of its family."

    def overview(self, result: ScanResult) -> OverviewRow:
        protein, best = result.protein, result.best.family if result.best else None
        spans = [(int(call.start), int(call.end), _fill(call), call.family.id) for call in result.chain]
        notes = list(dict.fromkeys((*(best.flags if best else ()), *result.flags)))
        row = OverviewRow(
            protein.id, protein.description, len(protein), best, len(result.families), spans, notes
        )
        return row._replace(passes_cutoff=bool(best and best.passes_cutoff))

    def card(self, result: ScanResult) -> str:
        protein = result.protein
        parts = [
            f"<h2>{text(protein.id)} {badges(result.flags)}</h2><p>{text(protein.description)}</p>",
            f'<p class="muted">{text(scan_summary(result))}</p>',
        ]
        if result.chain:
            rows = [
                table_row(call_cells(call), description_cell(call.family, call.flags), swatch=_fill(call))
                for call in result.chain
            ]
            parts += [_diagram(result), table(CHAIN_HEADINGS, ["Description"], rows)]
        if result.families:
            rows = [
                table_row(family_cells(family), description_cell(family))
                + detail_row(len(FAMILY_HEADINGS) + 1, hit_text(family, self.view.labels))
                for family in result.families
            ]
            families = table(FAMILY_HEADINGS, ["Description"], rows)
            parts.append(
                f"<details><summary>Every family found, with alignments</summary>{families}</details>"
            )
        return "".join(parts)


def _fill(call: Call) -> str:
    return colour(call.family.index)


def _diagram(result: ScanResult) -> str:
    length = len(result.protein)
    scale, middle = (_WIDTH - 2 * _MARGIN) / length, (_TOP + _BOTTOM) / 2
    shapes = [f'<path class="backbone" d="M{_MARGIN} {middle}H{_WIDTH - _MARGIN}"/>']
    shapes += [
        _domain(call, _MARGIN + call.start * scale, _MARGIN + call.end * scale) for call in result.chain
    ]
    shapes.append(ruler(length, _MARGIN, scale, _BOTTOM))
    label = text("Domains in order: " + ", ".join(call.family.id for call in result.chain))
    frame = f'class="diagram" viewBox="0 0 {_WIDTH} {_BOTTOM + 26}" role="img" aria-label="{label}"'
    return f'<div class="scroll"><svg {frame}>{"".join(shapes)}</svg></div>'


def _domain(call: Call, left: float, right: float) -> str:
    domain, family = call.domain, call.family
    inset, height = min(6.0, (right - left) / 3), _BOTTOM - _TOP

    def end(sign: int, missing: int) -> str:
        """Down the right end for a sign of 1, and up the left end for -1."""
        across, along = sign * inset, sign * height
        if missing > _MISSING * family.length:
            return f"l{across:.1f} {along / 6:.2f} {-across:.1f} {along / 6:.2f}" * 3
        corners = f"q{across:.1f} 0 {across:.1f} {across:.1f}", f"q0 {across:.1f} {-across:.1f} {across:.1f}"
        return f"v{along - 2 * across:.1f}".join(corners)

    outline = (
        f"M{left + inset:.1f} {_TOP}H{right - inset:.1f}{end(1, family.length - domain.query_end)}"
        f"H{left + inset:.1f}{end(-1, domain.query_start)}Z"
    )
    hint = (
        f"{family.id}: residues {span(call.start, call.end)}, columns "
        f"{span(domain.query_start, domain.query_end)} of {family.length}, "
        f"E {format_evalue(domain.log_evalue, 2)}"
    )
    shape = f'<path class="domain" d="{outline}" fill="{_fill(call)}"><title>{text(hint)}</title></path>'
    room = int((right - left - 2 * inset) / _LETTER_WIDTH)
    if room < min(3, len(family.id)):
        return shape
    name = family.id if len(family.id) <= room else family.id[: room - 1] + "…"
    place = f'x="{(left + right) / 2:.1f}" y="{(_TOP + _BOTTOM) / 2 + 4.5}" text-anchor="middle"'
    return f'{shape}<text class="name" {place}>{text(name)}</text>'
