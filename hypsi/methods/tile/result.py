"""The outcome of `tile`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from hypsi.core.hits import Alignment, Hit
from hypsi.core.records import Tabulated, attributes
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
class TileResult(Tabulated):
    """`tiles` are in order along the protein, and `hits` are their sources by E-value, each with its tiles.

    `secondary_structure` has H, E, C, or "-" for no vote. `permutation_strength` is in bits.
    `records()` has a row for each tile.
    """

    protein: Protein
    tiles: tuple[Tile, ...] = field(repr=False)
    hits: tuple[Hit, ...]
    secondary_structure: str
    permutation_strength: float | None

    @property
    def flags(self) -> tuple[str, ...]:
        return tuple(sorted({flag for hit in self.hits for flag in hit.flags}, reverse=True))

    def _rows(self) -> Iterator[dict[str, Any]]:
        spans = ("query_start", "query_end", "target_start", "target_end")
        for tile in self.tiles:
            named = {"query": self.protein.id, "id": tile.target_id}
            yield named | attributes(
                tile, "evalue", "log_evalue", "bit_score", *spans, "kind", "element", "step"
            )

    def _caption(self) -> str:
        return f"{self.protein.id}: {len(self.tiles):,} tiles from {len(self.hits):,} structures"
