"""Which format of sequences or alignments a file is in."""

import re
from collections.abc import Iterator

from hypsi.io.sequences.contigs import fasta_contigs, is_mostly_bases
from hypsi.io.sequences.fasta import COMMENT_MARKS, fasta_records
from hypsi.io.sequences.flat_file import (
    EMBL_START,
    GENBANK_START,
    START_WIDTH,
    flat_file_contigs,
    flat_file_records,
    starts_with_nucleotides,
)
from hypsi.io.sequences.frames import NO_TRANSLATION, Translation, frame_records
from hypsi.io.sequences.lenient import as_blast_reads
from hypsi.io.sequences.records import Record
from hypsi.io.source import Source

# As in PNG, the first byte and the line end show up a transfer in text mode.
PACKED_MAGIC = b"\x89HYPSIDB\r\n\x1a\n"
STOCKHOLM_START = re.compile(r"#\s*STOCKHOLM\s+\d", re.IGNORECASE)
# The programs that write Clustal's format put their own names at the top.
CLUSTAL_START = re.compile(
    r"CLUSTAL(\b|[WXO2])|(MUSCLE|MSAPROBS|PROBCONS|Kalign|Biopython|T-COFFEE|MAFFT|PRANK)\b.*align",
    re.IGNORECASE,
)
_STARTS = {
    "fasta": re.compile(">"),
    "stockholm": STOCKHOLM_START,
    "clustal": CLUSTAL_START,
    "genbank": GENBANK_START,
    "embl": EMBL_START,
}
_FLAT_FILES = ("genbank", "embl")


def is_packed(head: bytes) -> bool:
    return bool(head) and PACKED_MAGIC.startswith(head[: len(PACKED_MAGIC)])


def text_format(head_lines: list[str]) -> str:
    """The format of the first line that starts one. Where none does, it may yet be a bare sequence."""
    lines = [text for line in head_lines if (text := line.strip())]
    for at, line in enumerate(lines):
        for kind, start in _STARTS.items():
            if start.match(line[:START_WIDTH]):
                # A note such as "Clustal input" may stand above FASTA.
                is_note = kind in ("clustal", "genbank") and any(
                    text[0] == ">" for text in lines[at : at + 4]
                )
                if not is_note:
                    return kind
    return "fasta"


def holds_nucleotides(source: Source) -> bool:
    """Whether a text file starts with DNA or RNA."""
    lines = source.head_lines()
    if (kind := text_format(lines)) in _FLAT_FILES:
        return starts_with_nucleotides(lines, kind)
    texts = [line.strip() for line in lines]
    first = next((at for at, text in enumerate(texts) if text.startswith(">")), 0)
    sequence = "".join(text for text in texts[first:] if not text.startswith((">", *COMMENT_MARKS)))
    return kind == "fasta" and is_mostly_bases(re.sub("[^A-Za-z]+", "", sequence).encode())


def is_translated(source: Source, translation: Translation) -> bool:
    """Whether this text file is read as open reading frames."""
    return translation.frames and (not translation.allows_proteins or holds_nucleotides(source))


def sequence_records(
    source: Source, kind: str, like_blast: bool = False, translation: Translation = NO_TRANSLATION
) -> Iterator[Record]:
    lines, name = source.lines(), source.name
    if is_translated(source, translation):
        contigs = flat_file_contigs(lines, name, kind) if kind in _FLAT_FILES else fasta_contigs(lines, name)
        return frame_records(contigs, translation, name)
    if kind in _FLAT_FILES:
        return flat_file_records(lines, name, kind, translation.genetic_code)
    return fasta_records(as_blast_reads(lines, name) if like_blast else lines, name)
