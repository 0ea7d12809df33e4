"""One volume of a BLAST protein database, version 4 or 5: its index, sequence and header files.

The layout is the one that NCBI describes in the C++ Toolkit, under src/objtools/blast/seqdb_reader.
"""

import numpy as np

from hypsi.core.errors import InputError
from hypsi.db.blast.headers import HeaderTable
from hypsi.db.blast.letters import NCBI_LETTERS
from hypsi.db.blocks import Block
from hypsi.db.file_array import FileArray, file_array
from hypsi.db.files import PADDING, OpenFile, changed
from hypsi.io import limits
from hypsi.io.sequences.records import Record, too_long
from hypsi.io.source import decode_line

_PROTEIN = 1


class Volume(HeaderTable):
    """`kept` selects sequences. None stands for all."""

    def __init__(self, base: str) -> None:
        self.base = base
        self.kept: np.ndarray | None = None
        header_offsets, self._offsets, self.title, self.date = _read_index(file_array(base + ".pin"))
        super().__init__(file_array(base + ".phr"), header_offsets)
        # Thousands of volumes cannot keep a third file open each.
        sequences = OpenFile(base + ".psq")
        self._sequence_path, self._stamp = sequences.path, sequences.stamp
        for file, offsets in ((sequences, self._offsets), (self.text.file, header_offsets)):
            if offsets.item(-1) > file.size:
                raise InputError("the file is cut short, or belongs to another BLAST database", file.name)

    def size(self) -> tuple[int, int]:
        """The kept sequences and their letters, as BLAST counts them: with every stop."""
        lengths = (
            np.diff(self._offsets[:].astype(np.int64))[slice(None) if self.kept is None else self.kept] - 1
        )
        return len(lengths), int(lengths.sum())

    def letters(self, ordinal: int) -> str:
        """The sequence as it is stored, with its stops."""
        start, end = self._offsets[ordinal : ordinal + 2].tolist()
        stored = self._sequences().read(start, end - start - 1)
        return stored.translate(NCBI_LETTERS.ljust(256, b"X")).decode()

    def _sequences(self) -> OpenFile:
        file = OpenFile(self._sequence_path)
        file.name = self.base + ".psq"
        if file.stamp != self._stamp:
            raise changed(file.name)
        return file

    def block_count(self, step: int) -> int:
        return -(-self._offsets.item(-1) // step)

    def block(self, number: int, step: int) -> tuple[np.ndarray, Block]:
        """The kept sequences that start in one stretch of the sequence file, after their ordinals."""
        from hypsi.db.blast.recode import recode_sequences

        first, last = (self._offsets.first_at(position * step) for position in (number, number + 1))
        offsets = self._offsets[first : last + 1].astype(np.int64)
        spans = np.diff(offsets)
        if last < first or (spans < 1).any() or offsets[-1] > self._stamp.size:
            raise InputError("the BLAST index is damaged: its offsets are out of order", self.base + ".pin")
        places = np.arange(len(spans)) if self.kept is None else np.flatnonzero(self.kept[first:last])
        for place in places[spans[places] - 1 > limits.SEQUENCE_RESIDUES][:1].tolist():
            raise self._record(first + place).error(too_long(int(spans[place]) - 1))
        file, size = self._sequences(), int(offsets[-1] - offsets[0]) if len(places) else 0
        raw, codes = np.empty(size + PADDING, np.uint8), np.empty(size + PADDING, np.uint8)
        file.read_into(raw.data[:size], int(offsets[0]))
        lengths = spans[places] - 1
        if not recode_sequences(raw, offsets[places] - offsets[0], lengths, codes):
            raise InputError("the sequences are damaged, or belong to another database", file.name)
        empty = (self._record(first + place) for place in places[lengths == 0].tolist())
        warnings = [str(record.error("is empty, and is skipped")) for record in empty]
        ordinals, ends = first + places[lengths > 0], np.append(0, np.cumsum(lengths[lengths > 0]))
        block = Block(codes[: ends[-1]], ends, lambda n: self.header(int(ordinals[n])), warnings=warnings)
        return ordinals, block

    def _record(self, ordinal: int) -> Record:
        return Record(self.header(ordinal), self.base)


def _read_index(index: FileArray) -> tuple[FileArray, FileArray, str, str]:
    """The offsets of the headers and of the sequences, the title and the date."""
    position, name = 0, index.file.name

    def take(size: int, dtype: str = "u1") -> FileArray:
        nonlocal position
        position += size
        if position > len(index):
            raise InputError("the BLAST index is cut short", name)
        return index.part(position - size, size, dtype)

    def number() -> int:
        return int.from_bytes(take(4)[:].tobytes())

    version = number()
    if version not in (4, 5):
        raise InputError("this is no BLAST index of version 4 or 5", name)
    if number() != _PROTEIN:
        raise InputError("this BLAST database holds DNA, not protein", name)
    if version == 5:
        number()  # The volume's number.
    # The title and the date, and in version 5 the name of the identifier index between them.
    texts = [decode_line(take(number())[:].tobytes()).rstrip("\0") for _ in range(3 if version == 5 else 2)]
    count = number()
    take(8 + 4)  # The total and the greatest length.
    header_offsets, offsets = (take(4 * (count + 1), ">u4") for _ in range(2))
    return header_offsets, offsets, texts[0], texts[-1]
