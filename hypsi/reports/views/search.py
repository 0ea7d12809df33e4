"""What the reports of `hypsi search` show."""

import itertools
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, cast

from hypsi.align.chain import SIGNIFICANT_EVALUE
from hypsi.core.choices import EXCLUDED
from hypsi.core.hits import Hit
from hypsi.core.locus import Locus
from hypsi.core.options import inclusion_threshold
from hypsi.core.taxon import Taxon
from hypsi.io.text import counted, one_word, span
from hypsi.methods.iterate.result import SHORTLIST_NOTICE, Result
from hypsi.reports.closest import closest_relative
from hypsi.reports.evalue_text import format_evalue, machine_evalue
from hypsi.reports.json import hit_record, locus_record
from hypsi.reports.pairwise import BLAST_LABELS
from hypsi.reports.report import NOT_SIGNIFICANT, Annotation, ReportContext, Row, View
from hypsi.reports.table import described, hit_table

if TYPE_CHECKING:
    from hypsi.engine import Hits

_HEADINGS = (
    "Target",
    "E-value",
    "Bits",
    "Ident",
    "Query",
    "On target",
    "Length",
    "Domains",
    "Round",
    "Entry",
    "Weakest",
)
_STATISTICS = ("k", "h", "beta", "tilt")
_OF_A_HIT = (
    "included",
    "first_round",
    "entry_evalue",
    "entry_log_evalue",
    "path_evalue",
    "path_log_evalue",
    "choice",
    "evidence",
)


@dataclass
class SearchView(View):
    """`most_placed` cuts the hits that are drawn on a genome, where the result's own list is not cut."""

    most_placed: int | None = None
    labels = BLAST_LABELS
    summary_columns = ("entry_evalue", "path_evalue", "significant_hits")

    def summary(self, result: Result) -> str:
        query = result.searched_with
        title = f"{one_word(query.id)} {described(query)}".rstrip()
        state = f"round {result.number}" + (", converged" if result.converged else "")
        counts = f"{counted(len(query), 'position')}; {counted(len(result.hits), 'hit')} in {state}"
        counts += f"\n{SHORTLIST_NOTICE}" * result.shortlisted
        return f"Query: {title}\n{counts}\n" + hit_table(_HEADINGS, _cells, result.hits)

    def rows(self, result: Result) -> Iterable[Row]:
        query, hits = (
            result.searched_with,
            zip(result.hits, result.taxa or itertools.repeat(Taxon()), strict=False),
        )
        return (Row(query, hit, domain, taxon=taxon) for hit, taxon in hits for domain in hit.domains)

    def standard_table(self, result: Result) -> str | None:
        if isinstance(result.hits, tuple | list):
            return None
        # Imported here so that --help does not wait for the search engine.
        from hypsi.reports.array_table import standard_table

        return standard_table(cast("Hits", result.hits))

    def annotation(self, result: Result, context: ReportContext) -> Annotation:
        query, threshold = result.searched_with, inclusion_threshold(context.options)
        hits = [hit for hit in result.hits if hit.choice != EXCLUDED]
        cells: dict[str, object] = {"significant_hits": sum(hit.evalue < SIGNIFICANT_EVALUE for hit in hits)}
        if not hits:
            return Annotation(query, None, (), (), cells)
        best = closest_relative([hit for hit in hits if hit.evalue <= threshold] or hits[:1])
        for name, step in (("entry_evalue", best.entry_log_evalue), ("path_evalue", best.path_log_evalue)):
            cells[name] = "" if step is None else machine_evalue(step)
        rows = [Row(query, best, domain) for domain in best.domains]
        notes = (NOT_SIGNIFICANT,) * (best.evalue >= SIGNIFICANT_EVALUE) + best.flags
        return Annotation(query, rows[0], rows, notes, cells)

    def placed_rows(self, result: Result) -> Iterable[tuple[Locus, Row]]:
        for hit in itertools.islice(result.hits, self.most_placed):
            if locus := Locus.from_header(hit.id, hit.description):
                yield from ((locus, Row(result.searched_with, hit, domain)) for domain in hit.domains)

    def record(self, result: Result) -> dict[str, Any]:
        query = result.searched_with
        return {
            "id": query.id,
            "description": query.description,
            "length": len(query),
            **({"accession": query.accession} if query.accession else {}),
            **locus_record(query.locus),
            "converged": result.converged,
            "shortlisted": result.shortlisted,
            "rounds": [asdict(summary) for summary in result.rounds],
            "statistics": query.statistics
            and {name: getattr(query.statistics, name) for name in _STATISTICS},
            "hits": [hit_record(h, self.sides, *_OF_A_HIT, posteriors=True) for h in result.hits],
        }


def _cells(hit: Hit) -> tuple[str, ...]:
    best = hit.alignment
    scores = (format_evalue(hit.log_evalue, 2), f"{hit.bit_score:.1f}", f"{best.identities / len(best):.0%}")
    spans = (span(best.query_start, best.query_end), span(best.target_start, best.target_end))
    steps = (
        "-" if each is None else format_evalue(each, 2)
        for each in (hit.entry_log_evalue, hit.path_log_evalue)
    )
    counts = (hit.length, len(hit.domains), (hit.included and hit.first_round) or "-", *steps)
    return (one_word(hit.id), *scores, *spans, *map(str, counts))
