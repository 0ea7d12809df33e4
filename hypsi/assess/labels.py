"""Which sequences are related: from SCOP or CATH headers, or from a two-column file."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple

from hypsi.assess.cells import content_lines, split_cells, without_quoted
from hypsi.core.errors import InputError, warn
from hypsi.io.text import one_word

_SCOP = re.compile(r"[a-z](\.\d+){2,}")
_CATH = re.compile(r"\d+(\.\d+){3,}")
# SCOP keeps these folds apart, but they are widely held to share an ancestor.
KINDRED_FOLDS = {f"c.{n}": "Rossmann-like" for n in (2, 3, 4, 5, 27, 28, 30, 31)} | {
    f"b.{n}": "propeller" for n in range(66, 71)
}


class Label(NamedTuple):
    fold: str
    superfamily: str


@dataclass(frozen=True)
class Labels:
    """The label of each identifier."""

    by_id: dict[str, Label]

    @cached_property
    def sizes(self) -> Counter[str]:
        """How many members each superfamily has."""
        return Counter(label.superfamily for label in self.by_id.values())

    def related(self, query: str, target: str) -> bool | None:
        """True within a superfamily, False across folds, and None for a pair that cannot be judged."""
        first, second = self.by_id.get(query), self.by_id.get(target)
        if query == target or first is None or second is None:
            return None
        if first.superfamily == second.superfamily:
            return True
        return None if first.fold == second.fold else False


def parse_label(text: str) -> Label:
    """A SCOP or CATH code has a fold above its superfamily. Any other name is a group of its own."""
    if not _is_code(text):
        return Label(text, text)
    levels = text.split(".")
    depth = 3 if _CATH.fullmatch(text) else 2
    fold = ".".join(levels[:depth])
    return Label(KINDRED_FOLDS.get(fold, fold), ".".join(levels[: depth + 1]))


def read_labels(path: str | os.PathLike[str]) -> Labels:
    fasta, lines = _open(path)
    by_id: dict[str, Label] = {}
    relabelled = []
    for name, text in _header_labels(lines, path) if fasta else _column_labels(lines, path):
        label = parse_label(text)
        if by_id.get(name, label) != label:
            relabelled.append(name)
        by_id[name] = label
    if relabelled:
        warn(
            f"{os.fspath(path)}: {relabelled[0]} has more than one label; the last of each identifier counts"
        )
    labels = Labels(by_id)
    if max(labels.sizes.values()) < 2:
        warn(f"{os.fspath(path)}: no two sequences share a superfamily, so no hit can be true")
    return labels


def read_query_ids(path: str | os.PathLike[str]) -> list[str]:
    """The distinct identifiers of a FASTA file, or of a list with one at the start of each line."""
    fasta, lines = _open(path)
    if fasta:
        return list(dict.fromkeys(words[0] for words in _headers(lines) if words))
    return list(dict.fromkeys(one_word(cells[0]) for _, line in lines if (cells := _cells(line))))


def _open(path: str | os.PathLike[str]) -> tuple[bool, Iterator[tuple[int, str]]]:
    """Whether the file is FASTA, and its lines without comments."""
    lines = ((number, line) for number, line in content_lines(path) if not line.startswith(("#", ";")))
    head = list(islice(lines, 5))
    if not head:
        raise InputError("the file is empty", path)
    return any(line.startswith(">") for _, line in head), chain(head, lines)


def _is_code(text: str) -> bool:
    return bool(_SCOP.fullmatch(text) or _CATH.fullmatch(text))


def _headers(lines: Iterable[tuple[int, str]]) -> Iterator[list[str]]:
    return (line[1:].split() for _, line in lines if line.startswith(">"))


def _header_labels(lines: Iterable[tuple[int, str]], path: str | os.PathLike[str]) -> list[tuple[str, str]]:
    pairs, bare = [], 0
    for words in _headers(lines):
        # Only the second word: further on, an enzyme's EC number would pass for a CATH code.
        if len(words) > 1 and _is_code(words[1]):
            pairs.append((words[0], words[1]))
        else:
            bare += 1
    if not pairs:
        raise InputError(
            'no header reads ">id a.1.1.1" (SCOP) or ">id 1.10.8.10" (CATH); '
            "give other labels as two columns, identifier and label",
            path,
        )
    if bare:
        warn(f"{os.fspath(path)}: {bare} headers have no SCOP or CATH label; hits to them are not judged")
    return pairs


def _cells(line: str) -> list[str]:
    bare = without_quoted(line)
    for delimiter in "\t;,":
        if delimiter in bare and (delimiter == "\t" or " " not in bare.partition(delimiter)[0].strip()):
            return [cell.strip() for cell in split_cells(line, delimiter) if cell.strip()]
    first, *others = split_cells(line, None)
    return [first, " ".join(others)] if others else [first]


def _column_labels(lines: Iterable[tuple[int, str]], path: str | os.PathLike[str]) -> list[tuple[str, str]]:
    pairs = []
    for number, line in lines:
        cells = _cells(line)
        if len(cells) < 2:
            raise InputError(f"expected an identifier and a label, found {line[:40]!r}", path, number)
        if len(cells) == 2 and _is_code(cells[0]) and not _is_code(cells[1]):
            cells.reverse()
        codes = [word for word in (cell.split()[0] for cell in cells[1:]) if _is_code(word)]
        pairs.append((one_word(cells[0]), codes[0] if codes else cells[1]))
    # A header row needs no care: it makes a group of one, which no query belongs to.
    return pairs
