"""Nucleotide sequences, which may be whole chromosomes, from FASTA and from the lines of a flat file."""

import re
import string
from collections.abc import Iterator

from hypsi.core.errors import InputError
from hypsi.io import limits
from hypsi.io.sequences.fasta import COMMENT_MARKS
from hypsi.io.sequences.genetic_code import BASE_LETTERS
from hypsi.io.sequences.records import GAP_CHARACTERS, LAYOUT_CHARACTERS, Record
from hypsi.io.source import NumberedLines

_DROPPED = (string.whitespace + string.digits + GAP_CHARACTERS).encode()
_LAYOUT = re.compile(f"[{LAYOUT_CHARACTERS}]+")
# A peptide can be spelt wholly in the letters for ambiguous bases, of which real DNA has few.
_LEAST_PLAIN_SHARE = 0.8
NOT_NUCLEOTIDES = "--translate takes DNA or RNA, and not protein"


class Contig:
    """`record` names the sequence in messages, and holds none of its letters."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self.bases = bytearray()

    def add(self, number: int, line: str) -> None:
        letters = (line if line.isascii() else _LAYOUT.sub("", line)).encode().translate(None, _DROPPED)
        if foreign := letters.translate(None, BASE_LETTERS):
            letter = foreign.decode()[0]
            hint = "a header must start its own line" if ">" in line else ""
            hint = hint or (NOT_NUCLEOTIDES if letter.isalpha() or letter == "*" else "")
            raise self.record.error(f"holds {letter!r}, which is no base{hint and '; '}{hint}", number)
        self.bases += letters
        if len(self.bases) > limits.CONTIG_BASES:
            raise self.record.error(f"is longer than the limit of {limits.CONTIG_BASES:,} bases")


def is_mostly_bases(letters: bytes) -> bool:
    return len(letters.translate(None, b"ACGTUNXacgtunx")) < (1 - _LEAST_PLAIN_SHARE) * len(letters)


def fasta_contigs(lines: NumberedLines, source: str) -> Iterator[Contig]:
    """Text above the first header is dropped. In a file without headers it is the contig."""
    contig = above = Contig(Record("", source, 1))
    fault_above: InputError | None = None
    for number, line in lines:
        line = line.strip()
        if line.startswith(">"):
            if contig is not above:
                yield contig
            contig = Contig(Record(line[1:], source, number))
        elif line and not line.startswith(COMMENT_MARKS) and line != "//":
            try:
                contig.add(number, line)
            except InputError as fault:
                if contig is not above:
                    raise
                fault_above = fault_above or fault
    if contig is above and fault_above:
        raise fault_above
    if contig is not above or above.bases:
        yield contig
