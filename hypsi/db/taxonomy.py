"""Taxa: as headers name them, and as NCBI's taxdb archive names and nests them."""

import contextlib
import re
from collections.abc import Iterable
from pathlib import Path

from hypsi.core.errors import InputError
from hypsi.core.reads import note_read
from hypsi.core.taxon import Taxon
from hypsi.db.blast.search_path import find_file
from hypsi.db.file_array import FileArray, file_array
from hypsi.io.source import decode_line

TREE_FILE = "taxonomy4blast.sqlite3"
_NAMES_MARK = 0x8739
# The mark, the number of taxa and four spare words.
_NAMES_HEAD_BYTES = 24
# What taxdb has for a taxon without a BLAST name or a kingdom.
_NO_GROUP = ("-", "unclassified")
_NUMBER = re.compile(r" (?:OX|TaxID)=([0-9]{1,18})\b")
_UNIPROT_NAME = re.compile(r" (?:OS|Tax)=(.{1,300}?)(?= (?:[A-Z]{2}|TaxID|RepID)=|$)")
_NCBI_NAME = re.compile(r" \[([A-Z][^\[\]=]{2,300})\]$")


def taxon_in(header: str, *, named: bool = False) -> Taxon:
    """By UniProt's `OX=` or UniRef's `TaxID=`. The name may also be NCBI's, in brackets at the end."""
    number = _NUMBER.search(f" {header}")
    name = (_UNIPROT_NAME.search(f" {header}") or _NCBI_NAME.search(header[-400:])) if named else None
    return Taxon(int(number[1]) if number else 0, name[1] if name else "")


def taxa_in(header: str) -> list[int]:
    """The header of a merged record may name several."""
    return list(map(int, _NUMBER.findall(f" {header}")))


class TaxonNames:
    """taxdb.bti has sorted pairs of a taxon and its place in taxdb.btd, which has four names for each."""

    def __init__(self) -> None:
        self._pairs: FileArray | None = None
        if path := find_file("taxdb.bti"):
            index, self._names = file_array(path), file_array(path[:-1] + "d")
            mark, count = (int.from_bytes(index[at : at + 4].tobytes()) for at in (0, 4))
            if mark != _NAMES_MARK or len(index) != _NAMES_HEAD_BYTES + 8 * count:
                raise InputError("the taxonomy's index is cut short or damaged", path)
            # As one big-endian number each, the pairs are sorted by their taxa.
            self._pairs = index.part(_NAMES_HEAD_BYTES, 8 * count, ">u8")
        self._known: dict[int, Taxon] = {}

    def __bool__(self) -> bool:
        return bool(self._pairs)

    def of_header(self, header: str, stored: int = 0) -> Taxon:
        """What a database has `stored` comes before the header's number, and taxdb before its name."""
        stated = taxon_in(header, named=True)
        known = self.taxon(stored or stated.id)
        return known if known.name or stated.id not in (0, known.id) else known._replace(name=stated.name)

    def taxon(self, number: int) -> Taxon:
        """Without names if it is unknown."""
        if number not in self._known:
            names = self._names_of(number)
            groups = ("" if name in _NO_GROUP else name for name in names[2:4])
            self._known[number] = Taxon(number, *names[:2], *groups)  # type: ignore[arg-type]
        return self._known[number]

    def _names_of(self, number: int) -> list[str]:
        if not number or not self._pairs:
            return []
        at = self._pairs.first_at(number << 32)
        (found, start), *later = (divmod(pair, 1 << 32) for pair in self._pairs[at : at + 2].tolist())
        if found != number:
            return []
        names = decode_line(self._names[start : later[0][1] if later else None].tobytes())
        return [" ".join(name.split()) for name in names.split("\t")]


def with_descendants(taxa: Iterable[int], tree: str) -> frozenset[int]:
    """`tree` is NCBI's table of each taxon's parent."""
    return frozenset(
        _related(taxa, tree, "info.taxid FROM TaxidInfo info JOIN found ON info.parent = found.taxid")
    )


def parents_above(taxa: Iterable[int], tree: str) -> dict[int, int]:
    """The parent of each taxon, and of each of their ancestors. It is 1, the root, if it is unknown."""
    return _related(taxa, tree, "info.parent FROM TaxidInfo info JOIN found ON info.taxid = found.taxid")


def _related(taxa: Iterable[int], tree: str, step: str) -> dict[int, int]:
    import sqlite3

    note_read(tree)
    try:
        with contextlib.closing(
            sqlite3.connect(f"{Path(tree).resolve().as_uri()}?mode=ro", uri=True)
        ) as base:
            base.execute("CREATE TEMP TABLE roots (taxid INTEGER)")
            base.executemany("INSERT INTO roots VALUES (?)", [(taxon,) for taxon in taxa if taxon < 1 << 63])
            found = base.execute(
                f"WITH RECURSIVE found(taxid) AS (SELECT taxid FROM roots UNION SELECT {step}) "
                "SELECT taxid, ifnull(parent, 1) FROM found LEFT JOIN TaxidInfo USING (taxid) "
                "WHERE typeof(taxid) = 'integer'"
            )
            return dict(found)
    except sqlite3.Error as error:
        raise InputError(f"cannot read the taxonomy: {error}", tree) from error
