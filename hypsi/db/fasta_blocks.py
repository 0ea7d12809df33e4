"""FASTA text as a block, at the speed of vectors. Any unusual record goes to the line reader."""

import codecs
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hypsi.core.alphabet import CODE_TABLE, UNKNOWN
from hypsi.core.errors import InputError, held_warnings
from hypsi.db.batches import encoded
from hypsi.db.blocks import Block
from hypsi.db.files import PADDING
from hypsi.io import limits
from hypsi.io.sequences.fasta import fasta_records
from hypsi.io.sequences.records import GAP_CHARACTERS, Record, RecordWarnings
from hypsi.io.source import decode_line, text_lines
from hypsi.simd.jit import kernel
from hypsi.simd.letters import before_line_end, recoder
from hypsi.simd.target import VECTOR_BYTES
from hypsi.simd.vector import pointer

_recode = recoder(CODE_TABLE[ord("a") : ord("z") + 1], ord("a"), folded=0x20)
_LF, _CR, _MARK, _STOP = b"\n\r>*"
_IS_IGNORED = np.isin(np.arange(256), list(b" \t" + GAP_CHARACTERS.encode()))
# As in ">\nA\n".
_SHORTEST_RECORD = 4
# The line reader takes this much at once, since odd records come in runs.
_SLOW_BYTES = 1 << 12


def count_lines(text: bytes | bytearray, start: int, end: int) -> int:
    """Line ends of every kind. A CRLF counts where its LF is."""
    count = text.count(b"\n", start, end)
    if text.find(b"\r", start, end) >= 0:
        count += text.count(b"\r", start, end) - text.count(b"\r\n", start, end + 1)
    return count


def fasta_block(text: bytearray, start: int, end: int, name: str, lines_before: Callable[[], int]) -> Block:
    """The whole records in `text[start:end]`, which has PADDING bytes after it to write in.

    `lines_before` counts the lines above `text`. It is called only if a message needs a line's number.
    """
    text[end : end + 2] = b"\n>"
    room = (end - start) // _SHORTEST_RECORD + 2
    residues = np.empty(end - start + PADDING, np.uint8)
    offsets, spans = np.empty(room, np.int64), np.empty((room, 2), np.int64)
    offsets[0], count, counted, lines = 0, 0, 0, 0
    odd_headers: dict[int, str] = {}
    records, warnings = RecordWarnings(), []
    sizes = (limits.SEQUENCE_RESIDUES, limits.HEADER_CHARACTERS)
    while start < end:
        start, count = _parse(
            np.frombuffer(text, np.uint8), start, end, sizes, _Parsed(residues, offsets, spans), count
        )
        if start >= end:
            break
        # Text above the first header stays with a record, which tells it from a file without headers.
        beyond = max(start + _SLOW_BYTES, 0 if text[start] == _MARK else text.find(b"\n>", start) + 1)
        piece = bytes(text[start : min(text.find(b"\n>", min(beyond, end)) + 1, end)])
        if (pairs := _quietly_read(piece, name)) is None:
            lines, counted = lines + count_lines(text, counted, start), start
            with held_warnings() as held:
                pairs = _read(piece, name, lines_before() + lines, records)
            warnings += held
        for codes, header in pairs:
            offsets[count + 1] = offsets[count] + len(codes)
            residues[offsets[count] : offsets[count + 1]] = np.frombuffer(codes, np.uint8)
            odd_headers[count] = header.decode()
            count += 1
        start += len(piece)
    with held_warnings() as held:
        records.finish(name)

    def header_at(place: int) -> str:
        if place in odd_headers:
            return odd_headers[place]
        line = bytes(text[slice(*spans[place].tolist())]).replace(codecs.BOM_UTF8, b"")
        return Record(decode_line(line), name).header or "unnamed"

    return Block(residues[: offsets[count]], offsets[: count + 1], header_at, warnings=warnings + held)


def _read(piece: bytes, name: str, lines_before: int, records: RecordWarnings) -> list[tuple[bytes, bytes]]:
    lines = ((lines_before + number, line) for number, line in text_lines(piece, name))
    return list(encoded(fasta_records(lines, name, allow_bare=False), records))


def _quietly_read(piece: bytes, name: str) -> list[tuple[bytes, bytes]] | None:
    """None if there is anything to say."""
    with held_warnings() as held:
        try:
            pairs = _read(piece, name, 0, RecordWarnings())
        except InputError:
            return None
    return None if held else pairs


class _Parsed(NamedTuple):
    """The records so far. `spans` has where each header lies in the text."""

    residues: np.ndarray
    offsets: np.ndarray
    spans: np.ndarray


@kernel
def _parse(
    whole: np.ndarray, start: int, end: int, sizes: tuple[int, int], parsed: _Parsed, count: int
) -> tuple[int, int]:
    """Adds records until one needs more than the dropping of layout. Gives its start, and the new count."""
    text, (residues, offsets, spans) = pointer(whole, 0), parsed
    while start < end and text[start] == _MARK:
        at, run = start + 1, VECTOR_BYTES
        while run == VECTOR_BYTES:
            run = before_line_end(text, at)
            at += run
        spans[count, 0], spans[count, 1] = start + 1, at
        place = kept = offsets[count]
        while True:
            byte = text[at]
            if byte == _LF:
                at += 1
                if text[at] == _MARK:
                    break
            run = _recode(text, at, residues, place)
            if run:
                at, place = at + run, place + run
                kept = place
            elif text[at] == _STOP:
                residues[place] = UNKNOWN
                at, place = at + 1, place + 1
            elif _IS_IGNORED[text[at]] or (text[at] == _CR and text[at + 1] == _LF):
                at += 1
            elif text[at] != _LF:
                return start, count
        if not 0 < kept - offsets[count] <= sizes[0] or spans[count, 1] - spans[count, 0] > sizes[1]:
            break
        offsets[count + 1] = kept
        start, count = at, count + 1
    return start, count
