"""Hits and their alignments. Positions count from 0 and exclude their end, like Python slices."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from hypsi.core.choices import EXCLUDED, FORCED

Evidence = Literal["profile", "embeddings"]
BY_PROFILE: Evidence = "profile"
BY_EMBEDDINGS: Evidence = "embeddings"


@dataclass(frozen=True, kw_only=True)
class Alignment:
    """One domain of a hit. `score` is in nats, and `log_evalue` is the natural logarithm of its E-value.

    The rows have "-" for gaps. For each of their positions, `midline` has the letter where they agree, "+"
    where the target's letter scores above zero, or else a space; and `posteriors` has a byte from 0 to 100,
    the percent probability that the pair is aligned (0 in gaps). `evidence` says what gave the
    E-value: the "profile" alone, or "embeddings" together with it.
    """

    query_id: str
    target_id: str
    query_start: int
    query_end: int
    target_start: int
    target_end: int
    query_row: str
    target_row: str
    midline: str = field(repr=False)
    posteriors: bytes = field(repr=False)
    score: float
    log_evalue: float
    evidence: Evidence = BY_PROFILE
    # The part of the target that chance could not have added to the ends.
    _core: range | None = field(default=None, repr=False, compare=False)

    def __len__(self) -> int:
        return len(self.query_row)

    def __str__(self) -> str:
        return "\n".join((self.query_row, self.midline, self.target_row))

    @property
    def evalue(self) -> float:
        return math.exp(self.log_evalue)

    @property
    def bit_score(self) -> float:
        return self.score / math.log(2)

    @property
    def positives(self) -> int:
        return len(self) - self.midline.count(" ")

    @property
    def identities(self) -> int:
        return self.positives - self.midline.count("+")

    @property
    def gaps(self) -> int:
        return self.query_row.count("-") + self.target_row.count("-")

    @property
    def mismatches(self) -> int:
        return len(self) - self.identities - self.gaps

    @property
    def gap_opens(self) -> int:
        # Three times as quick as "-+", since it begins with a literal.
        return len(re.findall("--*", f"{self.query_row} {self.target_row}"))

    def to_biopython(self) -> Any:
        """A `Bio.Align.Alignment`, target first, with coordinates on the whole sequences."""
        from Bio import Align
        from Bio.Seq import Seq
        from Bio.SeqRecord import SeqRecord

        rows = [self.target_row.encode(), self.query_row.encode()]
        (target, query), coordinates = Align.Alignment.parse_printed_alignment(rows)
        records = [
            SeqRecord(Seq({self.target_start: target}, self.target_end), self.target_id),
            SeqRecord(Seq({self.query_start: query}, self.query_end), self.query_id),
        ]
        starts = [[self.target_start], [self.query_start]]
        return Align.Alignment(records, coordinates + starts)


@dataclass(frozen=True, kw_only=True)
class Hit:
    """A target that the profile found. `index` is its position in the database.

    `domains` share no pair of residues, and the best comes first. It gives the hit its score, unless the
    search adds domains up.
    `included` says whether it passed the inclusion threshold, and `first_round` is the first round of this
    run in which it did. `entry_log_evalue` is from the round that first included it, when it had not yet
    helped to build the profile. `path_log_evalue` is the highest of that and of the entry E-values of the
    hits that brought it in. `flags` may hold "repeat", "circular-permutation", "forced", "excluded"
    and "embeddings". `sequence` is the whole target, for a hit of the iterated search.
    """

    id: str
    description: str
    index: int
    length: int
    domains: tuple[Alignment, ...] = field(repr=False)
    included: bool = False
    first_round: int | None = None
    flags: tuple[str, ...] = ()
    entry_log_evalue: float | None = None
    sequence: str = field(default="", repr=False, compare=False)
    path_log_evalue: float | None = None
    # The score and the log E-value of all domains together.
    _summed: tuple[float, float] | None = field(default=None, repr=False)

    @property
    def entry_evalue(self) -> float | None:
        return None if self.entry_log_evalue is None else math.exp(self.entry_log_evalue)

    @property
    def path_evalue(self) -> float | None:
        return None if self.path_log_evalue is None else math.exp(self.path_log_evalue)

    @property
    def choice(self) -> str | None:
        """What the user chose for it: "included", "excluded", or None."""
        return "included" if FORCED in self.flags else EXCLUDED if EXCLUDED in self.flags else None

    @property
    def alignment(self) -> Alignment:
        return self.domains[0]

    @property
    def evidence(self) -> Evidence:
        return self.alignment.evidence

    @property
    def score(self) -> float:
        return self._summed[0] if self._summed else self.alignment.score

    @property
    def bit_score(self) -> float:
        return self.score / math.log(2)

    @property
    def log_evalue(self) -> float:
        return self._summed[1] if self._summed else self.alignment.log_evalue

    @property
    def evalue(self) -> float:
        return math.exp(self.log_evalue)


def with_domains_up_to(hit: Hit, log_evalue: float) -> Hit:
    """A hit always keeps its best domain: a sum can pass where none of its parts does."""
    if hit.domains[-1].log_evalue <= log_evalue:
        return hit
    others = (domain for domain in hit.domains[1:] if domain.log_evalue <= log_evalue)
    return replace(hit, domains=(hit.alignment, *others))
