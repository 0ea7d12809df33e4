"""A round as psiblast's layouts show it."""

import functools
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from hypsi.compat.psiblast.names import Name
from hypsi.core.alphabet import LETTERS
from hypsi.core.hits import Alignment, Hit
from hypsi.db.blast.masks import Spans
from hypsi.methods.iterate.result import Result
from hypsi.profile.matrix import Matrix


@dataclass(frozen=True, kw_only=True)
class Subject(Hit):
    """`names` has one for each protein that shares the sequence. `masked` is shown in lower case."""

    names: tuple[Name, ...]
    masked: Spans = ()

    @property
    def leading_name(self) -> Name:
        """Where one name stands for all, psiblast takes the first that has a GI number."""
        return replace(
            next((name for name in self.names if name.gi), self.names[0]), taxon=self.names[0].taxon
        )


@dataclass(frozen=True, kw_only=True)
class Shown(Result):
    """`letters` is the whole query, with its stops, and the part that was searched begins at `start`.

    `space` is the number of pairs of residues that the E-values count.
    """

    hits: tuple[Subject, ...]
    header: str
    parsed: bool
    from_profile: bool
    letters: str
    start: int
    space: int

    def name(self, number: int) -> Name:
        serial = f"Query_{number}"
        return Name.of_header("" if self.header == serial else self.header, serial, self.parsed)


def fields_of(instance: Any, **changed: Any) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in fields(instance)} | changed


def as_shown(domain: Alignment, query: str, target: str | None, matrix: Matrix) -> Alignment:
    """With the letters that the files hold, and a "+" where the matrix favours a pair, as in psiblast."""
    rows = [
        _refilled(domain.query_row, query[domain.query_start : domain.query_end]),
        _refilled(domain.target_row, target and target[domain.target_start : domain.target_end]),
    ]
    upper, lower = (np.frombuffer(row.encode(), np.uint8) for row in rows)
    midline = _midline_letters(matrix)[upper, lower].tobytes().decode()
    return replace(domain, query_row=rows[0], target_row=rows[1], midline=midline)


def _refilled(row: str, letters: str | None) -> str:
    if letters is None or "X" not in row:
        return row
    supply = iter(letters)
    return "".join(letter if letter == "-" else next(supply) for letter in row)


@functools.lru_cache(4)
def _midline_letters(matrix: Matrix) -> np.ndarray:
    table, codes = np.full((128, 128), ord(" "), np.uint8), np.frombuffer(LETTERS.encode(), np.uint8)
    table[np.ix_(codes, codes)] = np.where(matrix.letter_scores >= 0.5, ord("+"), ord(" "))
    np.fill_diagonal(table, np.arange(128))
    return table
