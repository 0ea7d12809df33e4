"""What a database of families, such as Pfam, says about a model beside its columns."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self, get_args

# Gathering, trusted and noise, in the order in which HMMER stores them.
CutoffKind = Literal["ga", "tc", "nc"]
CUTOFF_KINDS: tuple[CutoffKind, ...] = get_args(CutoffKind)


class Cutoff(NamedTuple):
    """In HMMER's bits: the least score of a whole protein, and of each domain in it."""

    kind: str
    protein: float
    domain: float


class HmmerParameters(NamedTuple):
    """What HMMER's scores and filters depend on, beside the columns, and so what cutoffs depend on too.

    `start` has the seven transitions before the first column, and `composition` the model's 20 mean
    frequencies in HMMER's order. `statistics` has a location and a slope for MSV, Viterbi and Forward.
    """

    start: tuple[float, ...]
    composition: tuple[float, ...]
    statistics: tuple[float, ...]


@dataclass(frozen=True)
class Curation:
    """A `clan` is a group of related families, and `type` is Pfam's word, such as Domain or Repeat.

    `nested` names the families that may lie inside this one.
    """

    accession: str = ""
    cutoffs: tuple[Cutoff, ...] = ()
    hmmer: HmmerParameters | None = None
    clan: str = ""
    type: str = ""
    nested: tuple[str, ...] = ()

    def cutoff(self, kind: str) -> Cutoff | None:
        return next((each for each in self.cutoffs if each.kind == kind), None)

    def without_cutoffs(self) -> Self:
        return replace(self, cutoffs=(), hmmer=None)


NO_CURATION = Curation()
