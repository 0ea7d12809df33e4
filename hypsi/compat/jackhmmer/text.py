"""jackhmmer's main report."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hypsi.compat.jackhmmer.files import NO_BIAS, model_name
from hypsi.compat.jackhmmer.rounds import Domain, Found
from hypsi.core.hits import Alignment, Hit
from hypsi.core.version import __version__
from hypsi.io.text import one_line, one_word
from hypsi.reports.hmmer_table import accuracy, evalue
from hypsi.reports.pairwise import confidence_marks
from hypsi.reports.report import Report

_RULE = "#" + " -" * 36 + "\n"
_DOMAIN_HEADINGS = (
    "   #    score  bias  c-Evalue  i-Evalue hmmfrom  hmm to    alifrom  ali to    envfrom  env to     acc\n"
    " ---   ------ ----- --------- --------- ------- -------    ------- -------    ------- -------    ----\n"
)
# However long the names are, a block of an alignment has this many columns.
_NARROWEST_BLOCK = 32


@dataclass
class JackhmmerReport(Report):
    """`settings` are the lines of its head, and `width` is None for no limit."""

    settings: dict[str, str]
    rounds: int
    aligned: bool
    width: int | None

    def begin(self) -> str:
        return (
            f"# jackhmmer :: its flags and layout, searched by hypsi {__version__}\n"
            # Parsers learn from this line which side of an alignment is the query, and know no jackhmmer.
            "# phmmer :: the layout of each round\n"
            + _RULE
            + "".join(f"# {name + ':':33}{one_line(value)}\n" for name, value in self.settings.items())
            + _RULE
            + "\n"
        )

    def end(self) -> str:
        return "[ok]\n"

    def query(self, result: list[Found], number: int) -> str:
        profile = result[0].profile
        parts = [f"Query:       {one_word(profile.id)}  [L={len(profile)}]\n"]
        parts.append(f"Description: {one_line(profile.description)}\n\n" if profile.description else "\n")
        rows_before = 1
        for found in result:
            if found.number > 1:
                members = f"query + {rows_before - 1} subseqs from {len(found.earlier)} targets"
                parts.append(
                    f"@@\n@@ Round:                  {found.number}\n"
                    f"@@ Included in MSA:        {rows_before} subsequences ({members})\n"
                    f"@@ Model size:             {len(profile)} positions\n@@\n\n"
                )
            rows = len(found.row_numbers[0]) + 1
            parts += *self._scores(found), *self._domains(found), _statistics(found)
            parts.append(
                f"@@ New targets included:   {found.is_new.sum()}\n"
                f"@@ New alignment includes: {rows} subseqs (was {rows_before}), including original query\n"
            )
            if found.converged:
                parts.append(f"@@\n@@ CONVERGED (in {found.number} rounds). \n@@\n\n")
            elif found.number < self.rounds:
                parts.append("@@ Continuing to next round.\n\n")
            rows_before = rows
        return "".join(parts) + "//\n"

    def _cut(self, start: str, description: str) -> str:
        return (
            start
            + one_line(description)[: self.width and max(self.width - len(start), _NARROWEST_BLOCK)]
            + "\n"
        )

    def _scores(self, found: Found) -> Iterator[str]:
        width = max([len("Sequence"), *(len(one_word(hit.id)) for hit in found.hits)])
        yield "Scores for complete sequences (score includes all domains):\n"
        yield "   --- full sequence ---   --- best 1 domain ---    -#dom-\n"
        yield f"{'    E-value  score  bias' * 2}    exp  N  {'Sequence':{width}} Description\n"
        yield f"{'    ------- ------ -----' * 2}   ---- --  {'--------':{width}} -----------\n"
        was_included = np.isin(found.hits.indices, found.earlier)
        for place, (hit, domains) in enumerate(found.with_domains()):
            if place == found.included:
                yield "  ------ inclusion threshold ------\n"
            # In round one every hit is new, and parsers stumble on the mark.
            changed = found.number > 1 and (place < found.included) != was_included[place]
            mark = "+-"[place >= found.included] if changed else " "
            scores = "  ".join(
                f"{evalue(each.log_evalue):>9} {found.bits(each):6.1f} {NO_BIAS:>5}"
                for each in (hit, hit.alignment)
            )
            start = f"{mark} {scores}  {len(hit.domains):5.1f} {len(domains):2}  {one_word(hit.id):{width}}  "
            yield self._cut(start, hit.description)
        if not found.hits:
            yield "\n   [No hits detected that satisfy reporting thresholds]\n"

    def _domains(self, found: Found) -> Iterator[str]:
        yield f"\n\nDomain annotation for each sequence{' (and alignments)' * self.aligned}:\n"
        for hit, domains in found.with_domains():
            yield self._cut(f">> {one_word(hit.id)}  ", hit.description)
            if not domains:
                yield "   [No individual domains that satisfy reporting thresholds (although model did)]\n\n"
                continue
            yield _DOMAIN_HEADINGS + "".join(_domain_line(found, hit, each) for each in domains) + "\n"
            if self.aligned:
                yield "  Alignments for each domain:\n"
            for each in domains if self.aligned else ():
                yield f"  == domain {each.number}  score: {each.bits:.1f} bits;  "
                yield f"conditional E-value: {evalue(each.log_conditional)}\n"
                yield from self._blocks(model_name(found), each.alignment)
        if not found.hits:
            yield "\n   [No targets detected that satisfy reporting thresholds]\n"

    def _blocks(self, model: str, domain: Alignment) -> Iterator[str]:
        names, digits = (
            (model, one_word(domain.target_id)),
            len(str(max(domain.query_end, domain.target_end))),
        )
        margin = max(map(len, names))
        indent = " " * (margin + digits + 4)
        size = max(self.width - len(indent) - digits - 1, _NARROWEST_BLOCK) if self.width else len(domain)
        query = domain.query_row.lower().replace("-", ".")
        target = "".join(b.lower() if a == "." else b for a, b in zip(query, domain.target_row, strict=True))
        done = [domain.query_start, domain.target_start]
        for block in (slice(at, at + size) for at in range(0, len(domain), size)):
            lines = []
            for side, letters in enumerate((query[block], target[block])):
                before, done[side] = done[side], done[side] + sum(map(str.isalpha, letters))
                first, last = (before + 1, done[side]) if done[side] > before else ("-", "-")
                lines.append(f"  {names[side]:>{margin}} {first:>{digits}} {letters} {last:<{digits}}\n")
            yield f"{lines[0]}{indent}{domain.midline[block].lower()}\n{lines[1]}"
            yield f"{indent}{confidence_marks(domain, block)} PP\n\n"


def _domain_line(found: Found, hit: Hit, each: Domain) -> str:
    def span(start: int, end: int, length: int) -> str:
        return f"{start + 1:7} {end:7} {'[.'[start > 0]}{'].'[end < length]}"

    domain = each.alignment
    scores = f"{each.bits:6.1f} {NO_BIAS:>5} {evalue(each.log_conditional):>9} {evalue(domain.log_evalue):>9}"
    query = span(domain.query_start, domain.query_end, len(found.profile))
    target = span(domain.target_start, domain.target_end, hit.length)
    return f" {each.number:3} {'?!'[each.included]} {scores} {query} {target} {target} {accuracy(domain)}\n"


def _statistics(found: Found) -> str:
    counted = "actual number of targets" if round(found.space) == found.size[0] else "as set by -Z"
    domains = (
        "as set by --domZ" if found.thresholds.domain_space else "number of targets reported over threshold"
    )
    return (
        f"\n\nInternal pipeline statistics summary:\n{'-' * 37}\n"
        f"Query model(s):              {1:15}  ({len(found.profile)} nodes)\n"
        f"Target sequences:            {found.size[0]:15}  ({found.size[1]} residues searched)\n"
        f"Initial search space (Z):    {found.space:15.0f}  [{counted}]\n"
        f"Domain search space  (domZ): {found.domain_space:15.0f}  [{domains}]\n\n"
    )
