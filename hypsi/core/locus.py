"""Where a protein's gene lies in a genome."""

import re
from dataclasses import dataclass
from typing import NamedTuple, Self

_FRAME_NAME = re.compile(r"(.+):([1-9][0-9]{0,11})-([1-9][0-9]{0,11})\(([+-])\)")
# Prodigal writes ">contig_12 # 337 # 2799 # 1 # ID=1_12;...", with -1 for the reverse strand.
_PRODIGAL_NAME = re.compile(r"(.+)_[0-9]+")
_PRODIGAL_DESCRIPTION = re.compile(r"# ([1-9][0-9]{0,11}) # ([1-9][0-9]{0,11}) # (-?)1 # ")


class Segment(NamedTuple):
    """A run of bases, counted on the forward strand from 0, with the end excluded. `strand` is + or -."""

    start: int
    end: int
    strand: str

    @property
    def length(self) -> int:
        return self.end - self.start


@dataclass(frozen=True)
class Locus:
    """The `segments` of a contig that code for a protein, in the order in which they are read.

    They include the stop codon, if there is one. `phase` is the number of bases before the first whole
    codon. A segment that crosses the origin of a circular contig ends beyond the contig's length.
    `is_gene` is false for an open reading frame, which nobody has yet called a gene.
    """

    contig: str
    segments: tuple[Segment, ...]
    phase: int = 0
    locus_tag: str = ""
    is_gene: bool = True

    @property
    def start(self) -> int:
        return min(segment.start for segment in self.segments)

    @property
    def end(self) -> int:
        return max(segment.end for segment in self.segments)

    @property
    def strand(self) -> str:
        return self.segments[0].strand

    def segments_of(self, start: int, end: int) -> list[Segment]:
        """The bases that code for the residues from `start` to `end`."""
        first, last, found = self.phase + 3 * start, self.phase + 3 * end, []
        for segment in self.segments:
            skipped, reached = max(first, 0), min(last, segment.length)
            if skipped < reached and segment.strand == "+":
                found.append(Segment(segment.start + skipped, segment.start + reached, "+"))
            elif skipped < reached:
                found.append(Segment(segment.end - reached, segment.end - skipped, "-"))
            first, last = first - segment.length, last - segment.length
        return found

    @classmethod
    def from_header(cls, identifier: str, description: str) -> Self | None:
        """The place that a FASTA header states, if hypsi's translation or Prodigal wrote it."""
        if identifier.endswith(")") and (frame := _FRAME_NAME.fullmatch(identifier)):
            contig, first, last, strand = frame.groups()
            is_gene = False
        elif (gene := _PRODIGAL_DESCRIPTION.match(description)) and (
            name := _PRODIGAL_NAME.fullmatch(identifier)
        ):
            contig, first, last, strand = name[1], gene[1], gene[2], gene[3] or "+"
            is_gene = True
        else:
            return None
        segment = Segment(int(first) - 1, int(last), strand)
        return cls(contig, (segment,), is_gene=is_gene) if segment.length > 0 else None


def frame_name(contig: str, segment: Segment) -> str:
    """An open reading frame's identifier. It counts from 1 and includes both ends, as GenBank does.

    >>> frame_name("chr1", Segment(99, 402, "-"))
    'chr1:100-402(-)'
    """
    return f"{contig}:{segment.start + 1}-{segment.end}({segment.strand})"
