"""What the reports of `hypsi search` show."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from hypsi.core.hits import Hit
from hypsi.io.text import counted, one_word, span, title_of
from hypsi.methods.iterate.result import SHORTLIST_NOTICE, Result
from hypsi.reports.evalue_text import format_evalue
from hypsi.reports.json import hit_record
from hypsi.reports.pairwise import BLAST_LABELS
from hypsi.reports.report import Row, View
from hypsi.reports.table import hit_table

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
)
_STATISTICS = ("k", "h", "beta", "tilt")
_OF_A_HIT = ("included", "first_round", "entry_evalue", "entry_log_evalue")


class SearchView(View):
    labels = BLAST_LABELS

    def summary(self, result: Result) -> str:
        query = result.searched_with
        state = f"round {result.number}" + (", converged" if result.converged else "")
        counts = f"{counted(len(query), 'position')}; {counted(len(result.hits), 'hit')} in {state}"
        counts += f"\n{SHORTLIST_NOTICE}" * result.shortlisted
        return f"Query: {title_of(query)}\n{counts}\n" + hit_table(_HEADINGS, _cells, result.hits)

    def rows(self, result: Result) -> Iterable[Row]:
        return (Row(result.searched_with, hit, domain) for hit in result.hits for domain in hit.domains)

    def record(self, result: Result) -> dict[str, Any]:
        query = result.searched_with
        return {
            "id": query.id,
            "description": query.description,
            "length": len(query),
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
    entry = "-" if hit.entry_log_evalue is None else format_evalue(hit.entry_log_evalue, 2)
    counts = (hit.length, len(hit.domains), (hit.included and hit.first_round) or "-", entry)
    return (one_word(hit.id), *scores, *spans, *map(str, counts))
