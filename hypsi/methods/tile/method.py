"""Tiling, as a method of the driver. Nothing here loads a kernel until it is used."""

import os
from dataclasses import dataclass, replace
from typing import Any, Self

from hypsi.core.errors import InputError
from hypsi.core.progress import Progress
from hypsi.core.sequence import Protein
from hypsi.io.queries import Query
from hypsi.methods.method import Method
from hypsi.methods.tile.library import Structures, open_structures, structure_files
from hypsi.methods.tile.result import TileResult


@dataclass(frozen=True)
class Tiling(Method[TileResult]):
    """`secondary_structure` names the file that goes with structures in FASTA."""

    secondary_structure: str | None = None
    unit = ("chain", "chains")

    def check(self, query: Query, source: str) -> str:
        if not isinstance(query, Protein):
            raise InputError("this holds an alignment or a profile, and tile takes proteins", source)
        return super().check(query, source)

    def files(self, name: str) -> list[str]:
        return [*structure_files(name), *filter(None, [self.secondary_structure])]

    def open(self, name: str) -> Structures:
        return open_structures(name, self.secondary_structure)

    def for_workers(self) -> Self:
        path = self.secondary_structure and os.path.abspath(self.secondary_structure)
        return replace(super().for_workers(), secondary_structure=path)

    def checksum(self, targets: Structures) -> int:
        return targets.checksum

    def result(self, query: Any, targets: Structures, progress: Progress) -> TileResult:
        from hypsi.methods.tile.tiling import tile_protein

        return tile_protein(query, targets, self.options, progress)
