"""psiblast's -outfmt 13 to 16: one tree for each query (NCBI_BlastOutput2.xsd), written as JSON or as XML."""

import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from hypsi.compat.psiblast.layout import Layout
from hypsi.compat.psiblast.names import Name
from hypsi.compat.psiblast.output import FILE_A_QUERY, Output
from hypsi.compat.psiblast.shown import Shown, Subject
from hypsi.compat.psiblast.xml import subject_id
from hypsi.core.hits import Alignment
from hypsi.io.text import PROGRAM_VERSION, raw_score, recipe_of
from hypsi.profile.recipe import Recipe
from hypsi.reports.evalue_text import machine_evalue
from hypsi.reports.xml import plain_number, statistics_of, xml_text
from hypsi.run.outputs import is_null, open_output

Tree = dict[str, Any]

# In XML, each record is wrapped in the name of its type.
_TYPES = {
    "report": "Report",
    "search-target": "Target",
    "params": "Parameters",
    "results": "Results",
    "iterations": "Iteration",
    "search": "Search",
    "bl2seq": "Search",
    "hits": "Hit",
    "description": "HitDescr",
    "hsps": "Hsp",
    "stat": "Statistics",
}
_PROLOGUE = '<?xml version="1.0"?>\n'
_NAMESPACES = (
    'xmlns="http://www.ncbi.nlm.nih.gov"',
    'xmlns:xs="http://www.w3.org/2001/XMLSchema-instance"',
    'xs:schemaLocation="http://www.ncbi.nlm.nih.gov '
    'http://www.ncbi.nlm.nih.gov/data_specs/schema_alt/NCBI_BlastOutput2.xsd"',
)
# Bio.Blast loses a query if the next one's rounds start in the same block of the file. Spaces part them.
_BIOPYTHON_BLOCK = 2048
_INCLUSION = 'xmlns:xi="http://www.w3.org/2003/XInclude"'


def part_path(output: Output, number: int) -> str:
    """The file of one query, beside the index that -out names."""
    if is_null(output.path):
        return output.path
    suffix = ".json" if output.format == 13 else ".xml"
    return f"{output.path.removesuffix(suffix)}_{number}{suffix}"


@dataclass
class _TreeLayout(Layout):
    def tree(self, rounds: list[Shown], number: int) -> Tree:
        heading, searches = self.heading, [self._search(shown, number) for shown in rounds]
        iterations = [{"iter-num": count, "search": search} for count, search in enumerate(searches, 1)]
        parameters = {name: value for name, value in self.parameters.items() if value or name != "cbs"}
        report = {
            "program": "psiblast",
            "version": PROGRAM_VERSION,
            "reference": heading.reference,
            "search-target": {"db": heading.database}
            if heading.database
            else {"subjects": list(heading.subjects)},
            "params": parameters | {name: round(parameters[name]) for name in ("gap-open", "gap-extend")},
            "results": {"iterations": iterations} if heading.database else {"bl2seq": searches},
        }
        return {"report": report}

    def _search(self, shown: Shown, number: int) -> Tree:
        name, heading, recipe = shown.name(number), self.heading, recipe_of(shown.searched_with)
        sizes = {"db-num": heading.sequences, "db-len": heading.residues} if heading.database else {}
        return {
            "query-id": name.label,
            "query-title": name.tidy_title,
            "query-len": len(shown.searched_with),
            "hits": [self._hit(hit, rank, recipe) for rank, hit in enumerate(shown.hits, 1)],
            "stat": sizes | statistics_of(shown.searched_with, shown.space),
            **({} if shown.hits else {"message": "No hits found"}),
        }

    def _hit(self, hit: Subject, number: int, recipe: Recipe) -> Tree:
        return {
            "num": number,
            "description": [self._description(name) for name in hit.names],
            "len": hit.length,
            "hsps": [_domain(domain, rank, recipe) for rank, domain in enumerate(hit.domains, 1)],
        }

    def _description(self, name: Name) -> Tree:
        stored, taxon = bool(self.heading.database), name.taxon
        return {
            "id": subject_id(name),
            **({"accession": name.tag} if stored or name.id.kind != "lcl" else {}),
            "title": name.title if stored else name.tidy_title,
            **({"taxid": taxon.id} if taxon and taxon.id else {}),
            **({"sciname": taxon.name} if taxon and taxon.name else {}),
        }

    def part(self, text: str) -> str:
        """A query's own file, from its text."""
        raise NotImplementedError

    def index(self, names: list[str]) -> str:
        raise NotImplementedError

    def whole(self, texts: Iterable[str]) -> Iterator[str]:
        if self.output.format not in FILE_A_QUERY:
            yield from super().whole(texts)
            return
        names = []
        for number, text in enumerate(texts, 1):
            with open_output(path := part_path(self.output, number)) as write:
                write(self.part(text))
            names.append(os.path.basename(path))
        yield self.index(names)


