"""The organism that a target comes from."""

from typing import NamedTuple


class Taxon(NamedTuple):
    """`id` is NCBI's number, or 0. `group` is what BLAST calls its own name, such as "primates".

    A record may stand for the same protein of many organisms. `others` then has their numbers.
    `lineage` has the names of its ancestors from the top down, where NCBI's taxonomy is at hand.
    """

    id: int = 0
    name: str = ""
    common_name: str = ""
    group: str = ""
    kingdom: str = ""
    others: tuple[int, ...] = ()
    lineage: tuple[str, ...] = ()
