"""The definition lines of many sequences, as a BLAST volume and a packed copy of it both store them."""

import numpy as np

from hypsi.core.errors import InputError
from hypsi.db.blast.defline import Defline, Filter, read_deflines, with_only
from hypsi.db.file_array import FileArray
from hypsi.io.sequences.records import Record


class HeaderTable:
    """`passes` selects among the proteins that share a sequence. None stands for all."""

    def __init__(self, text: FileArray, offsets: FileArray) -> None:
        self.text, self.text_offsets = text, offsets
        self.passes: Filter | None = None

    def __len__(self) -> int:
        return len(self.text_offsets) - 1

    def header(self, ordinal: int) -> str:
        return Record(self.deflines(ordinal)[0].header, self.text.file.name).header or "unnamed"

    def deflines(self, ordinal: int) -> list[Defline]:
        """Those that pass, or all if none does."""
        every = self.all_deflines(ordinal)
        return list(filter(self.passes, every)) or every

    def all_deflines(self, ordinal: int) -> list[Defline]:
        stored = self._stored(ordinal)
        try:
            return read_deflines(stored)
        except ValueError as error:
            raise InputError(
                f"the header of sequence {ordinal + 1} is damaged", self.text.file.name
            ) from error

    def encoded(self, ordinal: int) -> bytes:
        """What `deflines` gives, as it is stored."""
        passing = [] if self.passes is None else list(map(self.passes, self.all_deflines(ordinal)))
        return with_only(self._stored(ordinal), passing) if any(passing) else self._stored(ordinal)

    def passing(self, passes: Filter, among: np.ndarray) -> np.ndarray:
        """Which of the sequences marked in `among` have a protein that passes. Every protein is tested."""
        marks = among.copy()
        for ordinal in np.flatnonzero(among).tolist():
            marks[ordinal] = sum(map(passes, self.all_deflines(ordinal))) > 0
        return marks

    def _stored(self, ordinal: int) -> bytes:
        start, end = self.text_offsets[ordinal : ordinal + 2].tolist()
        return self.text[start:end].tobytes()
