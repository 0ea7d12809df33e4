"""FASTA as a database, at the speed of bytes.translate. Any unusual record goes to the line reader."""

import re
from collections.abc import Iterator

from hypsi.core.alphabet import CODE_TABLE, INVALID, UNKNOWN
from hypsi.db.batches import Batch, encoded
from hypsi.io import limits
from hypsi.io.sequences.fasta import fasta_records
from hypsi.io.sequences.records import GAP_CHARACTERS, RECORD_LIMITS, RecordWarnings
from hypsi.io.source import Source, lines_of

_STOP = b"\xfe"
_CODES = CODE_TABLE[: ord("*")] + _STOP + CODE_TABLE[ord("*") + 1 :]
_IGNORED = b"\n\t " + GAP_CHARACTERS.encode()
_PRINTABLE = bytes(range(0x20, 0x7F))
_HEADER_LINE = re.compile(rb"^[ \t]*>", re.MULTILINE)


def fasta_batches(source: Source) -> Iterator[Batch]:
    empty = RecordWarnings()
    for number, text in whole_records(source):
        yield _batch(text, number, source.name, empty)
    empty.finish(source.name)


def whole_records(source: Source) -> Iterator[tuple[int, bytes]]:
    """Runs of whole records, with the number of their first line."""
    pending: list[bytes] = []
    first_number, size, seen_header = 1, 0, False
    for number, block in source.blocks():
        cut = block.rfind(b"\n>") + 1
        if not cut:
            cut = max((header.start() for header in _HEADER_LINE.finditer(block)), default=-1)
        if cut >= 0:
            # Text above the first header stays with a record, which tells it from a file without headers.
            if seen_header or _HEADER_LINE.search(block, 0, cut):
                yield first_number, b"".join([*pending, block[:cut]])
                first_number, pending, size = number + block.count(b"\n", 0, cut), [], 0
                block = block[cut:]
            seen_header = True
        pending.append(block)
        size += len(block)
        if size > limits.RECORD_BYTES + limits.HEADER_CHARACTERS:
            # The line reader finds the record's name. If there is none, all this was comments.
            for record in fasta_records(lines_of(b"".join(pending), first_number), source.name):
                raise record.error(f"does not end within {RECORD_LIMITS}")
            first_number, pending, size = number + block.count(b"\n"), [], 0
    yield first_number, b"".join(pending)


def _batch(text: bytes, number: int, name: str, empty: RecordWarnings) -> Batch:
    if text.startswith(b">") and (batch := _plain_batch(text)):
        return batch
    pairs = list(encoded(fasta_records(lines_of(text, number), name, allow_bare=False), empty))
    return Batch.of([codes for codes, _ in pairs], [header for _, header in pairs])


def _plain_batch(text: bytes) -> Batch | None:
    """None if any record needs more than the dropping of layout."""
    records = [record.partition(b"\n") for record in text[1:].split(b"\n>")]
    codes = [body.translate(_CODES, _IGNORED).rstrip(_STOP) for _, _, body in records]
    batch = Batch.of(codes, [header.strip() for header, _, _ in records])
    if (
        INVALID in batch.residues
        or not 0 < batch.lengths.min() <= batch.lengths.max() <= limits.SEQUENCE_RESIDUES
        or not 0 < batch.header_lengths.min() <= batch.header_lengths.max() <= limits.HEADER_CHARACTERS
    ):
        return None
    headers = batch.headers
    if unusual := headers.translate(None, _PRINTABLE):
        # Tabs, and the Ctrl-A that joins NCBI's titles, are common enough to deserve the quick way.
        if unusual.strip(b"\t\x01") or any(
            header.strip(b" \t\x01") != header.strip() for header, _, _ in records
        ):
            return None
        headers = headers.replace(b"\t", b" ").replace(b"\x01", b" ")
    return Batch(
        batch.residues.replace(_STOP, bytes([UNKNOWN])), batch.lengths, headers, batch.header_lengths
    )
