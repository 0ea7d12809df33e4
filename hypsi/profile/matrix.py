"""Substitution matrices, read as conditional probabilities."""

from __future__ import annotations

import functools
import importlib.util
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from hypsi.core.alphabet import AMINO_ACIDS, BACKGROUND, MIXTURES
from hypsi.core.errors import InputError, OptionError

_LARGEST_FILE = 1 << 20


@dataclass(frozen=True)
class Matrix:
    """Scores for the 20 amino acids, in the order of AMINO_ACIDS."""

    name: str
    rows: tuple[tuple[float, ...], ...]

    def __post_init__(self) -> None:
        scores = self.scores
        if scores.shape != (20, 20) or not np.isfinite(scores).all():
            raise InputError("a matrix needs a finite score for each pair of amino acids", self.name)
        if scores.max() <= 0 or BACKGROUND @ scores @ BACKGROUND >= 0:
            raise InputError("a matrix needs a positive score, and a negative expected score", self.name)

    @cached_property
    def scores(self) -> np.ndarray:
        return np.array(self.rows, np.float64)

    @cached_property
    def scale(self) -> float:
        """Nats a score unit: the positive u with sum q(a) q(b) exp(u s(a, b)) = 1."""
        pairs = np.outer(BACKGROUND, BACKGROUND)
        low, high = 0.0, -np.log(pairs.min()) / self.scores.max()
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (middle, high) if (pairs * np.exp(middle * self.scores)).sum() < 1 else (low, middle)
        return float(high)

    @cached_property
    def conditionals(self) -> np.ndarray:
        """P(b | a), with a along the rows."""
        joint = BACKGROUND * np.exp(self.scale * self.scores)
        return joint / joint.sum(axis=1, keepdims=True)

    @cached_property
    def letter_scores(self) -> np.ndarray:
        """Scores for all pairs of letter codes. An ambiguous letter has the mean score of its mixture."""
        return MIXTURES @ self.scores @ MIXTURES.T


def load_matrix(name: str | os.PathLike[str]) -> Matrix:
    """A matrix that Biopython ships, by name in either case, or a file in NCBI's layout."""
    if os.fspath(name).upper() in _shipped():
        return _load_shipped(os.fspath(name).upper())
    if not os.path.exists(name):
        raise OptionError(f"matrix {os.fspath(name)} is no file, and none of {', '.join(_shipped())}")
    return _read(Path(name), os.fspath(name))


@functools.cache
def _shipped() -> dict[str, Path]:
    # Importing Bio.Align would take longer than a small search, so only its data folder is used.
    package = importlib.util.find_spec("Bio")
    assert package is not None and package.origin is not None
    folder = Path(package.origin).parent / "Align" / "substitution_matrices" / "data"
    return {path.name: path for path in sorted(folder.iterdir())}


@functools.cache
def _load_shipped(name: str) -> Matrix:
    return _read(_shipped()[name], name)


def _read(path: Path, name: str) -> Matrix:
    try:
        with open(path, "rb") as stream:
            data = stream.read(_LARGEST_FILE)
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}", name) from error
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    columns: list[str] = []
    table: dict[str, dict[str, float]] = {}
    for number, line in enumerate(data.decode(encoding, "replace").upper().splitlines(), 1):
        words = line.partition("#")[0].replace("\x1a", "").split()
        if words and not columns:
            columns = words
        elif words:
            try:
                table[words[0]] = dict(zip(columns, map(float, words[1:]), strict=True))
            except ValueError:
                raise InputError(f"expected a letter and {len(columns)} scores", name, number) from None
    missing = [acid for acid in AMINO_ACIDS if acid not in table or acid not in columns]
    if missing:
        raise InputError(f"not a protein matrix: it has no scores for {', '.join(missing)}", name)
    return Matrix(name, tuple(tuple(table[a][b] for b in AMINO_ACIDS) for a in AMINO_ACIDS))
