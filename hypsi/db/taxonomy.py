"""Taxa: as headers name them, and as NCBI's taxdb archive names and nests them."""

import contextlib
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from hypsi.core.errors import InputError
from hypsi.core.taxon import Taxon
from hypsi.db.blast.search_path import find_file
from hypsi.io.source import decode_line
from hypsi.io.spool import map_file

TREE_FILE = "taxonomy4blast.sqlite3"
_NAMES_MARK = 0x8739
# The mark, the number of taxa and four spare words.
_NAMES_HEAD_BYTES = 24
_NUMBER = re.compile(r" (?:OX|TaxID)=([0-9]{1,18})\b")
_UNIPROT_NAME = re.compile(r" (?:OS|Tax)=(.{1,300}?)(?= (?:[A-Z]{2}|TaxID|RepID)=|$)")
_NCBI_NAME = re.compile(r" \[([A-Z][^\[\]=]{2,300})\]$")


def taxon_in(header: str, *, named: bool = False) -> Taxon:
    """By UniProt's `OX=` or UniRef's `TaxID=`. The name may also be NCBI's, in brackets at the end."""
    number = _NUMBER.search(f" {header}")
    name = (_UNIPROT_NAME.search(f" {header}") or _NCBI_NAME.search(header[-400:])) if named else None
    return Taxon(int(number[1]) if number else 0, name[1] if name else "")


class TaxonNames:
    """taxdb.bti has sorted pairs of a taxon and its place in taxdb.btd, which has four names for each."""

    def __init__(self) -> None:
        self._pairs, self._names = np.zeros((0, 2), ">u4"), np.zeros(0, np.uint8)
        if path := find_file("taxdb.bti"):
            index, self._names = map_file(path), map_file(path[:-1] + "d")
            mark, count = (int.from_bytes(index[at : at + 4].tobytes()) for at in (0, 4))
            if mark != _NAMES_MARK or len(index) != _NAMES_HEAD_BYTES + 8 * count:
                raise InputError("the taxonomy's index is cut short or damaged", path)
            self._pairs = index[_NAMES_HEAD_BYTES:].view(">u4").reshape(-1, 2)
        self._numbers: np.ndarray | None = None

    def __bool__(self) -> bool:
        return bool(len(self._pairs))

    def of_header(self, header: str, stored: int = 0) -> Taxon:
        """What a database has `stored` comes before the header's number, and taxdb before its name."""
        stated = taxon_in(header, named=True)
        known = self.taxon(stored or stated.id)
        return known if known.name or stated.id not in (0, known.id) else known._replace(name=stated.name)

    def taxon(self, number: int) -> Taxon:
        """Without names if it is unknown."""
        if not number or not self:
            return Taxon(number)
        if self._numbers is None:
            self._numbers = self._pairs[:, 0].astype(np.int64)
        at = int(np.searchsorted(self._numbers, number))
        if at == len(self._numbers) or self._numbers[at] != number:
            return Taxon(number)
        end = self._pairs[at + 1, 1] if at + 1 < len(self._pairs) else None
        names = decode_line(self._names[self._pairs[at, 1] : end].tobytes()).split("\t")
        return Taxon(number, *(" ".join(name.split()) for name in names[:4]))


def with_descendants(taxa: Iterable[int], tree: str) -> frozenset[int]:
    """`tree` is NCBI's table of each taxon's parent."""
    import sqlite3

    try:
        with contextlib.closing(
            sqlite3.connect(f"{Path(tree).resolve().as_uri()}?mode=ro", uri=True)
        ) as base:
            base.execute("CREATE TEMP TABLE roots (taxid INTEGER)")
            base.executemany("INSERT INTO roots VALUES (?)", [(taxon,) for taxon in taxa if taxon < 1 << 63])
            below = base.execute(
                "WITH RECURSIVE below(taxid) AS (SELECT taxid FROM roots UNION "
                "SELECT child.taxid FROM TaxidInfo child JOIN below ON child.parent = below.taxid) "
                "SELECT taxid FROM below WHERE typeof(taxid) = 'integer'"
            )
            return frozenset(taxon for (taxon,) in below)
    except sqlite3.Error as error:
        raise InputError(f"cannot read the taxonomy: {error}", tree) from error
