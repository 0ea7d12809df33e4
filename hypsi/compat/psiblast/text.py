"""psiblast's -outfmt 0 to 4, plain or with -html. Its fixed phrases are kept, since parsers look for them."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from urllib.parse import quote

from hypsi.compat.psiblast.anchored import anchored_blocks
from hypsi.compat.psiblast.cuts import sorted_domains, sorted_hits
from hypsi.compat.psiblast.layout import Layout
from hypsi.compat.psiblast.names import UNTITLED, Name
from hypsi.compat.psiblast.shown import Shown, Subject
from hypsi.core.hits import Alignment
from hypsi.io.text import PROGRAM_VERSION, one_line, raw_score, recipe_of, shortened
from hypsi.reports.evalue_text import machine_evalue
from hypsi.reports.html.page import text as escaped
from hypsi.reports.pairwise import alignment_blocks, counts_line

_WIDTH, _TITLE_STEP = 68, 60
_PAGE = '<HTML>\n<HEAD><META CHARSET="utf-8"><TITLE>BLAST Search Results</TITLE></HEAD>\n<BODY>\n<PRE>\n\n'
# No title may be broken where its next line would pass for a line of the report.
_REPORT_LINE = re.compile(
    r"\s*(>|\*\*\*|Length ?=|Query(=|\s+\d)|Sbjct\s|Score ?=|Identities ?=|Lambda\s+K|Database:|Matrix:"
    r"|Results from round|Sequences (producing|used|not)|Search has|T?(PSI)?BLAST[NPX]?\s+\d|Reference:|$)"
)


@dataclass
class TextLayout(Layout):
    def begin(self) -> str:
        heading = self.heading
        return (
            f"{_PAGE * self.output.html}{self._bold(PROGRAM_VERSION)}\n\n\n"
            f"Reference: {self._safe(heading.reference)}\n\n\n\n"
            f"Database: {self._safe(_paragraph(one_line(heading.title)))}\n"
            f"           {heading.sequences:,} sequences; {heading.residues:,} total letters\n\n"
        )

    def round(self, shown: Shown, number: int) -> str:
        query, name = shown.searched_with, shown.name(number)
        hits = sorted_hits(shown.hits, self.output.hit_order)
        text = f"Results from round {len(shown.rounds)}\n\n\n"
        text += f"{self._bold('Query=')} {self._safe(_paragraph(name.heading))}\n\nLength={len(query)}\n"
        if hits:
            # Later rounds always have their headings, as in psiblast.
            text += self._summary(shown, hits[: max(self.output.descriptions, len(shown.rounds) > 1)]) + "\n"
            text += self._alignments(shown, name, hits[: self.output.alignments])
        else:
            text += "\n\n***** No hits found *****\n\n\n"
        k, h = (query.statistics.k, query.statistics.h) if query.statistics else (0, 0)
        parameters = f"Lambda      K        H\n{recipe_of(query).matrix.scale:8.3f} {k:8.3f} {h:8.3f} \n"
        text += f"\n{parameters}\nGapped\n{parameters}\nEffective search space used: {shown.space}\n"
        return text + "\nSearch has CONVERGED!\n" * (shown.converged and len(shown.rounds) > 1 and bool(hits))

    def end(self) -> str:
        heading, parameters = self.heading, self.parameters
        return (
            f"\n\n  Database: {self._safe(_paragraph(one_line(heading.title)))}\n"
            f"    Posted date:  {self._safe(one_line(heading.date))}\n"
            f"  Number of letters in database: {heading.residues:,}\n"
            f"  Number of sequences in database:  {heading.sequences:,}\n\n\n\n"
            f"Matrix: {self._safe(one_line(parameters['matrix']))}\n"
            f"Gap Penalties: Existence: {parameters['gap-open']:g}, Extension: {parameters['gap-extend']:g}\n"
        ) + "</PRE>\n</BODY>\n</HTML>\n" * self.output.html

    def _summary(self, shown: Shown, hits: Sequence[Subject]) -> str:
        if not hits:
            return "\n"
        width = max(len("Value"), *(len(_evalue(hit.log_evalue)) for hit in hits))

        def lines(chosen: Sequence[Subject]) -> str:
            return "\n" + "".join(self._one_line(hit, shown, width) for hit in chosen) + "\n"

        text = f"{'Score     E':>81}\n{'Sequences producing significant alignments:':69}(Bits)  Value\n"
        if len(shown.rounds) == 1:
            return text + lines(hits)
        known = {hit.index for hit in hits if hit.first_round is not None and hit.first_round < shown.number}
        return (
            f"{text}Sequences used in model and found again:\n"
            f"{lines([hit for hit in hits if hit.index in known])}"
            "Sequences not found previously or not previously below threshold:\n"
            f"{lines([hit for hit in hits if hit.index not in known])}"
        )

    def _one_line(self, hit: Subject, shown: Shown, width: int) -> str:
        name, bits = hit.leading_name, _bits(hit.bit_score)
        title = shortened(f"{self._label(name)} {name.tidy_title}".lstrip(), _WIDTH)
        score = f'<a href="#{_anchor(hit, shown)}">{bits}</a>' if self.output.html else bits
        padding = " " * (_WIDTH - len(title)), " " * (6 - len(bits))
        return f"{self._safe(title)}{padding[0]}  {score}{padding[1]}  {_evalue(hit.log_evalue):{width}}\n"

    def _alignments(self, shown: Shown, query: Name, hits: Sequence[Subject]) -> str:
        output = self.output
        if output.format == 0:
            return "".join(self._pairwise(hit, shown) for hit in hits)
        rows = [
            (self._row_label(hit.leading_name), _with_case(domain, hit))
            for hit in hits
            for domain in sorted_domains(hit, 2)
        ]
        style = {"flat": output.format > 2, "dots": output.format % 2 == 1}
        return self._safe(
            anchored_blocks(self._row_label(query), shown.letters, rows, output.line_length, **style)
        )

    def _pairwise(self, hit: Subject, shown: Shown) -> str:
        anchor = f'<a name="{_anchor(hit, shown)}"></a>' if self.output.html else ""
        titles = "\n ".join(map(self._full_title, hit.names))
        text = f">{anchor}{titles}\nLength={hit.length}\n\n"
        for domain in sorted_domains(hit, self.output.domain_order):
            score = raw_score(domain, recipe_of(shown.searched_with))
            text += f" Score = {_bits(domain.bit_score)} bits ({score}),  "
            text += f"Expect = {_evalue(domain.log_evalue)}, Method: Hybrid alignment.\n{counts_line(domain)}"
            text += alignment_blocks(_with_case(domain, hit), self.output.line_length) + "\n\n"
        return text

    def _full_title(self, name: Name) -> str:
        stored, label = bool(self.heading.database), self._label(name)
        title = self._safe("".join(_title_lines((name.title or UNTITLED) if stored else name.tidy_title)))
        if self.output.html and name.parsed and name.id.kind not in ("lcl", "gnl"):
            address = f"https://www.ncbi.nlm.nih.gov/protein/{quote(name.id.versioned, safe='')}"
            return f'<a href="{address}">{self._safe(label)}</a> {title}'
        return f"{self._safe(label)} {title}" if label or self.output.html or not stored else title

    def _label(self, name: Name) -> str:
        return "" if not name.parsed else name.full_id if self.output.show_gis and name.gi else name.label

    def _row_label(self, name: Name) -> str:
        return (self.output.show_gis and name.gi) or (
            name.tag if name.id.kind == "gnl" else name.id.versioned
        )

    def _safe(self, text: str) -> str:
        return escaped(text) if self.output.html else text

    def _bold(self, text: str) -> str:
        return f"<b>{text}</b>" if self.output.html else text


def _anchor(hit: Subject, shown: Shown) -> str:
    """Distinct in a page, unless two queries share a header."""
    return f"{quote(shown.searched_with.id, safe='')}.{len(shown.rounds)}.{hit.index}"


def _with_case(domain: Alignment, hit: Subject) -> Alignment:
    if not hit.masked:
        return domain
    letters, position = [], domain.target_start
    for letter in domain.target_row:
        letters.append(
            letter.lower() if any(start <= position < end for start, end in hit.masked) else letter
        )
        position += letter != "-"
    return replace(domain, target_row="".join(letters))


def _bits(bits: float) -> str:
    return f"{bits:.1f}" if bits <= 99.9 else str(int(bits))


def _evalue(log_evalue: float) -> str:
    evalue = math.exp(log_evalue)
    if evalue < 0.0009:
        return machine_evalue(log_evalue, 1)
    return f"{evalue:.{3 if evalue < 0.1 else 2 if evalue < 1 else 1 if evalue < 10 else 0}f}"


def _title_lines(title: str) -> Iterator[str]:
    """A line ends with the first space after each 60th character. Parsers join the lines as they are."""
    start = 0
    for mark in range(_TITLE_STEP, len(title), _TITLE_STEP):
        if mark >= start:
            end = title.find(" ", mark) + 1
            while end and _REPORT_LINE.match(title, end):
                end = title.find(" ", end) + 1
            if not end:
                break
            yield title[start:end] + "\n"
            start = end
    yield title[start:]


def _paragraph(text: str) -> str:
    """Lines that end between words, or else at a mark. A word with no mark in it is cut."""
    lines, start = [], 0
    while len(text) - start > _WIDTH:
        head = text[start : start + _WIDTH + 1]
        ends = [space.start() for space in re.finditer(" +", head) if space.start()]
        ends = ends or [mark.end() for mark in re.finditer(r"[^\w\s]|_", head[:_WIDTH])] or [_WIDTH]
        lines.append(head[: ends[-1]])
        start += ends[-1]
        while text[start : start + 1] == " ":
            start += 1
    first, *others = [*lines, text[start:]] if start < len(text) or not lines else lines
    return "\n".join([first, *("| " * bool(_REPORT_LINE.match(line)) + line for line in others)])
