"""The table that `psiblast -out_ascii_pssm` writes."""

import re
from collections.abc import Iterator

import numpy as np

from hypsi.core.alphabet import AMINO_ACIDS
from hypsi.core.errors import InputError, warn
from hypsi.io.profiles.blast_matrices import BLAST_MATRICES, BLOSUM62
from hypsi.io.profiles.imported import Lines, check_column_count, profile_without_transitions
from hypsi.io.profiles.pssm_scale import on_psiblast_scale
from hypsi.io.profiles.pssm_scores import probabilities_from_scores, ungapped_statistics
from hypsi.io.text import recipe_of
from hypsi.profile.model import Profile, information_bits

# Parsers of this format look for its first line word for word.
_TITLE = (
    "Last position-specific scoring matrix computed, weighted observed percentages rounded down, "
    "information per position, and relative weight of gapless real matches to pseudocounts"
)
START = re.compile(
    r"^[ \t]*+(?:Last position-specific scoring matrix"
    r"|(?:[A-Z][ \t]++){19,39}[A-Z]\s++\d++[ \t]++\S[ \t]++-?\d)",
    re.MULTILINE,
)
_HEADING = re.compile(r"\s*+(?:[A-Z]\s++){19,39}[A-Z]\s*+")
_ROW = re.compile(r"\s*+([0-9]{1,9})\s++([A-Za-z*-])\s(.*)")
_FOOTER = re.compile(r"\s*+(K\s++Lambda|Standard|PSI)\b")
_NUMBER = re.compile(r"-?[0-9]{1,9}(?:\.[0-9]*)?")


def read_ascii_pssm(lines: Lines, name: str) -> Iterator[Profile]:
    table = None
    for number, line in lines:
        if _HEADING.fullmatch(line):
            if table:
                yield table.profile()
            table = _Table(line.split(), name, number)
        elif table is None or not line.strip() or line.lstrip().startswith(("#", _TITLE[:13])):
            continue
        elif _FOOTER.match(line):
            table.finished = True
        elif not table.finished or _ROW.match(line):
            table.add(line, number)
    if table is None:
        raise InputError("the ASCII PSSM has no heading line of amino acids", name)
    yield table.profile()


class _Table:
    def __init__(self, heading: list[str], name: str, line: int) -> None:
        if sorted(heading[:20]) != sorted(AMINO_ACIDS):
            raise InputError("the heading of an ASCII PSSM must start with the 20 amino acids", name, line)
        self.order = [heading.index(acid) for acid in AMINO_ACIDS]
        self.width = len(heading)
        self.name = name
        self.letters: list[str] = []
        self.scores: list[list[float]] = []
        self.finished = False

    def add(self, line: str, number: int) -> None:
        position = len(self.letters) + 1
        check_column_count(position, self.name, number)
        row = _ROW.match(line)
        if not row or int(row[1]) != position:
            raise InputError(f"expected position {position}, its letter and its scores", self.name, number)
        # In old files a score of -10 touches the one before it.
        words = row[3].replace("-", " -").split()
        if len(words) < self.width or not all(map(_NUMBER.fullmatch, words[:20])):
            raise InputError(f"expected {self.width} numbers for position {position}", self.name, number)
        self.letters.append(row[2])
        self.scores.append([float(words[place]) for place in self.order])

    def profile(self) -> Profile:
        check_column_count(len(self.letters), self.name)
        if not self.finished:
            warn(f"{self.name}: no statistics follow position {len(self.letters)}; the PSSM may be cut short")
        probabilities = probabilities_from_scores(np.array(self.scores))
        return profile_without_transitions("", "".join(self.letters), probabilities, self.name)


def format_ascii_pssm(profile: Profile, letters: str = "") -> str:
    """`letters` may stand for the profile's own, to show a stop as "*"."""
    columns, letters = on_psiblast_scale(profile), letters or profile.sequence
    probabilities, frequencies, data_weights = columns
    matrix = BLAST_MATRICES.get(recipe_of(profile).matrix.name, BLOSUM62)
    scores = columns.scores(matrix.scale)
    percentages = np.rint(100 * frequencies).astype(np.int64)
    # psiblast widens every score field as soon as one score has two digits.
    width = 4 if np.abs(scores).max() > 9 else 3
    lines = ["", _TITLE, " " * 9 + _fields(AMINO_ACIDS, width) + _fields(AMINO_ACIDS, 4)]
    for index, bits in enumerate(np.maximum(information_bits(probabilities), 0)):
        numbers = f"{_fields(scores[index].tolist(), width)} {_fields(percentages[index].tolist(), 4)}"
        lines.append(f"{index + 1:5} {letters[index]}  {numbers}  {bits:.2f} {data_weights[index]:.2f}")
    ungapped = ungapped_statistics(scores)
    statistics = {
        "Standard Ungapped": (matrix.k, matrix.scale),
        "Standard Gapped": (matrix.gapped_k, matrix.gapped_scale),
        "PSI Ungapped": (ungapped.k, ungapped.scale),
        "PSI Gapped": (ungapped.gapped_k(matrix), matrix.gapped_scale),
    }
    lines += ["", f"{'K':>23}{'Lambda':>15}"]
    lines += [f"{label:21}{k:.4f}     {scale:.4f}" for label, (k, scale) in statistics.items()]
    return "\n".join(lines) + "\n"


def _fields(values: str | list[int], width: int) -> str:
    return "".join(f"{value:>{width}}" for value in values)
