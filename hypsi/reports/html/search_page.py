"""The search report as a page. Each query is a block of JSON, and the page's script draws the chosen one."""

import math
from typing import Any

from hypsi.core.hits import Alignment, Hit
from hypsi.core.taxon import Taxon
from hypsi.methods.iterate.result import Result
from hypsi.reports.evalue_text import format_evalue
from hypsi.reports.html.page import Page, asset, page_end, page_start, script_data, text
from hypsi.reports.profile_view import LETTER_COLOURS, gap_costs, logo_stacks

_SCRIPTS = ("dom.js", "alignments.js", "tracks.js", "table.js", "taxa.js", "report.js")
# A posterior travels as one letter: "a" is 0%, and each next letter is 5% more.
_POSTERIOR_LETTERS = bytes(ord("a") + min(percent, 100) // 5 for percent in range(256))
_HITS_WITHOUT_SCRIPTS = 20
_LOG_EVALUE_LIMIT = 1e15  # JSON has no infinity


class SearchPage(Page):
    def begin(self) -> str:
        context = self.context
        run = {
            "database": context.database,
            "sequences": context.sequence_count,
            "residues": context.residue_count,
            "letterColours": LETTER_COLOURS,
        }
        return (
            page_start("Search report", asset("report.css"))
            + asset("report.html")
            + f'<script type="application/json" id="run">{script_data(run)}</script>\n'
        )

    def query(self, result: Result, number: int) -> str:
        name, count = text(result.searched_with.id), len(result.hits)
        best = "".join(
            f"<li>{text(hit.id)}, E-value {format_evalue(hit.log_evalue, 2)}</li>"
            for hit in result.hits[:_HITS_WITHOUT_SCRIPTS]
        )
        return (
            f'<script type="application/json" class="query" data-name="{name}" data-hits="{count}">'
            f"{script_data(_query_data(result))}</script>\n"
            f"<noscript><h3>{name}: {count} hits</h3><ol>{best}</ol></noscript>\n"
        )

    def end(self) -> str:
        return page_end('"use strict";\n' + "".join(map(asset, _SCRIPTS)))


def _query_data(result: Result) -> dict[str, Any]:
    profile = result.searched_with
    costs = gap_costs(profile)
    taxa = result.taxa or [Taxon()] * len(result.hits)
    places = {taxon: place for place, taxon in enumerate(dict.fromkeys(filter(any, taxa)))}
    return {
        "id": profile.id,
        "description": profile.description,
        "sequence": profile.sequence,
        "converged": result.converged,
        "rounds": [[each.number, each.included, each.new, each.lost] for each in result.rounds],
        "logo": [[[letter, round(bits, 2)] for letter, bits in stack] for stack in logo_stacks(profile)],
        "insertion": costs.insertion.round(1).tolist(),
        "deletion": costs.deletion.round(1).tolist(),
        "symmetric": costs.symmetric,
        "uniform": round(costs.uniform, 1),
        "taxa": [[taxon.name or f"taxon {taxon.id}", taxon.id, taxon.group] for taxon in places],
        "hits": [
            _hit_data(hit) | {"taxon": places.get(taxon)}
            for hit, taxon in zip(result.hits, taxa, strict=True)
        ],
    }


def _hit_data(hit: Hit) -> dict[str, Any]:
    entry = hit.entry_log_evalue
    return {
        "id": hit.id,
        "description": hit.description,
        "length": int(hit.length),
        "included": bool(hit.included),
        "round": hit.first_round,
        "entry": None if entry is None else [format_evalue(entry, 2), entry],
        "flags": hit.flags,
        "domains": [_domain_data(domain) for domain in hit.domains],
    }


def _domain_data(domain: Alignment) -> dict[str, Any]:
    log_evalue = max(-_LOG_EVALUE_LIMIT, min(_LOG_EVALUE_LIMIT, domain.log_evalue))
    return {
        "evalue": format_evalue(domain.log_evalue, 2),
        "log10": round(log_evalue / math.log(10), 6),
        "bits": round(float(domain.bit_score), 1),
        "identity": round(100 * domain.identities / max(1, len(domain))),
        "query": [int(domain.query_start), int(domain.query_end)],
        "target": [int(domain.target_start), int(domain.target_end)],
        "rows": [domain.query_row, domain.midline, domain.target_row],
        "posteriors": domain.posteriors.translate(_POSTERIOR_LETTERS).decode(),
    }
