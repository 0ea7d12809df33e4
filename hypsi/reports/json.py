"""The `json` report: one document, with a line for each query. Positions count from 1, ends included."""

import json
from typing import Any

from hypsi.align.jump_alignment import JumpAlignment, Stretch
from hypsi.core.hits import Alignment, Hit
from hypsi.core.locus import Locus
from hypsi.core.version import __version__
from hypsi.reports.evalue_text import machine_evalue
from hypsi.reports.report import Report


class JsonReport(Report):
    separator, suffix = ",", ".json"

    def begin(self) -> str:
        context = self.context
        head = {
            "program": "hypsi",
            "version": __version__,
            "command": context.command and str(context.command),
        }
        head |= {"prior": context.prior, "model": context.model, **self.view.source(context)}
        return json.dumps(head).removesuffix("}") + ', "queries": ['

    def query(self, result: Any, number: int) -> str:
        record = self.view.record(result)
        return "\n" + json.dumps(record, allow_nan=False, default=lambda numpy_value: numpy_value.item())

    def end(self) -> str:
        return "\n]}\n"


def score_record(domain: Alignment | Hit) -> dict[str, float]:
    # The last bits of a score depend on the instruction set, and mean nothing.
    return {
        "evalue": float(machine_evalue(domain.log_evalue, 4)),
        "log_evalue": round(domain.log_evalue, 3),
        "bit_score": round(domain.bit_score, 2),
    }


def locus_record(locus: Locus | None) -> dict[str, Any]:
    """Nothing for a query whose place in a genome is unknown."""
    if locus is None:
        return {}
    place = {"contig": locus.contig, "start": locus.start + 1, "end": locus.end, "strand": locus.strand}
    return {"locus": {**place, "locus_tag": locus.locus_tag}}


def hit_record(hit: Hit, sides: tuple[str, str], *more: str, posteriors: bool = False) -> dict[str, Any]:
    """`more` names further attributes of the hit."""
    named = {name: getattr(hit, name) for name in ("id", "description", "index", "length", *more, "flags")}
    domains = [
        domain_record(domain, sides) | ({"posteriors": list(domain.posteriors)} if posteriors else {})
        for domain in hit.domains
    ]
    return named | score_record(hit) | {"domains": domains}


def domain_record(domain: Alignment, sides: tuple[str, str]) -> dict[str, Any]:
    record = {
        **score_record(domain),
        **_spans(domain, *sides),
        **{name: getattr(domain, name) for name in ("identities", "positives", "gaps", "evidence")},
        f"{sides[0]}_row": domain.query_row,
        "midline": domain.midline,
        f"{sides[1]}_row": domain.target_row,
    }
    if not isinstance(domain, JumpAlignment):
        return record
    stretches = [{"row": s.row + 1, "row_id": s.row_id, **_spans(s, *sides)} for s in domain.stretches]
    return record | {"raw_score": round(domain.raw_score, 6), "jumps": domain.jumps, "stretches": stretches}


def _spans(part: Alignment | Stretch, query: str, target: str) -> dict[str, int]:
    return {
        f"{query}_from": part.query_start + 1,
        f"{query}_to": part.query_end,
        f"{target}_from": part.target_start + 1,
        f"{target}_to": part.target_end,
    }
