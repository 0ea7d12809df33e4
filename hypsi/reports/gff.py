"""The `gff` report: GFF3, for a genome browser.

Features lie on the query's contig if its place is known, or else on the contigs of targets whose place is
known, or else on the query protein itself.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from hypsi.core.locus import Locus, Segment
from hypsi.io.text import one_line, one_word
from hypsi.reports.evalue_text import machine_evalue
from hypsi.reports.report import Annotation, Report, Row
from hypsi.reports.summary import summary_cells

_RESERVED_IN_NAMES = re.compile(r"[^A-Za-z0-9.:^*$@!+_?|-]")
_RESERVED_IN_VALUES = re.compile(r"[%;=&,]")
# The summary's columns that a gene's own line repeats, and their names there.
_GENE_ATTRIBUTES = {
    "query": "Name",
    "locus_tag": "locus_tag",
    "description": "product",
    "target": "best_hit",
    "accession": "best_hit_accession",
    "title": "best_hit_title",
    "evalue": "best_hit_evalue",
    "notes": "best_hit_notes",
}


class GffReport(Report):
    suffix = ".gff"

    def begin(self) -> str:
        return "##gff-version 3\n" + "".join(f"# {line}\n" for line in self.context.provenance())

    def query(self, result: Any, number: int) -> str:
        annotation, key = self.view.annotation(result, self.context), f"query{number}"
        if annotation.query.locus is None and (
            placed := list(_on_targets(self.view.placed_rows(result), key))
        ):
            return "".join(placed)
        return "".join(_on_query(annotation, key))


def _on_query(annotation: Annotation, key: str) -> Iterator[str]:
    query, cells = annotation.query, summary_cells(annotation)
    attributes = {name: cells.get(column, "") for column, name in _GENE_ATTRIBUTES.items()}
    if (locus := query.locus) is None:
        place, whole = one_word(query.id), [Segment(0, len(query), ".")]
        yield from _lines(place, "polypeptide", whole, key, attributes)
    elif locus.is_gene:
        yield from _lines(locus.contig, "CDS", locus.segments, key, attributes, phase=locus.phase)
    elif annotation.best:
        # Most open reading frames are chance, so those without a hit are left out.
        yield from _lines(locus.contig, "ORF", locus.segments, key, attributes | {"product": ""})
    for count, row in enumerate(annotation.matches, 1):
        domain = row.domain
        start, end = domain.query_start, domain.query_end
        segments = locus.segments_of(start, end) if locus else [Segment(start, end, ".")]
        match = _match(row, row.hit, (domain.target_start, domain.target_end))
        match |= {"accession": row.accession, "query": one_word(query.id)}
        yield from _lines(
            locus.contig if locus else place, "protein_match", segments, f"{key}.{count}", match
        )


def _on_targets(rows: Iterable[tuple[Locus, Row]], key: str) -> Iterator[str]:
    for count, (locus, row) in enumerate(rows, 1):
        domain = row.domain
        match = _match(row, row.query, (domain.query_start, domain.query_end))
        match |= {"accession": row.query.accession, "frame": one_word(row.hit.id)}
        segments = locus.segments_of(domain.target_start, domain.target_end)
        yield from _lines(locus.contig, "protein_match", segments, f"{key}.{count}", match)


def _match(row: Row, matched: Any, span: tuple[int, int]) -> dict[str, str]:
    """`matched` is the side that does not lie on the contig, and `span` the part of it that is aligned."""
    domain = row.domain
    return {
        "Name": one_word(matched.id),
        "Target": f"{one_word(matched.id)} {span[0] + 1} {span[1]}",
        "Note": matched.description,
        "evalue": machine_evalue(domain.log_evalue),
        "identity": f"{100 * domain.identities / len(domain):.1f}",
        "flags": " ".join(row.hit.flags),
    }


def _lines(
    contig: str,
    kind: str,
    segments: Sequence[Segment],
    key: str,
    attributes: Mapping[str, str],
    phase: int | None = None,
) -> Iterator[str]:
    """A line for each segment. They are one feature, unless their order or strands are beyond GFF3."""
    is_one = all(_follows(*pair) for pair in pairwise(segments))
    for part, segment in enumerate(segments, 1):
        named = {"ID": key if is_one else f"{key}-part{part}", **attributes}
        text = ";".join(
            f"{name}={_escaped(_RESERVED_IN_VALUES, cell)}" for name, cell in named.items() if cell.strip()
        )
        place = (segment.start + 1, segment.end, attributes.get("evalue", "."), segment.strand)
        cells = (
            _escaped(_RESERVED_IN_NAMES, contig),
            "hypsi",
            kind,
            *place,
            "." if phase is None else phase,
            text,
        )
        yield "\t".join(map(str, cells)) + "\n"
        if phase is not None:
            phase = (phase - segment.length) % 3


def _follows(before: Segment, after: Segment) -> bool:
    is_onward = after.start >= before.end if before.strand == "+" else after.end <= before.start
    return before.strand == after.strand and is_onward


def _escaped(reserved: re.Pattern[str], text: str) -> str:
    return reserved.sub(lambda found: "".join(f"%{byte:02X}" for byte in found[0].encode()), one_line(text))
