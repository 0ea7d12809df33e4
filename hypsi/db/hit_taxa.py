"""The organisms that hits come from."""

import functools
from collections.abc import Iterable

from hypsi.core.targets import Targets
from hypsi.core.taxon import Taxon
from hypsi.db.blast.search_path import find_file
from hypsi.db.database import deflines_of
from hypsi.db.taxonomy import TREE_FILE, TaxonNames, parents_above, taxa_in

_ROOT = 1


def taxa_of(database: Targets | None, hits: Iterable[tuple[int, str]]) -> list[Taxon]:
    """For each hit's position and description, its leading taxon. Further ones are its `others`."""
    names = TaxonNames()

    def taxon(index: int, description: str) -> Taxon:
        stored = [
            number
            for defline in ([] if database is None else deflines_of(database, index))
            for number in defline.taxa
        ]
        leading = names.of_header(description, stored[0] if stored else 0)
        return leading._replace(others=tuple(sorted(set(stored or taxa_in(description)) - {leading.id})))

    taxa = [taxon(*hit) for hit in hits]
    tree = find_file(TREE_FILE)
    parents = parents_above({each.id for each in taxa}, tree) if tree and names else {}

    @functools.cache
    def lineage(number: int) -> tuple[str, ...]:
        above: list[int] = []
        while (number := parents.get(number, _ROOT)) != _ROOT and number not in above:
            above.append(number)
        return tuple(filter(None, (names.taxon(each).name for each in reversed(above))))

    return [each._replace(lineage=lineage(each.id)) for each in taxa]
