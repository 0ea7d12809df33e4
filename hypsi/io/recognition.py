"""Which format of sequences or alignments a file is in."""

import re
from collections.abc import Iterator

from hypsi.io.sequences.fasta import fasta_records
from hypsi.io.sequences.flat_file import (
    GENBANK_START,
    START_WIDTH,
    UNIPROT_START,
    genbank_records,
    uniprot_records,
)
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
    "uniprot": UNIPROT_START,
}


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


def sequence_records(source: Source, kind: str, like_blast: bool = False) -> Iterator[Record]:
    reader = {"genbank": genbank_records, "uniprot": uniprot_records}.get(kind)
    if reader:
        return reader(source.lines(), source.name)
    return fasta_records(
        as_blast_reads(source.lines(), source.name) if like_blast else source.lines(), source.name
    )
