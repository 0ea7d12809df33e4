"""Structural alignments as families: each domain, with a row for every domain that it was superposed on."""

import re
from collections import defaultdict
from pathlib import Path

import hypsi
from hypsi.core.msa import Msa


def read_structural_families(domains: Path, pairs: Path) -> list[Msa]:
    """A line of `pairs` has two identifiers and a path such as 3I18P2D1M, as in Foldseek's training data.

    P pairs two residues that lie close in space, and M two that do not. D and I are of one domain alone.
    """
    database = hypsi.Database.open(domains)
    letters = {database[n].id: database[n].residues for n in range(len(database))}
    rows = defaultdict(list)
    for first, second, path in map(str.split, pairs.read_text().splitlines()):
        steps = "".join(step * int(count) for count, step in re.findall(r"(\d+)(\D)", path))
        rows[first].append(_row(steps, letters[second]))
        rows[second].append(_row(steps.translate(str.maketrans("ID", "DI")), letters[first]))
    return [Msa(name, ("",) * (len(own) + 1), (letters[name], *own)) for name, own in rows.items()]


def _row(steps: str, letters: str) -> str:
    """In A3M, with X where the structures differ."""
    remaining = iter(letters)
    shown = {"P": str, "M": lambda letter: "X", "I": str.lower}
    return "".join("-" if step == "D" else shown[step](next(remaining)) for step in steps)
