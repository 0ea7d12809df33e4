"""GenBank, GenPept, EMBL and UniProt text.

A protein entry gives its sequence. A nucleotide entry gives its CDS features, or else its bases.
"""

import logging
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from hypsi.core.errors import InputError
from hypsi.io import limits
from hypsi.io.sequences.coding import Annotated, coding_records, needs_bases
from hypsi.io.sequences.contigs import NOT_NUCLEOTIDES, Contig
from hypsi.io.sequences.records import RECORD_LIMITS, Record, RecordWarnings
from hypsi.io.source import NumberedLines

# How much of a line is matched against the start of a format, which bounds the time that a pattern takes.
START_WIDTH = 200
GENBANK_START = re.compile(r"LOCUS\s+\S")
# EMBL's layout is also UniProt's.
EMBL_START = re.compile(r"ID\s+\S+.*(;.*\d+ (AA|BP)\.?|(Reviewed|Unreviewed|STANDARD|PRELIMINARY);.*)\s*$")
_BASE_COUNT = re.compile(r"([0-9]{1,12}) (?:bp|BP)\b")
# EMBL's tools put these where a genome has no accession yet.
_NO_ACCESSION = ("XXX", "unknown", ".")


@dataclass
class _Entry:
    """An entry's numbered lines. Those with the bases of a nucleotide entry go to `contig`, if anywhere."""

    source: str
    lines: list[tuple[int, str]] = field(default_factory=list)
    contig: Contig | None = None

    @property
    def first_line(self) -> str:
        return self.lines[0][1][:START_WIDTH]

    @property
    def is_genbank(self) -> bool:
        return self.first_line.startswith("LOCUS")

    @property
    def is_nucleotide(self) -> bool:
        return bool({"bp", "BP", "BP."} & set(self.first_line.split()[2:]))

    @property
    def sequence_keyword(self) -> str:
        return "ORIGIN" if self.is_genbank else "SQ"

    def record(self) -> Record:
        """The entry's name and title, without its letters."""
        header = self._genbank_header() if self.is_genbank else self._embl_header()
        return Record(header, self.source, self.lines[0][0])

    def _genbank_header(self) -> str:
        names = [*self._field("VERSION")[:1], *self._field("ACCESSION")[:1], self.first_line.split()[1]]
        name = next((name for name in names if name not in _NO_ACCESSION), names[-1])
        return f"{name} {' '.join(self._field('DEFINITION')).removesuffix('.')}"

    def _field(self, keyword: str) -> list[str]:
        words: list[str] = []
        for _, line in self.lines:
            if words and not line[0].isspace():
                break
            if words or line.startswith(keyword):
                words += line.split()
        return words[1:]

    def _embl_header(self) -> str:
        # A submission names its contigs on "AC * _name" lines.
        texts = [line[2:].replace("* _", "") for _, line in self.lines if line.startswith("AC ")]
        names = " ".join([*texts, self.first_line[2:]]).replace(";", " ").split() or ["unnamed"]
        name = next((name for name in names if name not in _NO_ACCESSION), names[0])
        if self.is_nucleotide and (version := re.search(r"; SV ([0-9]+);", self.first_line)):
            name = f"{name}.{version[1]}"
        description = " ".join(line[2:].strip() for _, line in self.lines if line.startswith("DE "))
        full_name = re.search(r"Full=([^;{]*)", description)
        return f"{name} {full_name[1] if full_name else description}"

    def protein(self) -> Record:
        record, lines, keyword = self.record(), self.lines, self.sequence_keyword
        start = next((at for at, (_, line) in enumerate(lines) if line.startswith(keyword)), len(lines))
        for number, line in lines[start + 1 :]:
            record.add(number, line)
        return record

    def features(self) -> list[tuple[int, str]]:
        """The lines of the feature table, in GenBank's layout."""
        if self.is_genbank:
            return [(number, line) for number, line in self.lines if line[0].isspace()]
        return [(number, "  " + line[2:]) for number, line in self.lines if line.startswith("FT ")]

    def annotated(self) -> Annotated:
        length = _BASE_COUNT.search(self.first_line)
        return Annotated(
            name=self.record().header.split()[0],
            length=int(length[1]) if length else 0,
            is_circular="circular" in self.first_line.lower(),
            features=self.features(),
            bases=self.contig.bases if self.contig else b"",
        )


