"""The outcome of `scan`. In its Alignments the query is a family, and the target a protein."""

from dataclasses import dataclass

from hypsi.core.hits import Alignment, Hit
from hypsi.core.sequence import Protein


@dataclass(frozen=True, kw_only=True)
class Call:
    """A family's claim to the residues from `start` to `end`, and the best other family on that stretch.

    `margin` is in bits. `flags` are those of all this family's pieces in the chain.
    """

    family: Hit
    domain: Alignment
    start: int
    end: int
    runner_up: Hit | None
    margin: float | None
    flags: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class ScanResult:
    """Each of `families` is a Hit that names a family, by E-value. `best` is the first one's best domain.

    `chain` is in order along the protein, and its spans do not overlap. `permutation_strength` is in bits.
    """

    protein: Protein
    families: tuple[Hit, ...]
    best: Call | None
    chain: tuple[Call, ...]
    permutation_strength: float | None

    @property
    def flags(self) -> tuple[str, ...]:
        return tuple(sorted({flag for call in self.chain for flag in call.flags}, reverse=True))
