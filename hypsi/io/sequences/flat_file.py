"""GenBank, GenPept and UniProt text: the names and sequences, without the annotation."""

import re
from collections.abc import Callable, Iterator

from hypsi.core.errors import InputError
from hypsi.io import limits
from hypsi.io.sequences.records import IS_DNA, RECORD_LIMITS, Record
from hypsi.io.source import NumberedLines

_Entry = list[tuple[int, str]]
# How much of a line is matched against the start of a format, which bounds the time that a pattern takes.
START_WIDTH = 200
GENBANK_START = re.compile(r"LOCUS\s+\S")
UNIPROT_START = re.compile(r"ID\s+\S+.*(;.*\d+ (AA|BP)\.?|(Reviewed|Unreviewed|STANDARD|PRELIMINARY);.*)\s*$")


def genbank_records(lines: NumberedLines, source: str) -> Iterator[Record]:
    """A protein entry gives its sequence. A nucleotide entry gives the translation of each coding region."""
    for entry in _entries(lines, source, GENBANK_START.match):
        number, locus = entry[0]
        names = (_genbank_field(entry, "VERSION") or _genbank_field(entry, "ACCESSION") or locus[5:]).split()
        record = Record(f"{names[0]} {_genbank_field(entry, 'DEFINITION').removesuffix('.')}", source, number)
        if not _is_nucleotide(entry):
            yield _with_sequence(record, entry, "ORIGIN")
        elif translations := list(_translations(entry, names[0], source)):
            yield from translations
        else:
            raise record.error(IS_DNA)


def uniprot_records(lines: NumberedLines, source: str) -> Iterator[Record]:
    for entry in _entries(lines, source, UNIPROT_START.match):
        accessions = [line[2:].replace(";", " ") for _, line in entry if line.startswith("AC ")]
        name = " ".join([*accessions, entry[0][1][2:]]).split()[0]
        description = " ".join(line[2:].strip() for _, line in entry if line.startswith("DE "))
        full_name = re.search(r"Full=([^;{]*)", description)
        record = Record(f"{name} {full_name[1] if full_name else description}", source, entry[0][0])
        yield _with_sequence(record, entry, "SQ")


def _entries(lines: NumberedLines, source: str, starts: Callable[[str], object]) -> Iterator[_Entry]:
    """The lines of each entry, without the indent of its first line. Text between entries is dropped."""
    entry: _Entry = []
    size, indent = 0, ""
    for number, line in lines:
        text = line.lstrip()
        if not entry:
            if starts(text[:START_WIDTH]):
                entry, size, indent = [(number, text)], 0, line[: len(line) - len(text)]
            elif text.startswith((">", "ORIGIN", "SQ   ")):
                raise InputError("this sequence lies outside any entry", source, number)
        elif text.rstrip() == "//":
            yield entry
            entry = []
        elif starts(line.removeprefix(indent)[:START_WIDTH]):
            break
        elif text and not _has_reached_bases(entry):
            size += len(line)
            if size > limits.RECORD_BYTES or len(entry) > limits.RECORD_LINES:
                raise InputError(f"the entry does not end within {RECORD_LIMITS}", source, entry[0][0])
            entry.append((number, line.removeprefix(indent).rstrip()))
    if entry:
        raise InputError("the entry is cut short: it has no closing '//'", source, entry[0][0])


def _has_reached_bases(entry: _Entry) -> bool:
    """Bases are not kept: a chromosome would pass the size limit."""
    return entry[-1][1].startswith("ORIGIN") and _is_nucleotide(entry)


def _is_nucleotide(entry: _Entry) -> bool:
    return "bp" in entry[0][1][:START_WIDTH].split()[2:]


def _with_sequence(record: Record, entry: _Entry, keyword: str) -> Record:
    start = next((at for at, (_, line) in enumerate(entry) if line.startswith(keyword)), len(entry))
    for number, line in entry[start + 1 :]:
        record.add(number, line)
    return record


def _genbank_field(entry: _Entry, keyword: str) -> str:
    words: list[str] = []
    for _, line in entry:
        if words and not line[0].isspace():
            break
        if words or line.startswith(keyword):
            words += line.split()
    return " ".join(words[1:])


def _translations(entry: _Entry, accession: str, source: str) -> Iterator[Record]:
    starts = [at for at, (_, line) in enumerate(entry) if re.match(r" {1,10}\S", line)]
    coding = [
        span for span in zip(starts, [*starts[1:], len(entry)], strict=False) if _is_coding(entry[span[0]])
    ]
    for count, (start, end) in enumerate(coding, 1):
        text = " ".join(line.strip() for _, line in entry[start:end])
        qualifiers = dict(re.findall(r' /(\w+)="([^"]*)"', text))
        if "translation" in qualifiers:
            name = qualifiers.get("protein_id") or qualifiers.get("locus_tag") or f"{accession}_cds{count}"
            record = Record(f"{name} {qualifiers.get('product', '')}", source, entry[start][0])
            record.add(record.line, qualifiers["translation"])
            yield record


def _is_coding(numbered_line: tuple[int, str]) -> bool:
    return numbered_line[1].split()[0] == "CDS"
