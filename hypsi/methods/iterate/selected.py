"""The iterated search of a part of a database, and the taxa of its hits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from hypsi.core.hits import Hit
from hypsi.core.progress import Progress
from hypsi.core.taxon import Taxon
from hypsi.db.database import Database, blast_record
from hypsi.db.selection import Selection, open_selected
from hypsi.db.taxonomy import TaxonNames
from hypsi.io.queries import Query
from hypsi.methods.iterate.method import Iterate
from hypsi.methods.iterate.result import Result


@dataclass(frozen=True)
class SelectedIterate(Iterate):
    selection: Selection | None = None
    with_taxa: bool = False

    def files(self, name: str) -> list[str]:
        return [*super().files(name), *(self.selection.files if self.selection else ())]

    def open(self, name: str) -> Any:
        return open_selected(name, self.selection) if self.selection else super().open(name)

    def results(self, queries: Sequence[Query], targets: Any, progress: Progress) -> Iterator[Result]:
        results = super().results(queries, targets, progress)
        return (_with_taxa(result, targets) for result in results) if self.with_taxa else results


def _with_taxa(result: Result, database: Database) -> Result:
    names = TaxonNames()

    def taxon(hit: Hit) -> Taxon:
        if record := blast_record(database, hit.index):
            volume, ordinal = record
            stored = next((each.taxon for each in filter(volume.passes, volume.deflines(ordinal))), 0)
            return names.of_header(hit.description, stored)
        return names.of_header(hit.description)

    return replace(result, taxa=tuple(map(taxon, result.hits)))
