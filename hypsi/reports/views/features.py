"""What the reports of `hypsi features` show."""

from collections.abc import Iterable
from typing import Any

from hypsi.core.hits import Hit
from hypsi.core.sequence import split_header
from hypsi.io.text import one_word, span
from hypsi.methods.features.method import FeatureResult
from hypsi.methods.features.model import FeatureAlignment
from hypsi.reports.evalue_text import format_evalue
from hypsi.reports.json import hit_record
from hypsi.reports.report import Row, View
from hypsi.reports.table import hit_table

HEADINGS = ("Target", "E-value", "Bits", "Ident", "Part", "States", "On target", "Length", "Domains")


def part_of(hit: Hit) -> int:
    assert isinstance(hit.alignment, FeatureAlignment)
    return hit.alignment.part


def hit_cells(hit: Hit) -> tuple[str, ...]:
    """A cell for each of HEADINGS."""
    best = hit.alignment
    scores = (format_evalue(hit.log_evalue, 2), f"{hit.bit_score:.1f}", f"{best.identities / len(best):.0%}")
    spans = (span(best.query_start, best.query_end), span(best.target_start, best.target_end))
    return (one_word(hit.id), *scores, str(part_of(hit) + 1), *spans, str(hit.length), str(len(hit.domains)))


class FeatureView(View):
    labels = ("Model", "Sbjct")

    def summary(self, result: FeatureResult) -> str:
        return f"Family: {one_word(result.model.id)}\n{result}\n" + hit_table(
            HEADINGS, hit_cells, result.hits
        )

    def rows(self, result: FeatureResult) -> Iterable[Row]:
        return (Row(result.model, hit, domain) for hit in result.hits for domain in hit.domains)

    def record(self, result: FeatureResult) -> dict[str, Any]:
        model = result.model
        parts = [
            {"states": part.msa.width, "rows": [split_header(header)[0] for header in part.msa.headers]}
            for part in model.parts
        ]
        hits = [hit_record(hit, self.sides) | {"part": part_of(hit) + 1} for hit in result.hits]
        named = {name: getattr(model, name) for name in ("id", "length", "members", "topology", "adaptation")}
        return named | {"parts": parts, "hits": hits}
