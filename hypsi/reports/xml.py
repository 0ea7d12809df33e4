"""BLAST XML (NCBI_BlastOutput.dtd): the `xml` report and -outfmt 5."""

import itertools
import re
from collections.abc import Iterable, Iterator
from html import escape

from hypsi.core.hits import Alignment, Hit
from hypsi.io.text import PROGRAM_VERSION, one_line, one_word, raw_score, recipe_of, title_of
from hypsi.methods.iterate.result import Result
from hypsi.profile.recipe import Recipe, choose_recipe
from hypsi.reports.evalue_text import machine_evalue
from hypsi.reports.report import Report

_ITERATION = re.compile(r"(?<=<Iteration_iter-num>)\d+")
_PROLOGUE = (
    '<?xml version="1.0"?>\n<!DOCTYPE BlastOutput PUBLIC "-//NCBI//NCBI BlastOutput/EN" '
    '"http://www.ncbi.nlm.nih.gov/dtd/NCBI_BlastOutput.dtd">\n'
)


class XmlReport(Report):
    suffix = ".xml"

    def begin(self) -> str:
        context = self.context
        recipe = choose_recipe(context.options)
        title, length = context.first_query
        heading = {
            "program": "psiblast",
            "version": PROGRAM_VERSION,
            "reference": "hypsi: iterated protein search by hybrid alignment",
            "db": context.database,
            "query-ID": "Query_1",
            "query-def": title or "No definition line",
            "query-len": length,
        }
        parameters = {
            "matrix": recipe.matrix.name,
            "expect": f"{context.options.evalue:g}",
            "gap-open": round(recipe.gap_open),
            "gap-extend": round(recipe.gap_extend),
            "filter": "F",
        }
        settings = _element("BlastOutput_param", _record("Parameters", parameters, 2), 1)
        fields = _fields("BlastOutput", heading, 1)
        return f"{_PROLOGUE}<BlastOutput>\n{fields}{settings}<BlastOutput_iterations>\n"

    def document(self, texts: Iterable[str]) -> Iterator[str]:
        """Iterations are counted through the file, and a query may have several."""
        numbers = itertools.count(1)
        return super().document(_ITERATION.sub(lambda _: str(next(numbers)), text) for text in texts)

    def query(self, result: Result, number: int) -> str:
        query = result.searched_with
        recipe = recipe_of(query)
        heading = {
            "iter-num": number,
            "query-ID": f"Query_{number}",
            "query-def": title_of(query),
            "query-len": len(query),
        }
        statistics = {
            "db-num": self.context.sequence_count,
            "db-len": self.context.residue_count,
            "hsp-len": 0,
            "eff-space": len(query) * (self.context.options.database_size or self.context.residue_count),
            "kappa": f"{query.statistics.k if query.statistics else 0:.3g}",
            "lambda": f"{recipe.matrix.scale:.4g}",
            "entropy": f"{query.statistics.h if query.statistics else 0:.3g}",
        }
        hits = "".join(_hit(hit, number, recipe) for number, hit in enumerate(result.hits, 1))
        body = _element("Iteration_hits", hits, 0)
        body += _element("Iteration_stat", _record("Statistics", statistics, 2), 1)
        if not result.hits:
            body += _fields("Iteration", {"message": "No hits found"}, 1)
        return _record("Iteration", heading, 0, body)

    def end(self) -> str:
        return "</BlastOutput_iterations>\n</BlastOutput>\n"


def _hit(hit: Hit, number: int, recipe: Recipe) -> str:
    # Scripts take the identifier from `id` or from the start of `def`, according to their databases.
    identifier = one_word(hit.id)
    fields = {"num": number, "id": identifier, "def": title_of(hit), "accession": identifier}
    domains = "".join(_domain(domain, rank, recipe) for rank, domain in enumerate(hit.domains, 1))
    return _record("Hit", fields | {"len": hit.length}, 0, _element("Hit_hsps", domains, 1))


def _domain(domain: Alignment, number: int, recipe: Recipe) -> str:
    fields = {
        "num": number,
        "bit-score": f"{domain.bit_score:.2f}",
        "score": raw_score(domain, recipe),
        "evalue": machine_evalue(domain.log_evalue),
        "query-from": domain.query_start + 1,
        "query-to": domain.query_end,
        "hit-from": domain.target_start + 1,
        "hit-to": domain.target_end,
        "query-frame": 0,
        "hit-frame": 0,
        "identity": domain.identities,
        "positive": domain.positives,
        "gaps": domain.gaps,
        "align-len": len(domain),
        "qseq": domain.query_row,
        "hseq": domain.target_row,
        "midline": domain.midline,
    }
    return _record("Hsp", fields, 2)


def _record(tag: str, fields: dict[str, object], depth: int, children: str = "") -> str:
    return _element(tag, _fields(tag, fields, depth + 1) + children, depth)


def _element(tag: str, content: str, depth: int) -> str:
    return f"{'  ' * depth}<{tag}>\n{content}{'  ' * depth}</{tag}>\n"


def _fields(tag: str, fields: dict[str, object], depth: int) -> str:
    lines = [f"{'  ' * depth}<{tag}_{name}>{_text(value)}</{tag}_{name}>\n" for name, value in fields.items()]
    return "".join(lines)


def _text(value: object) -> str:
    """Pure ASCII, so that the file reads the same in any locale."""
    return escape(one_line(str(value)), quote=False).encode("ascii", "xmlcharrefreplace").decode()
