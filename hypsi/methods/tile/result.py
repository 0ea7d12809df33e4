"""The outcome of `tile`."""

from dataclasses import dataclass, field

from hypsi.core.hits import Alignment, Hit
from hypsi.core.sequence import Protein

KINDS = {"H": "helix", "E": "strand", "C": "coil"}


@dataclass(frozen=True, kw_only=True)
class Tile(Alignment):
    """A stretch of the query on one element of a structure. The score is its own, the E-value its source's.

    `kind` is "helix", "strand" or "coil", and `element` counts the structure's elements from 0. `step` says
    how it follows the tile before: "start", "onward", "jump" to another structure, "again" or "back".
    """

    target_index: int
    element: int
    kind: str
    step: str


@dataclass(frozen=True, kw_only=True)
class TileResult:
    """`tiles` are in order along the protein, and `hits` are their sources by E-value, each with its tiles.

    `secondary_structure` has H, E, C, or "-" for no vote. `permutation_strength` is in bits.
    """

    protein: Protein
    tiles: tuple[Tile, ...] = field(repr=False)
    hits: tuple[Hit, ...]
    secondary_structure: str
    permutation_strength: float | None

    @property
    def flags(self) -> tuple[str, ...]:
        return tuple(sorted({flag for hit in self.hits for flag in hit.flags}, reverse=True))
