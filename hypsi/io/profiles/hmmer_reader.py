"""HMMER 3 and HMMER 2 text models. Match emissions and transitions are kept; inserts emit the background."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from hypsi.core.alphabet import AMINO_ACIDS, LETTERS, decode
from hypsi.core.curation import CUTOFF_KINDS, Curation, Cutoff, HmmerParameters
from hypsi.core.errors import InputError
from hypsi.io.profiles.imported import Lines, check_column_count, name_from_file
from hypsi.io.text import one_word
from hypsi.profile.model import STATES, Profile
from hypsi.profile.recipe import choose_recipe

START = re.compile(r"^[ \t]*HMMER(?:3/[a-z]|2\.0)\b", re.MULTILINE)
# The three scores whose statistics a model states.
SCORE_KINDS = ("MSV", "VITERBI", "FORWARD")
_LINES_A_NODE = 3
# In bits. HMMER holds scores in single precision.
_LARGEST_SCORE = 1e30
# HMMER 2 writes 1000 log2 of each probability over its null probability.
_NATS_A_SCORE = np.log(2) / 1000


def read_hmms(lines: Lines, name: str) -> Iterator[Profile]:
    """Each model of a file, read as it is needed."""
    content = _content(lines)
    uniform = choose_recipe().uniform_transitions()
    for number, line in content:
        if not START.match(line):
            raise InputError("expected a line that starts with HMMER3/ or HMMER2.0", name, number)
        yield _Model.read(line, number, content, name).profile(uniform)


def _content(lines: Lines) -> Lines:
    for number, line in lines:
        text = line.strip()
        # Joined files may lack the line end between them.
        if text.startswith("//HMMER"):
            yield number, "//"
            text = text[2:]
        if text and text[0] != "#":
            yield number, text


@dataclass
class _Model:
    """One model's lines: its tagged header lines, its alphabet, and three lines for each node."""

    path: str
    first_line: int
    is_hmmer2: bool
    tags: dict[str, tuple[int, str]]
    nodes: list[tuple[int, str]]
    before_nodes: list[tuple[int, str]]

    @classmethod
    def read(cls, first: str, first_line: int, lines: Lines, path: str) -> "_Model":
        model = cls(path, first_line, first.startswith("HMMER2"), {}, [], [])
        for number, line in lines:
            tag, *rest = line.split(None, 1)
            if tag == "STATS" and len(words := line.split(None, 3)) == 4:
                tag, rest = words[2], words[3:]
            model.tags[tag] = (number, "".join(rest))
            if tag in ("HMM", "//"):
                break
        length = model.length()
        for number, line in lines:
            if line.startswith("//"):
                break
            # Before the first node come the transitions' names, and up to three lines for the start.
            if model.nodes or line.split(None, 1)[0] == "1":
                model.nodes.append((number, line))
                if len(model.nodes) > length * _LINES_A_NODE:
                    model.refuse(f"expected // after {length} nodes", number)
            else:
                model.before_nodes = [*model.before_nodes[-2:], (number, line)]
        else:
            model.refuse("the file is cut short: the model has no closing //", first_line)
        if len(model.nodes) != length * _LINES_A_NODE:
            model.refuse(f"LENG is {length}, but lines of that many nodes are missing", number)
        return model

    def refuse(self, cause: str, line: int) -> NoReturn:
        raise InputError(f"model {self.identifier}: {cause}", self.path, line)

    def tag(self, tag: str) -> tuple[int, str]:
        if not self.tags.get(tag, (0, ""))[1]:
            self.refuse(f"it has no {tag} line", self.first_line)
        return self.tags[tag]

    @property
    def identifier(self) -> str:
        return one_word(self.tags["NAME"][1]) if "NAME" in self.tags else name_from_file(self.path)

    def length(self) -> int:
        line, alphabet = self.tags.get("ALPH", (0, "amino"))
        if alphabet.lower() != "amino":
            self.refuse(f"its alphabet is {alphabet[:20]}, and hypsi searches with proteins", line)
        line, length = self.tag("LENG")
        if not re.fullmatch("[0-9]{1,18}", length):
            self.refuse("LENG must be a whole number", line)
        check_column_count(int(length), self.path, line)
        line, letters = self.tag("HMM")
        if sorted(letters.split()) != sorted(AMINO_ACIDS):
            self.refuse("the HMM line must name the 20 amino acids", line)
        return int(length)

    def numbers(self, lines: list[tuple[int, str]], first: int, count: int) -> np.ndarray:
        """`count` fields of each line, from field `first`. A "*" stands for probability zero."""
        impossible = "-inf" if self.is_hmmer2 else "inf"
        texts = [text.replace("*", impossible) for _, text in lines]
        try:
            return np.loadtxt(texts, usecols=range(first, first + count), comments=None, ndmin=2)
        except ValueError:
            if len(lines) == 1:
                self.refuse(f"expected {count} numbers", lines[0][0])
        # Halving finds the line at fault.
        halves = (lines[: len(lines) // 2], lines[len(lines) // 2 :])
        return np.concatenate([self.numbers(half, first, count) for half in halves])

    def profile(self, uniform: np.ndarray) -> Profile:
        match_lines, move_lines = self.nodes[::_LINES_A_NODE], self.nodes[2::_LINES_A_NODE]
        matches = self.numbers(match_lines, 0, 21)
        self.check(matches[:, 0] == np.arange(1, len(matches) + 1), match_lines, "a node is out of order")
        if self.is_hmmer2:
            with np.errstate(invalid="ignore", over="ignore"):
                scores = matches[:, 1:] + self.numbers([self.tag("NULE")], 0, 20)
            log_matches = scores * _NATS_A_SCORE - np.log(20)
            log_moves = self.numbers(move_lines, 1, 7) * _NATS_A_SCORE
        else:
            log_matches, log_moves = -matches[:, 1:], -self.numbers(move_lines, 0, 7)
        alphabet = self.tag("HMM")[1].split()
        probabilities = self.probabilities(log_matches, match_lines)[
            :, [alphabet.index(a) for a in AMINO_ACIDS]
        ]
        self.check(probabilities.any(axis=1), match_lines, "a match state emits nothing")
        transitions = self.probabilities(log_moves, move_lines)
        names = (self.identifier, self.tags.get("DESC", (0, ""))[1], self.stated_consensus(match_lines))
        return profile_of_model(names, probabilities, transitions, self.curation(), uniform)

    def curation(self) -> Curation:
        accession = self.tags.get("ACC", (0, ""))[1]
        cutoffs = tuple(
            Cutoff(kind, *self.pair(kind.upper())) for kind in CUTOFF_KINDS if kind.upper() in self.tags
        )
        return Curation(
            accession and one_word(accession), cutoffs, self.hmmer_parameters() if cutoffs else None
        )

    def pair(self, tag: str) -> list[float]:
        """Pfam ends the numbers of a cutoff with semicolons."""
        line, text = self.tag(tag)
        numbers = self.numbers([(line, text.replace(";", " ") + " .")], 0, 2)[0]
        self.check(np.abs(numbers).max() < _LARGEST_SCORE, [(line, text)], f"{tag} needs two finite numbers")
        return numbers.tolist()

    def hmmer_parameters(self) -> HmmerParameters | None:
        lines = self.before_nodes
        if len(lines) < 3 or not lines[0][1].startswith("COMPO") or not self.tags.keys() >= {*SCORE_KINDS}:
            return None
        start = self.probabilities(-self.numbers(lines[2:], 0, 7), lines[2:])[0]
        composition = self.probabilities(-self.numbers(lines[:1], 1, 20), lines[:1])[0]
        statistics = tuple(value for kind in SCORE_KINDS for value in self.pair(kind))
        return HmmerParameters(tuple(start.tolist()), tuple(composition.tolist()), statistics)

    def probabilities(self, logarithms: np.ndarray, lines: list[tuple[int, str]]) -> np.ndarray:
        # Rounding can lift a probability a little above one.
        self.check((logarithms < 0.01).all(axis=1), lines, "a value is no probability")
        return np.exp(logarithms)

    def check(self, sound: np.ndarray | np.bool_, lines: list[tuple[int, str]], cause: str) -> None:
        if not sound.all():
            self.refuse(cause, lines[int(sound.argmin())][0])

    def stated_consensus(self, match_lines: list[tuple[int, str]]) -> str:
        """The CONS annotation, which for a model of one sequence is that sequence."""
        if self.is_hmmer2 or self.tags.get("CONS", (0, "no"))[1].lower() != "yes":
            return ""
        return "".join("".join(text.split()[22:23]) for _, text in match_lines)


def profile_of_model(
    names: tuple[str, str, str],
    probabilities: np.ndarray,
    transitions: np.ndarray,
    curation: Curation,
    uniform: np.ndarray,
) -> Profile:
    """`names` has the identifier, the description and the stated consensus, which may be unusable."""
    identifier, description, letters = names
    # States that no path visits, such as those after the last node, may have no way out.
    for state in STATES:
        transitions[~transitions[:, state].any(axis=1), state] = uniform[state]
    if len(letters) != len(probabilities) or not set(letters) <= set(LETTERS + LETTERS.lower()):
        letters = decode(probabilities.argmax(axis=1))
    return Profile(
        identifier, letters, probabilities, transitions, description=description, curation=curation
    )
