"""Attachments: tables that a packed database keeps beside its sequences, such as their vectors.

They describe what a search filters: the representatives if there are clusters, and otherwise every sequence.
A sequence's `number` is its place among those. It has one row, a row for each residue, or any count of rows.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal

import numpy as np

from hypsi.core.targets import Targets
from hypsi.db.packed import PackedStore
from hypsi.db.packed_layout import LONG_BLOCK, SHORT_BLOCK, Writer, damaged
from hypsi.db.packed_runs import Runs

ATTACHMENTS = "attachments"


class Draft:
    """A packed database whose sequences are written. `targets` are the filtered ones."""

    def __init__(self, targets: Targets, writer: Writer) -> None:
        self.targets, self._writer = targets, writer
        self.described: dict[str, Any] = {}

    def add(
        self,
        name: str,
        pieces: Iterable[np.ndarray],
        *,
        per: Literal["residue", "sequence"] | np.ndarray,
        dtype: Any,
        width: int,
        metadata: Mapping[str, Any] | None = None,
    ) -> None:
        """`pieces` are the rows in order, each `width` wide. `per` may be each sequence's row count."""
        stored, written = np.dtype(dtype).newbyteorder("<"), 0
        if isinstance(per, str):
            kind, expected = str(per), self.targets.residue_count if per == "residue" else len(self.targets)
        else:
            assert len(per) == len(self.targets)
            kind, expected = "count", int(per.sum())
            self._writer.add(f"{name} offsets", [np.append(0, np.cumsum(per)).astype("<i8")])

        def rows() -> Iterator[bytes]:
            nonlocal written
            for piece in pieces:
                table = np.asarray(piece).astype(stored, casting="same_kind", copy=False).reshape(-1, width)
                written += len(table)
                yield table.tobytes()

        self._writer.add(name, rows(), SHORT_BLOCK if kind == "sequence" else LONG_BLOCK)
        if written != expected:
            raise ValueError(f"the attachment {name} has {written} rows, and should have {expected}")
        self.described[name] = {
            "per": kind,
            "type": stored.str,
            "width": width,
            "metadata": dict(metadata or {}),
        }


class Attachment:
    """Its length is the number of sequences. Rows come as an array with `width` columns."""

    def __init__(self, packed: PackedStore, name: str) -> None:
        described = packed.directory.facts[ATTACHMENTS][name]
        self.metadata: dict[str, Any] = described["metadata"]
        self.dtype, self.width = np.dtype(described["type"]), int(described["width"])
        self._count = len(packed.filtered)
        self._rows = packed.section(name, np.dtype((np.void, self.dtype.itemsize * self.width)))
        self._runs, expected = None, self._count
        if described["per"] != "sequence":
            by_residue = described["per"] == "residue"
            offsets = packed.filtered.offsets if by_residue else packed.section(f"{name} offsets", "<i8")
            self._runs, expected = Runs(self._rows, offsets, range(len(self._rows) + 1)), offsets.item(-1)
        if len(self._rows) != expected or len(self._runs or self) != self._count:
            raise damaged("its size does not fit its counts", packed.name)

    def __len__(self) -> int:
        return self._count

    def rows(self, first: int, last: int) -> np.ndarray:
        """Of the sequences from `first` up to `last`."""
        return self._table(
            self._rows[first:last] if self._runs is None else self._runs.between(first, last)[0]
        )

    def offsets(self, first: int, last: int) -> np.ndarray:
        """Where each of those sequences starts among its `rows`, and where the last ends."""
        offsets = np.arange(first, last + 1) if self._runs is None else self._runs.bounds(first, last)
        return offsets - offsets[0]

    def rows_of(self, numbers: Any) -> np.ndarray:
        """Of any sequences, end to end."""
        return self.rows_and_offsets_of(numbers)[0]

    def rows_and_offsets_of(self, numbers: Any) -> tuple[np.ndarray, np.ndarray]:
        numbers = np.asarray(numbers, np.int64)
        if self._runs is None:
            return self._table(self._rows.take(numbers)), np.arange(len(numbers) + 1)
        rows, offsets = self._runs.at(numbers)
        return self._table(rows), offsets

    def _table(self, rows: np.ndarray) -> np.ndarray:
        return rows.view(self.dtype).reshape(-1, self.width)


def attachment_names(packed: PackedStore) -> list[str]:
    return list(packed.directory.facts.get(ATTACHMENTS, ()))
