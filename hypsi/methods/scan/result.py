"""The outcome of `scan`. In its Alignments the query is a family, and the target a protein."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from hypsi.core.curation import NO_CURATION, Curation
from hypsi.core.hits import Alignment, Hit
from hypsi.core.records import Tabulated, attributes
from hypsi.core.sequence import Protein

# A family that hypsi finds, and that HMMER scores below the cutoff that was asked for.
BELOW_CUTOFF = "below-cutoff"
# A family whose domains pass the cutoff together, although none of them passes alone.
SUM_ONLY = "sum-only"
# A family whose every domain loses to a better family of its clan.
CLAN_OVERLAP = "clan-overlap"
# A domain that lies inside another, where Pfam allows that.
NESTED = "nested"


@dataclass(frozen=True, kw_only=True)
class HmmerAlignment(Alignment):
    """A domain as HMMER scores it. Its envelope is the span in which it probably lies; `bias` is in bits."""

    envelope_start: int
    envelope_end: int
    bias: float


@dataclass(frozen=True, kw_only=True)
class FamilyHit(Hit):
    """A family in a protein. `passes_cutoff` says that its scores and domains are HMMER's, and pass."""

    curation: Curation = field(default=NO_CURATION, repr=False)
    passes_cutoff: bool = False
    # The bits that HMMER took off for biased composition. hypsi's own scores do not keep them apart.
    bias: float = field(default=0.0, repr=False)

    @property
    def accession(self) -> str:
        return self.curation.accession

    @property
    def clan(self) -> str:
        return self.curation.clan


@dataclass(frozen=True, kw_only=True)
class Call:
    """A family's claim to the residues from `start` to `end`, and the best other family on that stretch.

    `margin` is in bits. `flags` are those of all this family's pieces in the chain.
    """

    family: FamilyHit
    domain: Alignment
    start: int
    end: int
    runner_up: FamilyHit | None
    margin: float | None
    flags: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class ScanResult(Tabulated):
    """Each of `families` is a Hit that names a family, by E-value. `best` is the first one's best domain.

    Families that pass a cutoff come before those that do not, and one that loses to its clan is not `best`.
    `chain` is in order along the protein, and only a nested domain's span overlaps another.
    `permutation_strength` is in bits. `records()` has a row for each domain of each family. As in the
    reports, the query there is the protein, and the target is the family.
    """

    protein: Protein
    families: tuple[FamilyHit, ...]
    best: Call | None
    chain: tuple[Call, ...]
    permutation_strength: float | None

    @property
    def flags(self) -> tuple[str, ...]:
        return tuple(sorted({flag for call in self.chain for flag in call.flags}, reverse=True))

    def _rows(self) -> Iterator[dict[str, Any]]:
        chained = {
            (call.family.index, call.domain.target_start, call.domain.query_start) for call in self.chain
        }
        for family in self.families:
            for domain in family.domains:
                yield {
                    "query": self.protein.id,
                    **attributes(family, "id", "accession", "description", "length"),
                    **attributes(domain, "evalue", "log_evalue", "bit_score"),
                    "query_start": domain.target_start,
                    "query_end": domain.target_end,
                    "target_start": domain.query_start,
                    "target_end": domain.query_end,
                    "in_chain": (family.index, domain.target_start, domain.query_start) in chained,
                    "flags": ",".join(family.flags),
                }

    def _caption(self) -> str:
        chain = " > ".join(call.family.id for call in self.chain)
        return f"{self.protein.id}: {chain or 'no significant domain'}"
