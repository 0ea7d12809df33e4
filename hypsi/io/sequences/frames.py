"""Contigs as the open reading frames of all six frames, so that the rest of hypsi sees only proteins."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from hypsi.core.errors import OptionError, warn
from hypsi.core.locus import Segment, frame_name
from hypsi.core.options import DEFAULT_MIN_ORF_LENGTH, Options
from hypsi.core.sequence import split_header
from hypsi.io import limits
from hypsi.io.sequences.contigs import NOT_NUCLEOTIDES, Contig, is_mostly_bases
from hypsi.io.sequences.genetic_code import (
    STANDARD_CODE,
    check_genetic_code,
    reverse_complement,
    translated,
)
from hypsi.io.sequences.records import Record, RecordWarnings

# Assemblers mark a gap with a run of N. Ten unknown codons end a frame, and a few uncertain bases do not.
_ASSEMBLY_GAP = re.compile(rb"X{10,}")


@dataclass(frozen=True)
class Translation:
    """How nucleotides are read.

    With `frames`, they give their open reading frames of `min_length` residues or more. Proteins are then
    refused, unless `allows_proteins` says that the other side of the search may be the nucleotides.
    `genetic_code` also serves a GenBank or EMBL gene that states neither its translation nor its code.
    """

    frames: bool = False
    genetic_code: int = STANDARD_CODE
    min_length: int = DEFAULT_MIN_ORF_LENGTH
    allows_proteins: bool = False

    @classmethod
    def of(cls, options: Options, *, allows_proteins: bool = False) -> Self:
        if options.genetic_code != STANDARD_CODE:
            check_genetic_code(options.genetic_code)
        if options.min_orf_length > limits.SEQUENCE_RESIDUES:
            raise OptionError(f"min-orf-length must be at most {limits.SEQUENCE_RESIDUES:,}")
        return cls(options.translate, int(options.genetic_code), int(options.min_orf_length), allows_proteins)


NO_TRANSLATION = Translation()


def frame_records(contigs: Iterable[Contig], translation: Translation, source: str) -> Iterator[Record]:
    """The open reading frames of each contig, by their place on it. A masked codon gives a small letter."""
    odd, has_bases, has_frames = RecordWarnings(), False, False
    for number, contig in enumerate(contigs, 1):
        if not contig.bases:
            odd.skip(contig.record)
            continue
        bases, has_bases = bytes(contig.bases), True
        contig.bases.clear()
        if not is_mostly_bases(bases):
            raise contig.record.error(f"looks like a protein; {NOT_NUCLEOTIDES}")
        name, description = split_header(contig.record.header or f"contig_{number}")
        for segment, letters in open_reading_frames(bases, translation.genetic_code, translation.min_length):
            record = Record(f"{frame_name(name, segment)} {description}", source, contig.record.line)
            record.add(record.line, letters.decode())
            has_frames = True
            yield record
    odd.finish(source)
    if has_bases and not has_frames:
        warn(f"{source}: no open reading frame reaches --min-orf-length, {translation.min_length:,} residues")


def open_reading_frames(bases: bytes, code: int, min_length: int) -> list[tuple[Segment, bytes]]:
    """Each run of codons without a stop, which need not have a start codon. Its segment includes the stop."""
    # A satellite repeat can run on without a stop past the longest protein that is read, and is cut there.
    pattern = re.compile(rb"([A-Za-z]{%d,%d})\*?" % (min_length, limits.SEQUENCE_RESIDUES))
    found = []
    for strand in "+-":
        read = bases if strand == "+" else reverse_complement(bases)
        for shift in range(3):
            for run in pattern.finditer(_frame(read[shift:], code)):
                start, end = shift + 3 * run.start(), shift + 3 * run.end()
                if strand == "-":
                    start, end = len(bases) - end, len(bases) - start
                found.append((Segment(start, end, strand), run[1]))
    return sorted(found)


def _frame(bases: bytes, code: int) -> bytes:
    letters = _ASSEMBLY_GAP.sub(lambda gap: b" " * len(gap[0]), translated(bases, code))
    if bases.isupper():
        return letters
    codons = np.frombuffer(bases, np.uint8)[: 3 * len(letters)].reshape(-1, 3)
    is_masked = codons.max(axis=1) >= ord("a")
    cases = (np.frombuffer(text, np.uint8) for text in (letters.lower(), letters))
    return np.where(is_masked, *cases).tobytes()