def flat_file_records(lines: NumberedLines, source: str, kind: str, genetic_code: int) -> Iterator[Record]:
    """The proteins of a file. A draft genome has contigs without a gene, so only a whole file needs one."""
    odd, first, has_proteins = RecordWarnings(), None, False
    pseudogenes: list[str] = []
    for entry in _entries(lines, source, kind, lambda entry: needs_bases(entry.features())):
        first = first or entry.record()
        if entry.is_nucleotide:
            records = coding_records(entry.annotated(), genetic_code, source, odd, pseudogenes)
        else:
            records = iter([entry.protein()])
        for record in records:
            has_proteins = True
            yield record
    odd.finish(source)
    if pseudogenes:
        more = f" and {len(pseudogenes) - 1:,} more" if len(pseudogenes) > 1 else ""
        logging.getLogger("hypsi").info("%s: skipped the pseudogene %s%s", source, pseudogenes[0], more)
    if first and not has_proteins:
        raise first.error(
            "is DNA or RNA without a CDS feature that gives a protein; --translate reads its six frames"
        )


def flat_file_contigs(lines: NumberedLines, source: str, kind: str) -> Iterator[Contig]:
    for entry in _entries(lines, source, kind, lambda entry: True):
        if not entry.is_nucleotide:
            raise entry.record().error(f"is a protein; {NOT_NUCLEOTIDES}")
        contig = entry.contig or Contig(entry.record())
        # These formats write all bases in lower case, which masks nothing.
        contig.bases = contig.bases.upper()
        yield contig


def starts_with_nucleotides(head_lines: list[str], kind: str) -> bool:
    start = GENBANK_START if kind == "genbank" else EMBL_START
    first = next(line.strip() for line in head_lines if start.match(line.strip()[:START_WIDTH]))
    return _Entry("", [(0, first)]).is_nucleotide


def _entries(
    lines: NumberedLines, source: str, kind: str, keeps_bases: Callable[[_Entry], bool]
) -> Iterator[_Entry]:
    """Each entry, without the indent of its first line. Text between entries is dropped."""
    starts = (GENBANK_START if kind == "genbank" else EMBL_START).match
    entry, size, indent, is_in_bases, keyword = None, 0, "", False, ""
    for number, line in lines:
        text = line.lstrip()
        if entry is None:
            if starts(text[:START_WIDTH]):
                entry, size, indent = _Entry(source, [(number, text)]), 0, line[: len(line) - len(text)]
                is_in_bases, keyword = False, entry.sequence_keyword
            elif text.startswith((">", "ORIGIN", "SQ   ")):
                raise InputError("this sequence lies outside any entry", source, number)
        elif text.rstrip() == "//":
            yield entry
            entry = None
        elif starts(line.removeprefix(indent)[:START_WIDTH]):
            break
        elif is_in_bases:
            if entry.contig:
                entry.contig.add(number, text)
        elif text:
            size += len(line)
            if size > limits.RECORD_BYTES or len(entry.lines) > limits.RECORD_LINES:
                raise InputError(f"the entry does not end within {RECORD_LIMITS}", source, entry.lines[0][0])
            entry.lines.append((number, line.removeprefix(indent).rstrip()))
            is_in_bases = entry.lines[-1][1].startswith(keyword) and entry.is_nucleotide
            if is_in_bases and keeps_bases(entry):
                entry.contig = Contig(entry.record())
    if entry:
        raise InputError("the entry is cut short: it has no closing '//'", source, entry.lines[0][0])