def _domain(domain: Alignment, number: int, recipe: Recipe) -> Tree:
    return {
        "num": number,
        "bit-score": round(float(domain.bit_score), 2),
        "score": raw_score(domain, recipe),
        "evalue": float(machine_evalue(domain.log_evalue)),
        "identity": domain.identities,
        "positive": domain.positives,
        "query-from": int(domain.query_start) + 1,
        "query-to": int(domain.query_end),
        "hit-from": int(domain.target_start) + 1,
        "hit-to": int(domain.target_end),
        "align-len": len(domain),
        "gaps": domain.gaps,
        "qseq": domain.query_row,
        "hseq": domain.target_row,
        "midline": domain.midline,
    }


class JsonLayout(_TreeLayout):
    separator, suffix = ",\n", ".json"

    def begin(self) -> str:
        return '{\n"BlastOutput2": [\n'

    def query(self, result: list[Shown], number: int) -> str:
        return _json(self.tree(result, number), "  ") + "\n"

    def end(self) -> str:
        return "]\n}\n"

    def part(self, text: str) -> str:
        return f'{{\n  "BlastOutput2": {text}}}\n'

    def index(self, names: list[str]) -> str:
        files = ",\n".join(f'\t\t{{"File": {json.dumps(name)} }}' for name in names)
        return f'{{\n\t"BlastJSON": [\n{files}\n\t]\n}}'


def _json(value: Any, indent: str) -> str:
    inner = indent + "  "
    if isinstance(value, dict):
        items, (opening, closing) = (
            [f'"{k.replace("-", "_")}": {_json(v, inner)}' for k, v in value.items()],
            "{}",
        )
    elif isinstance(value, list):
        items, (opening, closing) = [_json(each, inner) for each in value], "[]"
    else:
        return json.dumps(value) if isinstance(value, str) else plain_number(value)
    return opening + ",".join(f"\n{inner}{item}" for item in items) + f"\n{indent}{closing}"


class Xml2Layout(_TreeLayout):
    separator, suffix = "\n", ".xml"

    def begin(self) -> str:
        return _root("BlastXML2")

    def query(self, result: list[Shown], number: int) -> str:
        tree = self.tree(result, number)
        if number > 1 and self.output.format not in FILE_A_QUERY:
            tree["report"]["reference"] = self.heading.reference.ljust(_BIOPYTHON_BLOCK)
        return f"<BlastOutput2>\n{''.join(_xml(tree, '  '))}</BlastOutput2>\n"

    def end(self) -> str:
        return "</BlastXML2>\n"

    def part(self, text: str) -> str:
        return _root("BlastOutput2") + text.removeprefix("<BlastOutput2>\n")

    def index(self, names: list[str]) -> str:
        namespaces = "\n".join([_NAMESPACES[0], _INCLUSION, *_NAMESPACES[1:]])
        files = "".join(f'\t<xi:include href="{xml_text(name)}"/>\n' for name in names)
        return f"{_PROLOGUE}<BlastXML2\n{namespaces}>\n{files}</BlastXML2>\n"


def _root(tag: str) -> str:
    return f"{_PROLOGUE}<{tag}\n" + "".join(f"    {each}\n" for each in _NAMESPACES) + ">\n"


def _xml(tree: Tree, indent: str) -> Iterator[str]:
    for tag, value in tree.items():
        items = value if isinstance(value, list) else [value]
        if tag not in _TYPES:
            yield from (f"{indent}<{tag}>{xml_text(item)}</{tag}>\n" for item in items)
        elif not items:
            yield f"{indent}<{tag}></{tag}>\n"
        else:
            yield f"{indent}<{tag}>\n"
            for item in items:
                yield f"{indent}  <{_TYPES[tag]}>\n"
                yield from _xml(item, indent + "    ")
                yield f"{indent}  </{_TYPES[tag]}>\n"
            yield f"{indent}</{tag}>\n"
