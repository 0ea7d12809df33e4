"""One volume of a BLAST protein database, version 4 or 5: its index, sequence and header files.

The layout is the one that NCBI describes in the C++ Toolkit, under src/objtools/blast/seqdb_reader.
"""

from collections.abc import Iterator

import numpy as np

from hypsi.core.alphabet import CODE_TABLE, INVALID
from hypsi.core.errors import InputError, warn
from hypsi.db.blast.defline import Defline, read_deflines
from hypsi.db.blast.lists import Filter
from hypsi.io import limits
from hypsi.io.sequences.records import Record, too_long
from hypsi.io.source import decode_line, open_binary
from hypsi.io.spool import map_file

# NCBIstdaa, with X for the gap and the stop. Code 0 also ends each sequence.
_NCBI_LETTERS = b"XABCDEFGHIKLMNPQRSTVWXYZUXOJ"
_STOP = 25
_CODES = _NCBI_LETTERS.translate(CODE_TABLE).ljust(256, bytes([INVALID]))
_STORED_LETTERS = (_NCBI_LETTERS[:_STOP] + b"*" + _NCBI_LETTERS[_STOP + 1 :]).ljust(256, b"X")
_PROTEIN = 1
_STEP_BYTES = 1 << 20


class Volume:
    """`kept` selects sequences, and `passes` selects among the titles of one. None stands for all."""

    def __init__(self, base: str) -> None:
        self.base = base
        self.kept: np.ndarray | None = None
        self.passes: Filter | None = None
        index = _read_index(map_file(base + ".pin"), base + ".pin")
        self._header_offsets, self._offsets, self.title, self.date = index
        self._headers = map_file(base + ".phr")
        with open_binary(base + ".psq") as stream:
            sequence_bytes = stream.seek(0, 2)
        for suffix, offsets, size, smallest_step in (
            (".psq", self._offsets, sequence_bytes, 1),
            (".phr", self._header_offsets, len(self._headers), 0),
        ):
            if (np.diff(offsets.astype(np.int64)) < smallest_step).any():
                raise InputError("the BLAST index is damaged: its offsets are out of order", base + ".pin")
            if offsets[-1] > size:
                raise InputError("the file is cut short, or belongs to another BLAST database", base + suffix)

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def header(self, ordinal: int) -> str:
        deflines = self.deflines(ordinal)
        chosen = next(filter(self.passes, deflines), deflines[0])
        return Record(chosen.header, self.base + ".phr").header or "unnamed"

    def header_bytes(self) -> tuple[np.ndarray, np.ndarray]:
        """The encoded headers, and their offsets."""
        return self._headers, self._header_offsets

    def letters(self, ordinal: int) -> str:
        """The sequence as it is stored, with its stops."""
        start, end = map(int, self._offsets[ordinal : ordinal + 2])
        with open_binary(self.base + ".psq") as stream:
            stream.seek(start)
            return stream.read(end - start - 1).translate(_STORED_LETTERS).decode()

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

    def sequences(self) -> Iterator[tuple[np.ndarray, bytes, np.ndarray]]:
        """The ordinals, codes and lengths of the kept sequences, a batch at a time."""
        offsets = self._offsets.astype(np.int64)
        first = 0
        with open_binary(self.base + ".psq") as stream:
            while first < len(self):
                last = max(first + 1, int(np.searchsorted(offsets, offsets[first] + _STEP_BYTES)) - 1)
                spans = np.diff(offsets[first : last + 1])
                kept = np.ones(len(spans), bool) if self.kept is None else self.kept[first:last].copy()
                if kept.any():
                    if spans.max() - 1 > limits.SEQUENCE_RESIDUES:
                        raise self._record(first + int(spans.argmax())).error(too_long(int(spans.max()) - 1))
                    stream.seek(offsets[first])
                    yield self._batch(stream.read(int(spans.sum())), spans, kept, first)
                first = last

    def _batch(
        self, data: bytes, spans: np.ndarray, kept: np.ndarray, first: int
    ) -> tuple[np.ndarray, bytes, np.ndarray]:
        raw, ends, lengths = np.frombuffer(data, np.uint8), np.cumsum(spans) - 1, spans - 1
        if len(raw) <= ends[-1] or raw[ends].any() or raw.max() >= len(_NCBI_LETTERS):
            raise InputError("the sequences are damaged, or belong to another database", self.base + ".psq")
        wanted = np.ones(len(raw), bool) if kept.all() else np.repeat(kept, spans)
        wanted[ends] = False
        # As in FASTA, final stops are no residues.
        stopped = np.flatnonzero(raw[ends - 1] == _STOP)
        for n in stopped:
            start = ends[n] - lengths[n]
            lengths[n] = len(data[start : ends[n]].rstrip(bytes([_STOP])))
            wanted[start + lengths[n] : ends[n]] = False
        for n in np.flatnonzero(kept & (lengths == 0)):
            warn(str(self._record(first + int(n)).error("is empty, and is skipped")))
        kept &= lengths > 0
        return first + np.flatnonzero(kept), raw[wanted].tobytes().translate(_CODES), lengths[kept]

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
    header_offsets, offsets = take(8 * (count + 1)).view(">u4").reshape(2, -1).copy()
    return header_offsets, offsets, texts[0], texts[-1]
