"""One volume of a BLAST protein database, version 4 or 5: its index, sequence and header files.

The layout is the one that NCBI describes in the C++ Toolkit, under src/objtools/blast/seqdb_reader.
"""

import numpy as np

from hypsi.core.errors import InputError
from hypsi.db.blast.defline import Defline, read_deflines
from hypsi.db.blast.letters import NCBI_LETTERS
from hypsi.db.blast.lists import Filter
from hypsi.db.blocks import Block, first_at
from hypsi.db.files import PADDING, OpenFile, changed
from hypsi.io import limits
from hypsi.io.sequences.records import Record, too_long
from hypsi.io.source import decode_line, open_binary
from hypsi.io.spool import map_file

_PROTEIN = 1


class Volume:
    """`kept` selects sequences, and `passes` selects among the titles of one. None stands for all."""

    def __init__(self, base: str) -> None:
        self.base = base
        self.kept: np.ndarray | None = None
        self.passes: Filter | None = None
        index = _read_index(map_file(base + ".pin"), base + ".pin")
        self._header_offsets, self._offsets, self.title, self.date = index
        self._headers = map_file(base + ".phr")
        self._stamp = OpenFile(base + ".psq").stamp
        for suffix, offsets, size in (
            (".psq", self._offsets, self._stamp.size),
            (".phr", self._header_offsets, len(self._headers)),
        ):
            if offsets[-1] > size:
                raise InputError("the file is cut short, or belongs to another BLAST database", base + suffix)

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def header(self, ordinal: int) -> str:
        deflines = self.deflines(ordinal)
        chosen = next(filter(self.passes, deflines), deflines[0])
        return Record(chosen.header, self.base + ".phr").header or "unnamed"

    def size(self) -> tuple[int, int]:
        """The kept sequences and their letters, as BLAST counts them: with every stop."""
        lengths = np.diff(self._offsets.astype(np.int64))[slice(None) if self.kept is None else self.kept] - 1
        return len(lengths), int(lengths.sum())

    def header_bytes(self) -> tuple[np.ndarray, np.ndarray]:
        """The encoded headers, and their offsets."""
        return self._headers, self._header_offsets

    def letters(self, ordinal: int) -> str:
        """The sequence as it is stored, with its stops."""
        start, end = map(int, self._offsets[ordinal : ordinal + 2])
        with open_binary(self.base + ".psq") as stream:
            stream.seek(start)
            return stream.read(end - start - 1).translate(NCBI_LETTERS.ljust(256, b"X")).decode()

    def passing(self, passes: Filter, among: np.ndarray) -> np.ndarray:
        """Which of the sequences marked in `among` have a title that passes."""
        marks = among.copy()
        for ordinal in np.flatnonzero(among):
            marks[ordinal] = any(map(passes, self.deflines(int(ordinal))))
        return marks

    def deflines(self, ordinal: int) -> list[Defline]:
        start, end = self._header_offsets[ordinal : ordinal + 2]
        try:
            return read_deflines(self._headers[start:end].tobytes())
        except ValueError as error:
            raise InputError(
                f"the header of sequence {ordinal + 1} is damaged", self.base + ".phr"
            ) from error

    def block_count(self, step: int) -> int:
        return -(-int(self._offsets[-1]) // step)

    def block(self, number: int, step: int) -> tuple[np.ndarray, Block]:
        """The kept sequences that start in one stretch of the sequence file, after their ordinals."""
        from hypsi.db.blast.recode import recode_sequences

        first, last = (first_at(self._offsets, position * step) for position in (number, number + 1))
        offsets = self._offsets[first : last + 1].astype(np.int64)
        spans = np.diff(offsets)
        if last < first or (spans < 1).any() or offsets[-1] > self._stamp.size:
            raise InputError("the BLAST index is damaged: its offsets are out of order", self.base + ".pin")
        places = np.arange(len(spans)) if self.kept is None else np.flatnonzero(self.kept[first:last])
        for place in places[spans[places] - 1 > limits.SEQUENCE_RESIDUES][:1].tolist():
            raise self._record(first + place).error(too_long(int(spans[place]) - 1))
        # Thousands of volumes cannot all stay open.
        file, size = OpenFile(self.base + ".psq"), int(offsets[-1] - offsets[0]) if len(places) else 0
        if file.stamp != self._stamp:
            raise changed(file.name)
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


def _read_index(index: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray, str, str]:
    """The offsets of the headers and of the sequences, the title and the date."""
    position = 0

    def take(size: int) -> np.ndarray:
        nonlocal position
        position += size
        if position > len(index):
            raise InputError("the BLAST index is cut short", name)
        return index[position - size : position]

    def number() -> int:
        return int.from_bytes(take(4).tobytes())

    version = number()
    if version not in (4, 5):
        raise InputError("this is no BLAST index of version 4 or 5", name)
    if number() != _PROTEIN:
        raise InputError("this BLAST database holds DNA, not protein", name)
    if version == 5:
        number()  # The volume's number.
    # The title and the date, and in version 5 the name of the identifier index between them.
    texts = [decode_line(take(number()).tobytes()).rstrip("\0") for _ in range(3 if version == 5 else 2)]
    count = number()
    take(8 + 4)  # The total and the greatest length.
    header_offsets, offsets = take(8 * (count + 1)).view(">u4").reshape(2, -1)
    return header_offsets, offsets, texts[0], texts[-1]
