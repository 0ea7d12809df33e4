"""The organism that a target comes from."""

from typing import NamedTuple


class Taxon(NamedTuple):
    """`id` is NCBI's number, or 0. `group` is what BLAST calls its own name, such as "primates"."""

    id: int = 0
    name: str = ""
    common_name: str = ""
    group: str = ""
    kingdom: str = ""
