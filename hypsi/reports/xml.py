"""BLAST XML (NCBI_BlastOutput.dtd): the `xml` report and -outfmt 5."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import Any

from hypsi.core.hits import BY_EMBEDDINGS, Alignment
from hypsi.io.text import PROGRAM_VERSION, one_line, one_word, raw_score, recipe_of, title_of
from hypsi.methods.iterate.result import SHORTLIST_NOTICE, Result, choice_remarks
from hypsi.profile.model import Profile
from hypsi.profile.recipe import Recipe, choose_recipe
from hypsi.reports.evalue_text import machine_evalue
from hypsi.reports.report import Report

_ITERATION = re.compile(r"(?<=<Iteration_iter-num>)\d+")
_PROLOGUE = (
    '<?xml version="1.0"?>\n<!DOCTYPE BlastOutput PUBLIC "-//NCBI//NCBI BlastOutput/EN" '
    '"http://www.ncbi.nlm.nih.gov/dtd/NCBI_BlastOutput.dtd">\n'
)
XML_END = "</BlastOutput_iterations>\n</BlastOutput>\n"


class XmlReport(Report):
    suffix = ".xml"

    def begin(self) -> str:
        context, recipe = self.context, choose_recipe(self.context.options)
        title, length = context.first_query
        parameters = {
            "matrix": recipe.matrix.name,
            "expect": context.options.evalue,
            "gap-open": recipe.gap_open,
            "gap-extend": recipe.gap_extend,
            "filter": "F",
        }
        return xml_start(
            context.database,
            ("Query_1", title or "No definition line", length),
            parameters,
            context.provenance(),
        )

    def document(self, texts: Iterable[str]) -> Iterator[str]:
        return super().document(numbered_iterations(texts))

    def query(self, result: Result, number: int) -> str:
        context, query = self.context, result.searched_with
        # Scripts take the identifier from `id` or from the start of `def`, according to their databases.
        names = [(one_word(hit.id), title_of(hit), one_word(hit.id)) for hit in result.hits]
        space = len(query) * (context.options.database_size or context.residue_count)
        sizes = (context.sequence_count, context.residue_count, space)
        return iteration_xml(result, (f"Query_{number}", title_of(query)), names, sizes)

    def end(self) -> str:
        return XML_END


def xml_start(
    database: str, first_query: tuple[str, str, int], parameters: dict[str, Any], made: Sequence[str]
) -> str:
    """The first query is given by its identifier, title and length. `made` says how the report was made."""
    heading = {
        "program": "psiblast",
        "version": PROGRAM_VERSION,
        "reference": "; ".join(["hypsi: iterated protein search by hybrid alignment", *made]),
        "db": database,
        **dict(zip(("query-ID", "query-def", "query-len"), first_query, strict=True)),
    }
    costs = {name: round(parameters[name]) for name in ("gap-open", "gap-extend")}
    settings = _element("BlastOutput_param", _record("Parameters", parameters | costs, 2), 1)
    return (
        f"{_PROLOGUE}<BlastOutput>\n{_fields('BlastOutput', heading, 1)}{settings}<BlastOutput_iterations>\n"
    )


def numbered_iterations(texts: Iterable[str]) -> Iterator[str]:
    """Iterations are counted through the file, and a query may have several."""
    numbers = itertools.count(1)
    return (_ITERATION.sub(lambda _: str(next(numbers)), text) for text in texts)


def iteration_xml(
    result: Result,
    name: tuple[str, str],
    hit_names: Sequence[tuple[str, str, str]],
    sizes: tuple[int, int, int],
) -> str:
    """A name is an identifier and a title, and for a hit an accession.

    `sizes` are the sequences, the residues and the search space.
    """
    query, hits = result.searched_with, ""
    for number, (hit, names) in enumerate(zip(result.hits, hit_names, strict=True), 1):
        fields = {
            "num": number,
            **dict(zip(("id", "def", "accession"), names, strict=True)),
            "len": hit.length,
        }
        domains = "".join(
            _domain(domain, rank, recipe_of(query)) for rank, domain in enumerate(hit.domains, 1)
        )
        hits += _record("Hit", fields, 0, _element("Hit_hsps", domains, 1))
    statistics = {"db-num": sizes[0], "db-len": sizes[1], **statistics_of(query, sizes[2])}
    body = _element("Iteration_hits", hits, 0) + _element(
        "Iteration_stat", _record("Statistics", statistics, 2), 1
    )
    remarks = ["No hits found"] * (not result.hits) + [SHORTLIST_NOTICE] * result.shortlisted
    if named := [one_word(hit.id) for hit in result.hits if hit.evidence == BY_EMBEDDINGS]:
        remarks.append(f"found by embeddings: {', '.join(named)}")
    if remarks := remarks + choice_remarks(result):
        body += _fields("Iteration", {"message": "; ".join(remarks)}, 1)
    heading = {"iter-num": 1, "query-ID": name[0], "query-def": name[1], "query-len": len(query)}
    return _record("Iteration", heading, 0, body)


def statistics_of(query: Profile, space: int) -> dict[str, Any]:
    k, h = (query.statistics.k, query.statistics.h) if query.statistics else (0, 0)
    rounded = {"kappa": f"{k:.3g}", "lambda": f"{recipe_of(query).matrix.scale:.4g}", "entropy": f"{h:.3g}"}
    return {"hsp-len": 0, "eff-space": space} | {name: float(text) for name, text in rounded.items()}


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


def _record(tag: str, fields: dict[str, Any], depth: int, children: str = "") -> str:
    return _element(tag, _fields(tag, fields, depth + 1) + children, depth)


def _element(tag: str, content: str, depth: int) -> str:
    return f"{'  ' * depth}<{tag}>\n{content}{'  ' * depth}</{tag}>\n"


def _fields(tag: str, fields: dict[str, Any], depth: int) -> str:
    lines = [
        f"{'  ' * depth}<{tag}_{name}>{xml_text(value)}</{tag}_{name}>\n" for name, value in fields.items()
    ]
    return "".join(lines)


def plain_number(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def xml_text(value: object) -> str:
    """Pure ASCII, so that the file reads the same in any locale."""
    text = escape(one_line(plain_number(value))).replace("&#x27;", "&apos;")
    return text.encode("ascii", "xmlcharrefreplace").decode()
