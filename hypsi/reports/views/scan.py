"""What the reports of `hypsi scan` show."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from hypsi.align.chain import SIGNIFICANT_EVALUE
from hypsi.core.hits import Alignment, Hit
from hypsi.io.text import counted, one_word, span, title_of
from hypsi.methods.scan.result import BELOW_CUTOFF, Call, FamilyHit, ScanResult
from hypsi.reports.evalue_text import format_evalue
from hypsi.reports.json import hit_record, locus_record, score_record
from hypsi.reports.report import NOT_SIGNIFICANT, Annotation, ReportContext, Row, View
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
    assert best.margin is not None
    rival = one_word(best.runner_up.id)
    if best.margin < 0:
        return (
            summary
            + f"by the sum of its domains; on its best stretch, {rival} has {-best.margin:.1f} bits more"
        )
    return summary + f"{best.margin:.1f} bits above {rival}"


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
    summary_columns = ("clan", "type", "domains", "domain_accessions")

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
            return _chain_rows(result)
        return (row for family in result.families for row in _rows(result, family))

    def annotation(self, result: ScanResult, context: ReportContext) -> Annotation:
        if result.best is None:
            return Annotation(result.protein, None, (), (), {})
        family = result.best.family
        is_weak = family.evalue >= SIGNIFICANT_EVALUE and not family.passes_cutoff
        cells = {
            "clan": family.clan,
            "type": family.curation.type,
            "domains": ";".join(map(_placed_name, result.chain)),
            "domain_accessions": ";".join(call.family.accession or "-" for call in result.chain)
            * any(call.family.accession for call in result.chain),
        }
        notes = (NOT_SIGNIFICANT,) * is_weak + family.flags
        return Annotation(result.protein, _rows(result, family)[0], _chain_rows(result), notes, cells)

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
            **locus_record(protein.locus),
            "best": result.best and _call_record(result.best),
            "flags": result.flags,
            "permutation_strength": strength and round(strength, 2),
            "chain": [_call_record(call) for call in result.chain],
            "hits": [hit_record(family, self.sides) | _curation_record(family) for family in result.families],
        }


def _rows(result: ScanResult, family: FamilyHit) -> list[Row]:
    hit = replace(family, domains=tuple(map(_swapped, family.domains)))
    return [Row(result.protein, hit, domain, family.accession) for domain in hit.domains]


def _chain_rows(result: ScanResult) -> list[Row]:
    """Their flags are those that the domains have in the chain."""
    hits = {call.family.index: call.family for call in result.chain}
    swapped = {index: _rows(result, family)[0].hit for index, family in hits.items()}
    return [
        Row(
            result.protein,
            replace(swapped[call.family.index], flags=call.flags),
            _swapped(call.domain),
            call.family.accession,
        )
        for call in result.chain
    ]


def _placed_name(call: Call) -> str:
    mark = f"({BELOW_CUTOFF})" * (BELOW_CUTOFF in call.flags)
    return f"{one_word(call.family.id)}:{span(call.start, call.end)}{mark}"


def _curation_record(family: FamilyHit) -> dict[str, Any]:
    curation = family.curation
    return {
        "accession": curation.accession or None,
        "clan": curation.clan or None,
        "type": curation.type or None,
        "cutoffs": {each.kind: [each.protein, each.domain] for each in curation.cutoffs},
        "passes_cutoff": family.passes_cutoff,
    }


def _swapped(domain: Alignment) -> Alignment:
    """With the protein as the query."""
    pairs = [(f"query_{name}", f"target_{name}") for name in ("id", "start", "end", "row")]
    return replace(domain, **{a: getattr(domain, b) for pair in pairs for a, b in (pair, pair[::-1])})


def _call_record(call: Call) -> dict[str, Any]:
    return {
        "family": call.family.id,
        "accession": call.family.accession or None,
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
