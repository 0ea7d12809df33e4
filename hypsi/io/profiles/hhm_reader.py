"""HH-suite's models (.hhm).

They hold an alignment's weighted frequencies, without pseudocounts, and how diverse each column is. That is
the evidence from which hypsi estimates any profile, so they get the default prior, as an alignment would.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np

from hypsi.core.alphabet import AMINO_ACIDS, BACKGROUND, GAP, UNKNOWN, decode, encode
from hypsi.core.errors import InputError
from hypsi.core.sequence import split_header
from hypsi.io.profiles.imported import Lines, check_column_count, name_from_file
from hypsi.profile.model import DD, II, MD, MI, Profile
from hypsi.profile.recipe import choose_recipe

START = re.compile(r"^[ \t]*HHsearch [0-9]", re.MULTILINE)
# Probabilities are written as -1000 log2, and diversities times 1000.
_SCALE = 1000
# HH-suite's diversity (Neff) is the exponential of an entropy, and hypsi's depth counts independent rows.
# ln depth is about this polynomial in ln Neff, as fitted on alignments from Swiss-Prot.
_LOG_DEPTH = (0.5, 1.15, 0.0)
_HIGHEST_DIVERSITY, _LONGEST_INSERTION = 12, 12


def read_hhms(lines: Lines, name: str) -> Iterator[Profile]:
    """Each model of a file, read as it is needed. In an ffindex database, a zero byte follows each."""
    content = ((number, text) for number, line in lines if (text := line.strip("\0 \t\xa0")))
    for number, line in content:
        if not START.match(line):
            raise InputError("expected a line that starts with HHsearch", name, number)
        model = _Model(name, number)
        model.read(content)
        yield model.profile()


@dataclass
class _Model:
    """`nodes` has two lines for each column: letter and frequencies, then transitions and diversities."""

    path: str
    first_line: int
    tags: dict[str, tuple[int, str]] = field(default_factory=dict)
    nodes: list[tuple[int, str]] = field(default_factory=list)

    def read(self, lines: Lines) -> None:
        in_sequences = False
        for number, line in lines:
            tag, *rest = line.split(None, 1)
            if tag == "//" or START.match(line):
                self.refuse("it has no HMM line", number)
            # The sequences that it shows could spell a tag.
            in_sequences = tag == "SEQ" or (in_sequences and not tag.startswith("#"))
            if not in_sequences:
                self.tags[tag] = number, "".join(rest)
                if tag == "HMM":
                    break
        else:
            self.refuse("the file is cut short: the model has no HMM line", self.first_line)
        length = self.length()
        # The transitions' names, and those from the start, come before the first column.
        for count, (number, line) in enumerate(lines, -2):
            if line == "//" and count == 2 * length:
                return
            if line == "//" or count == 2 * length:
                self.refuse(f"LENG is {length}, but it has another number of columns", number)
            if count >= 0:
                self.nodes.append((number, line))
        self.refuse("the file is cut short: the model has no closing //", self.first_line)

    @property
    def title(self) -> tuple[str, str]:
        return split_header(self.tags.get("NAME", (0, ""))[1] or name_from_file(self.path))

    def refuse(self, cause: str, line: int) -> NoReturn:
        raise InputError(f"model {self.title[0]}: {cause}", self.path, line)

    def length(self) -> int:
        line, text = self.tags.get("LENG", (self.first_line, ""))
        if not (digits := re.match(r"[0-9]{1,18}\b", text)):
            self.refuse("it needs a LENG line with a whole number", line)
        check_column_count(int(digits[0]), self.path, line)
        if sorted(self.tags["HMM"][1].split()) != sorted(AMINO_ACIDS):
            self.refuse("the HMM line must name the 20 amino acids", self.tags["HMM"][0])
        return int(digits[0])

    def numbers(self, lines: list[tuple[int, str]], first: int, count: int) -> np.ndarray:
        """`count` fields of each line, from field `first`. A "*" stands for probability zero."""
        texts = [text.replace("*", "inf") for _, text in lines]
        try:
            values = np.loadtxt(texts, usecols=range(first, first + count), comments=None, ndmin=2)
            if len(values) == len(lines) and (values >= 0).all():
                return values
        except ValueError:
            pass
        if len(lines) == 1:
            self.refuse(f"expected {count} numbers, none of them negative", lines[0][0])
        # Halving finds the line at fault.
        halves = (lines[: len(lines) // 2], lines[len(lines) // 2 :])
        return np.concatenate([self.numbers(half, first, count) for half in halves])

    def profile(self) -> Profile:
        # These load the compiler, which recognising a file's format must not.
        from hypsi.profile.estimate import estimate
        from hypsi.profile.evidence import Evidence

        matches, moves = self.numbers(self.nodes[::2], 1, 21), self.numbers(self.nodes[1::2], 0, 10)
        if (misplaced := matches[:, 0] != np.arange(1, len(matches) + 1)).any():
            self.refuse("a column is out of order", self.nodes[2 * int(misplaced.argmax())][0])
        order = [self.tags["HMM"][1].split().index(acid) for acid in AMINO_ACIDS]
        frequencies = np.exp2(-matches[:, 1:] / _SCALE)[:, order]
        evidence = Evidence(*_counts(frequencies, np.exp2(-moves[:, :7] / _SCALE), moves[:, 7] / _SCALE))
        codes = encode("".join(line[0] for _, line in self.nodes[::2]))
        codes = np.where((codes >= GAP) | (codes == UNKNOWN), evidence.frequencies.argmax(axis=1), codes)
        (identifier, description), recipe = self.title, choose_recipe()
        columns = estimate(evidence, recipe)
        return Profile(identifier, decode(codes), *columns, description=description, recipe=recipe)


def _counts(
    frequencies: np.ndarray, transitions: np.ndarray, diversity: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The fields of an `Evidence`."""
    totals = frequencies.sum(axis=1, keepdims=True)
    frequencies = np.where(totals > 0, frequencies / np.maximum(totals, 1e-300), BACKGROUND)
    depth = np.exp(np.polyval(_LOG_DEPTH, np.log(diversity.clip(1, _HIGHEST_DIVERSITY)))) * (totals[:, 0] > 0)
    # As in `gather_evidence`, the master has no gaps of its own to count.
    matched, deleted = np.maximum(depth - 1, 0), np.zeros(len(depth))
    opened = matched * transitions[:, MD]
    for column in range(1, len(depth)):
        deleted[column] = opened[column - 1] + deleted[column - 1] * transitions[column - 1, DD]
    inserted = matched * transitions[:, MI] / np.maximum(1 - transitions[:, II], 1 / _LONGEST_INSERTION)
    chances = np.stack([matched, matched, inserted, deleted], axis=1)
    return frequencies, depth, chances * transitions[:, [MI, MD, II, DD]], chances
