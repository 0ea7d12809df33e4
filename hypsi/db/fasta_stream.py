"""A large FASTA file, searched as it is read. Each pass parses it again, which costs less than a copy."""

import functools
import os
from collections.abc import Iterator

from hypsi.core.errors import InputError
from hypsi.db import blocks
from hypsi.db.blocks import Block, Loader, Store
from hypsi.db.fasta import whole_records
from hypsi.db.fasta_blocks import count_lines, fasta_block
from hypsi.db.files import PADDING, OpenFile, state_of
from hypsi.io import limits, spool
from hypsi.io.sequences.records import RECORD_LIMITS
from hypsi.io.source import CHUNK_BYTES, Source

# Nearly every record that a block's end cuts is finished within this.
_OVERHANG = 1 << 14


class _Fasta(Store):
    warns_of_dna = True

    def __init__(self, file: OpenFile, block_count: int | None) -> None:
        super().__init__(file.name, block_count)
        self._file, self.stamps = file, state_of(file.path)

    def checksum(self) -> int:
        return self._file.sampled_checksum()


class PlainFasta(_Fasta):
    """Block n has the records whose ">" lies in the n-th stretch of the file, so any thread can read any."""

    def __init__(self, file: OpenFile) -> None:
        self._step = blocks.BLOCK_BYTES
        super().__init__(file, -(-file.size // self._step))
        self._lines = [0]

    def load(self, number: int) -> Block:
        origin = max(number * self._step - 1, 0)
        border, overhang = (number + 1) * self._step - 1 - origin, _OVERHANG
        while True:
            text = self._file.read(origin, border + overhang, PADDING)
            start = text.find(b"\n>", 0, border + 1) + 1 if number else 0
            end = text.find(b"\n>", border) + 1
            if number and not start:
                end = 0
                break
            if end or origin + border + overhang >= self._file.size:
                end = end or len(text) - PADDING
                break
            if overhang > limits.RECORD_BYTES + limits.HEADER_CHARACTERS:
                last = text.rfind(b"\n>") + 1
                line = self._lines_before(number) + count_lines(text, 0, last) + 1
                raise InputError(f"the record does not end within {RECORD_LIMITS}", self.name, line)
            overhang *= 4
        return fasta_block(text, start, end, self.name, functools.partial(self._lines_before, number))

    def _lines_before(self, number: int) -> int:
        """Above the text that `load` reads. Threads may count a stretch twice, and agree."""
        while (known := len(self._lines)) <= number:
            origin = max((known - 1) * self._step - 1, 0)
            size = known * self._step - 1 - origin
            lines = self._lines[known - 1] + count_lines(self._file.read(origin, size + 1), 0, size)
            self._lines[known : known + 1] = [lines]
        return self._lines[number]


class SequentialFasta(_Fasta):
    """Compressed or oddly saved text. One thread expands it, and the others parse."""

    is_on_disk = False

    def __init__(self, file: OpenFile) -> None:
        super().__init__(file, None)
        self._read = 0

    def share_read(self, block_count: int) -> float:
        return self._read / self._file.size

    def _chunks(self) -> Iterator[bytes]:
        for start in range(0, self._file.size, CHUNK_BYTES):
            self._read = start
            yield bytes(self._file.read(start, CHUNK_BYTES))

    def loaders(self, numbers: range | None = None) -> Iterator[Loader]:
        text, line = bytearray(), 1
        for number, records in whole_records(Source(self._chunks(), self.name)):
            line = line if text else number
            text += records
            if len(text) >= blocks.BLOCK_BYTES:
                yield functools.partial(self._parsed, text, line)
                text = bytearray()
        yield functools.partial(self._parsed, text, line)

    def _parsed(self, text: bytearray, line: int) -> Block:
        end = len(text)
        text += bytes(PADDING)
        return fasta_block(text, 0, end, self.name, lambda: line - 1)

    def for_search(self, block_residues: int) -> Store:
        """Expanding takes longer than a search, so from its second pass a modest database stays in memory."""
        if self.size and self.size.residues <= spool.MEMORY_BYTES:
            self.whole()
        return super().for_search(block_residues)


def fasta_store(path: str | os.PathLike[str], source: Source) -> Store:
    is_plain = not source.compressed and b"\n>" in source.head and b"\0" not in source.head
    return (PlainFasta if is_plain else SequentialFasta)(OpenFile(path))
