"""The rows that a jumping alignment follows, and what each move costs.

The method is that of Spang, Rehmsmeier and Stoye (2000), "Sequence database search using jumping alignments".
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hypsi.core.alphabet import GAP, UNKNOWN, encode
from hypsi.core.errors import InputError
from hypsi.core.msa import Msa
from hypsi.core.sequence import split_header
from hypsi.profile.matrix import Matrix

# A deeper alignment is sampled evenly first, which keeps thinning under a second.
_MOST_CANDIDATES = 50_000


@dataclass(frozen=True)
class Scoring:
    """Costs in the units of `matrix`. A gap of length k costs open + k * extend; `jump` may be infinite."""

    matrix: Matrix
    gap_open: float
    gap_extend: float
    jump: float

    @property
    def costs(self) -> tuple[float, float, float]:
        """A gap's first position, each further one, and a jump."""
        return float(self.gap_open + self.gap_extend), float(self.gap_extend), float(self.jump)

    @cached_property
    def scores(self) -> np.ndarray:
        """Target letters by row letters. The last column scores a letter against a row's own gap."""
        letters = self.matrix.letter_scores.T
        # Whole numbers let the search use 8-bit lanes, so ambiguous letters do not get to spoil them.
        if (self.matrix.scores % 1 == 0).all():
            letters = letters.round()
        return np.ascontiguousarray(np.column_stack([letters, np.full(GAP, -float(self.gap_extend))]))


@dataclass(frozen=True, eq=False)
class RowModel:
    """Rows of an alignment with every residue in a place of its own, the inserted ones too.

    `letters` is places by rows. `columns` gives each place's column in the alignment, which for an inserted
    place is the column before it. `numbers` gives each row's position among the alignment's `depth` rows.
    """

    id: str
    width: int
    depth: int
    names: tuple[str, ...] = field(repr=False)
    numbers: tuple[int, ...] = field(repr=False)
    letters: np.ndarray = field(repr=False)
    columns: np.ndarray = field(repr=False)
    scoring: Scoring

    @cached_property
    def sequences(self) -> frozenset[bytes]:
        """The codes of each row, without its gaps."""
        return frozenset(row[row != GAP].tobytes() for row in self.letters.T)


def spread_rows(codes: np.ndarray, limit: int) -> list[int]:
    """`limit` rows, from the first. Each next one has the most residues that its nearest chosen row lacks.

    That prefers whole sequences to fragments. Thinning stops early if the rest add nothing.
    """
    if len(codes) <= limit:
        return list(range(len(codes)))
    pool = np.arange(0, len(codes), -(-len(codes) // max(limit, _MOST_CANDIDATES)))
    candidates = codes[pool]
    known = (candidates != GAP) & (candidates != UNKNOWN)
    chosen, novelty = [0], known.sum(axis=1)
    while len(chosen) < limit:
        novelty = np.minimum(novelty, ((candidates != codes[chosen[-1]]) & known).sum(axis=1))
        if not novelty.any():
            break
        chosen.append(int(pool[novelty.argmax()]))
    return sorted(chosen)


def row_model(msa: Msa, kept: Iterable[int], scoring: Scoring) -> RowModel:
    """The model of the rows at the indices `kept`. Insertions after the same column share their places."""
    numbers = tuple(map(int, kept))
    texts = [np.frombuffer(msa.rows[number].encode("ascii", "replace"), np.uint8) for number in numbers]
    # Slot 0 holds what comes before the first column; slot c + 1 holds column c and what follows it.
    slots = [np.cumsum(text < ord("a")) for text in texts]
    room = np.max([np.bincount(slot, minlength=msa.width + 1) for slot in slots], axis=0)
    starts = np.cumsum(room) - room
    letters = np.full((room.sum(), len(numbers)), GAP, np.uint8)
    for row, (number, slot) in enumerate(zip(numbers, slots, strict=True)):
        offsets = np.arange(len(slot)) - np.searchsorted(slot, slot)
        offsets[slot == 0] += room[0] - np.count_nonzero(slot == 0)
        letters[starts[slot] + offsets, row] = np.minimum(encode(msa.rows[number]), GAP)
    columns = np.maximum(np.repeat(np.arange(-1, msa.width), room), 0)
    used = (letters != GAP).any(axis=1)
    if not used.any():
        raise InputError(f"alignment {msa.name} holds no residues")
    names = tuple(split_header(msa.headers[number])[0] for number in numbers)
    return RowModel(msa.name, msa.width, len(msa), names, numbers, letters[used], columns[used], scoring)
