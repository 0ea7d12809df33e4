"""The search report as a page. Each query is a block of JSON, and the page's script draws the chosen one."""

import re
from collections import defaultdict
from typing import Any

from hypsi.core.choices import EXCLUDED, FORCED, WHOLE
from hypsi.core.hits import Alignment, Hit
from hypsi.core.taxon import Taxon
from hypsi.db.blast.identifiers import Identifiers
from hypsi.db.lookup import entries_naming
from hypsi.io.text import one_line, one_word
from hypsi.methods.iterate.result import SHORTLIST_NOTICE, Result
from hypsi.profile.logo import LETTER_COLOURS
from hypsi.reports.evalue_text import format_evalue
from hypsi.reports.html.batch_page import BatchPage, OverviewRow, covered_spans, evalue_data
from hypsi.reports.html.links import SITES, links_of
from hypsi.reports.html.next_command import next_command
from hypsi.reports.html.page import asset, script_data, text
from hypsi.reports.profile_view import gap_costs, logo_stacks

# A posterior travels as one letter: "a" is 0%, and each next letter is 5% more.
_POSTERIOR_LETTERS = bytes(ord("a") + min(percent, 100) // 5 for percent in range(256))
_HITS_WITHOUT_SCRIPTS = 20
_LONGEST_STEM = 60
_GENUS = re.compile(r"(?:Candidatus )?[A-Z][a-z]+(?= )")
_VIRUS = re.compile(r"virus|phage\b|viroid")


class SearchPage(BatchPage):
    title, styles, drawing = "Search report", ("report.css",), "searchReport()"
    scripts = ("alignments.js", "tracks.js", "table.js", "choice.js", "msa.js", "taxa.js", "report.js")

    def frame(self) -> str:
        context = self.context
        run = {
            "letterColours": LETTER_COLOURS,
            "sites": SITES,
            "next": next_command(context.command, context.translates_queries),
        }
        return f'{asset("report.html")}<script type="application/json" id="run">{script_data(run)}</script>\n'

    def overview(self, result: Result) -> OverviewRow:
        query, annotation = result.searched_with, self.view.annotation(result, self.context)
        best, spans = annotation.best and annotation.best.hit, covered_spans(result.hits)
        return OverviewRow(
            query.id, query.description, len(query), best, len(result.hits), spans, annotation.notes
        )

    def content(self, result: Result) -> str:
        best = "".join(
            f"<li>{text(hit.id)}, E-value {format_evalue(hit.log_evalue, 2)}</li>"
            for hit in result.hits[:_HITS_WITHOUT_SCRIPTS]
        )
        return (
            f'<script type="application/json" class="query">{script_data(_query_data(result))}</script>\n'
            f"<noscript><h3>{text(result.searched_with.id)}: {len(result.hits)} hits</h3>"
            f"<ol>{best}</ol></noscript>\n"
        )


def _query_data(result: Result) -> dict[str, Any]:
    # Imported here so that --help does not wait for the search engine.
    from hypsi.methods.iterate.weakest_step import takeover_warnings

    profile = result.searched_with
    costs = gap_costs(profile)
    taxa = result.taxa or [Taxon()] * len(result.hits)
    places = {taxon: place for place, taxon in enumerate(dict.fromkeys(filter(any, taxa)))}
    stacks = (
        "".join(f"{letter}{round(100 * bits)}" for letter, bits in stack) for stack in logo_stacks(profile)
    )
    return {
        "id": one_word(profile.id),
        "description": one_line(profile.description),
        # The start of the names of saved files, which needs no quotes in a command.
        "stem": re.sub(r"[^A-Za-z0-9_]", "_", profile.id[:_LONGEST_STEM]) or "query",
        "sequence": profile.sequence,
        "converged": result.converged,
        "notices": [SHORTLIST_NOTICE] * result.shortlisted + takeover_warnings(result.profile),
        "choices": {"include": _entries(result, FORCED), "exclude": _entries(result, EXCLUDED)},
        "rounds": [[each.number, each.included, each.new, each.lost] for each in result.rounds],
        "logo": " ".join(stacks),
        "insertion": costs.insertion.round(1).tolist(),
        "deletion": costs.deletion.round(1).tolist(),
        "symmetric": costs.symmetric,
        "uniform": round(costs.uniform, 1),
        "taxa": [{"path": _path_of(taxon), "id": taxon.id} for taxon in places],
        "hits": [
            _hit_data(hit) | {"taxon": places.get(taxon)}
            for hit, taxon in zip(result.hits, taxa, strict=True)
        ],
    }


def _entries(result: Result, verdict: str) -> list[tuple[list[str], str]]:
    """Each earlier choice of this kind: the hits that it names, and its line in a list."""
    choices = [each for each in result.profile.history.choices if each.verdict == verdict]
    identifiers, named = Identifiers(frozenset(each.identifier for each in choices)), defaultdict(list)
    for hit in result.hits if choices else ():
        for identifier in entries_naming(identifiers, hit.id):
            named[identifier].append(one_word(hit.id))
    spans = ("" if each[2:] == WHOLE else f"/{each.start + 1}-{each.end}" for each in choices)
    return [
        (named[each.identifier], each.identifier + span) for each, span in zip(choices, spans, strict=True)
    ]


def _path_of(taxon: Taxon) -> list[str]:
    """Without NCBI's tree, the branches are taxdb's groups, and the genus that the name shows."""
    name = taxon.name or f"taxon {taxon.id}"
    if taxon.lineage:
        return [*taxon.lineage, name]
    groups = [group for group in (taxon.kingdom, taxon.group) if group]
    if _VIRUS.search(name):
        return [*(groups or ["Viruses"]), name]
    return [*groups, *_GENUS.findall(name)[:1] * bool(_GENUS.match(name)), name]


def _hit_data(hit: Hit) -> dict[str, Any]:
    entry, path = hit.entry_log_evalue, hit.path_log_evalue
    return {
        "id": one_word(hit.id),
        "description": one_line(hit.description),
        "links": links_of(hit.id),
        "length": int(hit.length),
        "sequence": hit.sequence,
        **evalue_data(hit.log_evalue),
        "bits": round(float(hit.bit_score), 1),
        "included": bool(hit.included),
        "round": hit.first_round,
        "entry": None if entry is None else [format_evalue(entry, 2), entry],
        "path": None if path is None or path == entry else [format_evalue(path, 2), path],
        "notes": hit.flags,
        "domains": [_domain_data(domain) for domain in hit.domains],
    }


def _domain_data(domain: Alignment) -> dict[str, Any]:
    return {
        "evalue": format_evalue(domain.log_evalue, 2),
        "bits": round(float(domain.bit_score), 1),
        "identity": round(100 * domain.identities / max(1, len(domain))),
        "query": [int(domain.query_start), int(domain.query_end)],
        "target": [int(domain.target_start), int(domain.target_end)],
        "rows": [domain.query_row, domain.midline, domain.target_row],
        "posteriors": domain.posteriors.translate(_POSTERIOR_LETTERS).decode(),
    }
