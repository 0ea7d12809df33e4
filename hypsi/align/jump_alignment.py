"""A jumping path as an alignment that can be reported."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field

import numpy as np

from hypsi.align.jump_model import RowModel
from hypsi.core.alphabet import GAP, decode
from hypsi.core.hits import Alignment

ABSENT = -1


@dataclass(frozen=True)
class JumpPath:
    """For each step, its target position, its place and its row. One of the first two may be ABSENT."""

    score: float
    positions: np.ndarray
    places: np.ndarray
    rows: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """A part of an alignment that follows one row. `start` and `end` are positions in the printed rows."""

    row: int
    row_id: str
    start: int
    end: int
    query_start: int
    query_end: int
    target_start: int
    target_end: int


@dataclass(frozen=True, kw_only=True)
class JumpAlignment(Alignment):
    """`query_row` holds the letters of the rows followed, and query positions are the alignment's columns.

    Columns that the row and the target both lack are left out, so `columns` gives the column of each
    position. `raw_score` is in the units of the matrix; `score` is in nats, less what bias explains.
    """

    raw_score: float
    stretches: tuple[Stretch, ...]
    columns: tuple[int, ...] = field(repr=False)

    @property
    def jumps(self) -> int:
        return len(self.stretches) - 1


def letters_along(model: RowModel, target: np.ndarray, path: JumpPath) -> tuple[np.ndarray, np.ndarray]:
    """The row's code and the target's at each step, or GAP."""
    row_codes = np.where(path.places == ABSENT, GAP, model.letters[path.places, path.rows])
    return row_codes, np.where(path.positions == ABSENT, GAP, np.minimum(target[path.positions], GAP - 1))


def jump_alignment(
    model: RowModel, target: np.ndarray, target_id: str, path: JumpPath, *, score: float, log_evalue: float
) -> JumpAlignment:
    row_codes, target_codes = letters_along(model, target, path)
    shown = (row_codes != GAP) | (target_codes != GAP)
    paired = (row_codes != GAP) & (target_codes != GAP)
    positive = model.scoring.scores[target_codes * paired, row_codes] > 0
    midline = np.where(paired & positive, ord("+"), ord(" ")).astype(np.uint8)
    same = paired & (row_codes == target_codes)
    midline[same] = np.frombuffer(decode(row_codes[same]).encode(), np.uint8)
    columns = model.columns[np.maximum.accumulate(path.places)]
    printed = np.cumsum([0, *shown])
    reached = path.positions[0] + np.cumsum([0, *(path.positions != ABSENT)])
    seams = [0, *(np.flatnonzero(np.diff(path.rows)) + 1), len(path.rows)]
    stretches = tuple(
        Stretch(
            row=model.numbers[path.rows[start]],
            row_id=model.names[path.rows[start]],
            start=int(printed[start]),
            end=int(printed[end]),
            query_start=int(columns[start]),
            query_end=int(columns[end - 1]) + 1,
            target_start=int(reached[start]),
            target_end=int(reached[end]),
        )
        for start, end in itertools.pairwise(seams)
    )
    return JumpAlignment(
        query_id=model.id,
        target_id=target_id,
        query_start=stretches[0].query_start,
        query_end=stretches[-1].query_end,
        target_start=stretches[0].target_start,
        target_end=stretches[-1].target_end,
        query_row=decode(row_codes[shown]),
        target_row=decode(target_codes[shown]),
        midline=midline[shown].tobytes().decode(),
        posteriors=b"",
        score=score,
        log_evalue=log_evalue,
        raw_score=path.score,
        stretches=stretches,
        columns=tuple(columns[shown].tolist()),
    )
