"""What the head learns from: labelled domains, their structural alignments, and whole proteins."""

import json
import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hypsi
from hypsi.assess.labels import KINDRED_FOLDS
from hypsi.core.sequence import Protein

# Folds that are widely held to be related count as the first of their group, whose name tells their class.
RELATED_FOLDS = {
    fold: next(first for first, own in KINDRED_FOLDS.items() if own == group)
    for fold, group in KINDRED_FOLDS.items()
}
_LONGEST_LINKER, _SAME_DOMAIN_EVALUE = 60, 1e-4
_LABEL = re.compile(r"[a-l](\.\d+){3}")


class Pair(NamedTuple):
    """`places` has two rows: residues of `first`, and those of `second` that lie on them in space."""

    first: str
    second: str
    places: np.ndarray


class Place(NamedTuple):
    domain: str
    start: int
    end: int


@dataclass(frozen=True)
class Examples:
    """`families` has the label of each domain. `places` says where they lie in each whole protein."""

    letters: dict[str, str]
    families: dict[str, str]
    pairs: list[Pair]
    places: dict[str, list[Place]]

    @property
    def proteins(self) -> list[str]:
        return list(self.places)

    def unlabelled_proteins(self) -> list[str]:
        return [name for name, own in self.places.items() if not own]

    def labelled_proteins(self) -> list[str]:
        """Those that leave no room for a domain without a label."""

        def longest_unknown(name: str) -> int:
            known = np.zeros(len(self.letters[name]), bool)
            for _, start, end in self.places[name]:
                known[start:end] = True
            return int(np.diff([-1, *np.flatnonzero(known), len(known)]).max())

        return [name for name, own in self.places.items() if own and longest_unknown(name) <= _LONGEST_LINKER]

    def relations(self, queries: list[str], targets: list[str]) -> tuple[np.ndarray, np.ndarray]:
        """Queries by targets: which pairs share a superfamily, and which share no fold."""

        def sharing(group: Callable[[str], str]) -> np.ndarray:
            numbers = {name: number for number, name in enumerate(set(map(group, self.families)))}
            first, second = tables = [
                np.zeros((len(side), len(numbers)), np.float32) for side in (queries, targets)
            ]
            for side, table in zip((queries, targets), tables, strict=True):
                for row, name in zip(table, side, strict=True):
                    domains = [place.domain for place in self.places[name]] if name in self.places else [name]
                    row[[numbers[group(domain)] for domain in domains]] = 1
            return first @ second.T > 0

        return sharing(self.superfamily), ~sharing(self.fold)

    def superfamily(self, domain: str) -> str:
        return self.families[domain].rsplit(".", 1)[0]

    def fold(self, domain: str) -> str:
        fold = self.families[domain].rsplit(".", 2)[0]
        return RELATED_FOLDS.get(fold, fold)

    def by_superfamily(self) -> dict[str, list[str]]:
        members = defaultdict(list)
        for domain in self.families:
            members[self.superfamily(domain)].append(domain)
        return members

    def halves(self) -> list["Examples"]:
        """Two parts that share no fold, with about as many domains of each class."""
        sizes, side_of = Counter(map(self.fold, self.families)), {}
        totals: dict[str, list[int]] = defaultdict(lambda: [0, 0])
        for fold in sorted(sizes, key=lambda fold: (-sizes[fold], fold)):
            side_of[fold] = side = int(np.argmin(totals[fold[0]]))
            totals[fold[0]][side] += sizes[fold]
        return [
            self._only({name for name in self.families if side_of[self.fold(name)] == n}, n) for n in (0, 1)
        ]

    def _only(self, domains: set[str], side: int) -> "Examples":
        """A protein with domains of both halves is in neither."""
        unlabelled = set(self.unlabelled_proteins()[side::2])
        return replace(
            self,
            families={domain: family for domain, family in self.families.items() if domain in domains},
            pairs=[pair for pair in self.pairs if {pair.first, pair.second} <= domains],
            places={
                name: own
                for name, own in self.places.items()
                if name in unlabelled or (own and {place.domain for place in own} <= domains)
            },
        )


def read_examples(domains: Path, pairs: Path, swissprot: Path, work: Path) -> Examples:
    """Domains without a SCOP label are left out. A line of `pairs` is as in training/structures.py.

    Of the proteins that proteins.txt lists, half were drawn for having a labelled domain, and half at random.
    """
    labelled = [
        each for each in hypsi.Database.open(domains) if _LABEL.fullmatch(each.description.partition(" ")[0])
    ]
    families = {each.id: each.description.split()[0] for each in labelled}
    wanted = set(Path(__file__).with_name("proteins.txt").read_text().split())
    whole = [each for each in hypsi.Database.open(swissprot) if wanted.intersection(each.id.split("|"))]
    aligned = [_pair(*line.split()) for line in pairs.read_text().splitlines()]
    aligned = [pair for pair in aligned if pair.first in families and pair.second in families]
    letters = {each.id: each.residues for each in labelled + whole}
    return Examples(letters, families, aligned, _places(whole, labelled, work))


def _places(whole: list[Protein], labelled: list[Protein], work: Path) -> dict[str, list[Place]]:
    """By an ordinary search, whose result is kept."""
    path = work / f"places-{zlib.crc32(repr([each.id for each in whole + labelled]).encode()):x}.json"
    if not path.exists():
        results = hypsi.search_many(
            whole, hypsi.Database.from_records(labelled), iterations=1, evalue=_SAME_DOMAIN_EVALUE
        )
        found = {
            protein.id: [
                (hit.id, each.query_start, each.query_end) for hit in result.hits for each in hit.domains
            ]
            for protein, result in zip(whole, results, strict=True)
        }
        path.write_text(json.dumps(found))
    return {name: [Place(*each) for each in own] for name, own in json.loads(path.read_text()).items()}


def _pair(first: str, second: str, path: str) -> Pair:
    steps = np.array([step for count, step in re.findall(r"(\d+)(\D)", path) for _ in range(int(count))])
    places = np.stack([np.cumsum(steps != "I"), np.cumsum(steps != "D")]) - 1
    return Pair(first, second, places[:, steps == "P"])
