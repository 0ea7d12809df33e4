"""What the reports of `hypsi scan` show."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from hypsi.core.hits import Alignment, Hit
from hypsi.io.text import counted, one_word, span, title_of
from hypsi.methods.scan.result import Call, ScanResult
from hypsi.reports.evalue_text import format_evalue
from hypsi.reports.json import hit_record, score_record
from hypsi.reports.report import ReportContext, Row, View
from hypsi.reports.table import aligned_table, hit_table

CHAIN_HEADINGS = ("Domain", "Residues", "Columns", "Length", "E-value", "Bits", "Margin", "Runner-up")
FAMILY_HEADINGS = ("Family", "E-value", "Bits", "Residues", "Columns", "Length", "Domains")


def scan_summary(result: ScanResult) -> str:
    count = len(result.families)
    summary = f"{counted(len(result.protein), 'residue')}; {count:,} famil{'y' if count == 1 else 'ies'}"
    best = result.best
    if best is None:
        return summary
    summary += f"; the best is {one_word(best.family.id)}, "
    if best.runner_up is None:
        return summary + "with no rival on its stretch"
    return summary + f"{best.margin:.1f} bits above {one_word(best.runner_up.id)}"


def call_cells(call: Call) -> tuple[str, ...]:
    """A cell for each of CHAIN_HEADINGS."""
    domain = call.domain
    places = (span(call.start, call.end), span(domain.query_start, domain.query_end), str(call.family.length))
    rival = ("-", "-") if call.runner_up is None else (f"{call.margin:.1f}", one_word(call.runner_up.id))
    scores = (format_evalue(domain.log_evalue, 2), f"{domain.bit_score:.1f}")
    return (one_word(call.family.id), *places, *scores, *rival)


def family_cells(family: Hit) -> tuple[str, ...]:
    """A cell for each of FAMILY_HEADINGS."""
    best = family.alignment
    scores = (format_evalue(family.log_evalue, 2), f"{family.bit_score:.1f}")
    spans = (span(best.target_start, best.target_end), span(best.query_start, best.query_end))
    return (one_word(family.id), *scores, *spans, str(family.length), str(len(family.domains)))


@dataclass
class ScanView(View):
    """With `chain_only`, the rows are only the chain's domains, in order."""

    method: str
    chain_only: bool = False
    sides = ("family", "query")

    def summary(self, result: ScanResult) -> str:
        text = f"Query: {title_of(result.protein)}\n{scan_summary(result)}\n"
        if self.method == "features":
            text += f"Class: {one_word(result.best.family.id) if result.best else 'none'}\n"
        if result.chain:
            names = " > ".join(one_word(call.family.id) for call in result.chain)
            text += f"Chain: {names}{''.join(f' [{flag}]' for flag in result.flags)}\n\n"
            rows = [(*call_cells(call), ", ".join(call.flags)) for call in result.chain]
            text += aligned_table([(*CHAIN_HEADINGS, "Notes"), *rows])
        return text + hit_table(FAMILY_HEADINGS, family_cells, result.families)

    def hits(self, result: ScanResult) -> tuple[Hit, ...]:
        return result.families

    def rows(self, result: ScanResult) -> Iterable[Row]:
        if self.chain_only:
            return (Row(result.protein, call.family, _swapped(call.domain)) for call in result.chain)
        return (Row(result.protein, hit, _swapped(each)) for hit in result.families for each in hit.domains)

    def source(self, context: ReportContext) -> dict[str, Any]:
        return {
            "method": self.method,
            "library": {"name": context.database, "families": context.sequence_count},
        }

    def record(self, result: ScanResult) -> dict[str, Any]:
        protein, strength = result.protein, result.permutation_strength
        return {
            "id": protein.id,
            "description": protein.description,
            "length": len(protein),
            "best": result.best and _call_record(result.best),
            "flags": result.flags,
            "permutation_strength": strength and round(strength, 2),
            "chain": [_call_record(call) for call in result.chain],
            "hits": [hit_record(family, self.sides) for family in result.families],
        }


def _swapped(domain: Alignment) -> Alignment:
    """With the protein as the query."""
    pairs = [(f"query_{name}", f"target_{name}") for name in ("id", "start", "end", "row")]
    return replace(domain, **{a: getattr(domain, b) for pair in pairs for a, b in (pair, pair[::-1])})


def _call_record(call: Call) -> dict[str, Any]:
    return {
        "family": call.family.id,
        "index": call.family.index,
        "query_from": call.start + 1,
        "query_to": call.end,
        "family_from": call.domain.query_start + 1,
        "family_to": call.domain.query_end,
        **score_record(call.domain),
        "runner_up": call.runner_up and call.runner_up.id,
        "margin": call.margin and round(call.margin, 2),
        "flags": call.flags,
    }
