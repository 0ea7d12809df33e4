"""The `summary` report: a tab-separated table with a heading, and one row for every query."""

from typing import Any

from hypsi.io.text import one_line, one_word
from hypsi.reports.evalue_text import machine_evalue
from hypsi.reports.report import Annotation, Report
from hypsi.reports.tabular import as_text, percent_covered

_OF_THE_QUERY = ("query", "locus_tag", "contig", "start", "end", "strand", "length", "description")
_OF_THE_HIT = (
    *("target", "accession", "title", "evalue", "bitscore"),
    *("identity", "query_coverage", "target_coverage", "notes"),
)


class SummaryReport(Report):
    suffix = ".tsv"

    def begin(self) -> str:
        return "\t".join(self._names) + "\n"

    def query(self, result: Any, number: int) -> str:
        cells = summary_cells(self.view.annotation(result, self.context))
        return "\t".join(_for_spreadsheets(cells.get(name, "")) for name in self._names) + "\n"

    @property
    def _names(self) -> tuple[str, ...]:
        return (*_OF_THE_QUERY, *_OF_THE_HIT, *self.view.summary_columns)


def _for_spreadsheets(cell: str) -> str:
    """A leading quote would make a reader join cells. A strand's lone + or - is no formula."""
    if cell.startswith('"'):
        return "'" + cell
    return cell if cell in ("+", "-") else as_text(cell)


def summary_cells(annotation: Annotation) -> dict[str, str]:
    """By the name of their column. What does not apply is left out."""
    query, best = annotation.query, annotation.best
    cells: dict[str, object] = {
        "query": one_word(query.id),
        "length": len(query),
        "description": query.description,
    }
    if locus := query.locus:
        cells |= {"locus_tag": locus.locus_tag, "contig": locus.contig, "strand": locus.strand}
        cells |= {"start": locus.start + 1, "end": locus.end}
    if best:
        hit, domain = best.hit, best.domain
        cells |= {
            "target": one_word(hit.id),
            "accession": best.accession,
            "title": hit.description,
            "evalue": machine_evalue(hit.log_evalue),
            "bitscore": f"{hit.bit_score:.1f}",
            "identity": f"{100 * domain.identities / len(domain):.1f}",
            "query_coverage": percent_covered(
                [(d.query_start, d.query_end) for d in hit.domains], len(query)
            ),
            "target_coverage": percent_covered(
                [(d.target_start, d.target_end) for d in hit.domains], hit.length
            ),
            "notes": ",".join(annotation.notes),
        }
    return {name: one_line(str(cell)) for name, cell in {**cells, **annotation.cells}.items()}
