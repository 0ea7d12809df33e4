"""The organisms that hits come from."""

from collections.abc import Iterable

from hypsi.core.targets import Targets
from hypsi.core.taxon import Taxon
from hypsi.db.database import deflines_of
from hypsi.db.taxonomy import TaxonNames, taxa_in


def taxa_of(database: Targets, hits: Iterable[tuple[int, str]]) -> list[Taxon]:
    """For each hit's position and description, its leading taxon. Further ones are its `others`."""
    names = TaxonNames()

    def taxon(index: int, description: str) -> Taxon:
        stored = [number for defline in deflines_of(database, index) for number in defline.taxa]
        leading = names.of_header(description, stored[0] if stored else 0)
        return leading._replace(others=tuple(sorted(set(stored or taxa_in(description)) - {leading.id})))

    return [taxon(*hit) for hit in hits]
