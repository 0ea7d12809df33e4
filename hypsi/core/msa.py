"""A multiple alignment."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hypsi.core.alphabet import CODE_TABLE, GAP, INVALID
from hypsi.core.errors import InputError


@dataclass(frozen=True)
class Msa:
    """Rows in the A3M convention: upper case and "-" fill the columns, lower case is inserted between them.

    The first row is the master. `headers` holds each row's identifier and description.
    """

    name: str
    headers: tuple[str, ...]
    rows: tuple[str, ...]
    accession: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        if not self.rows or len(self.rows) != len(self.headers):
            raise InputError(f"alignment {self.name} needs at least one row, and a header for each")

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def width(self) -> int:
        return int(self.codes.shape[1])

    @cached_property
    def codes(self) -> np.ndarray:
        """uint8, rows by columns, with GAP where a row has no residue."""
        lower_case = bytes(range(ord("a"), ord("z") + 1))
        rows = [row.encode("ascii", "replace").translate(CODE_TABLE, lower_case) for row in self.rows]
        if len({len(row) for row in rows}) != 1 or not rows[0]:
            raise InputError(f"the rows of alignment {self.name} are empty or differ in length")
        codes = np.frombuffer(bytearray().join(rows), np.uint8).reshape(len(rows), -1)
        if (codes == INVALID).any():
            raise InputError(f"alignment {self.name} holds a character that is no residue or gap")
        return codes

    @cached_property
    def insertions(self) -> np.ndarray:
        """int32, rows by columns: how many residues are inserted after each column."""
        shape = self.codes.shape
        # Each row ends in a mark that counts as one more column.
        letters = np.frombuffer("-".join([*self.rows, ""]).encode(), np.uint8)
        columns = np.flatnonzero(letters < ord("a")).reshape(shape[0], shape[1] + 1)
        return np.diff(columns, axis=1).astype(np.int32) - 1

    def with_rows(self, numbers: Sequence[int] | np.ndarray) -> Msa:
        return replace(
            self, headers=tuple(self.headers[n] for n in numbers), rows=tuple(self.rows[n] for n in numbers)
        )

    def with_master(self, index: int) -> Msa:
        """The same alignment with row `index` first."""
        return self.with_rows([index, *(number for number in range(len(self)) if number != index)])

    def on_master_columns(self) -> Msa:
        """The same alignment, where the columns in which the master has a gap become insertions."""
        dropped = self.codes[0] == GAP
        if not dropped.any():
            return self
        rows = []
        for row in self.rows:
            letters = np.frombuffer(row.encode(), np.uint8).copy()
            places = np.flatnonzero(letters < ord("a"))[dropped]
            letters[places] = np.where(letters[places] == ord("-"), 0, letters[places] | 0x20)
            rows.append(letters[letters > 0].tobytes().decode())
        return replace(self, rows=tuple(rows))
