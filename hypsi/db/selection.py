"""The part of a database that is searched: by taxon, identifier or GI number, or all but those."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hypsi.core.errors import InputError, OptionError, warn
from hypsi.core.selectors import SELECTORS
from hypsi.db.blast import alias
from hypsi.db.blast.lists import is_number, read_numbers
from hypsi.db.blast.membership import Kind, Membership
from hypsi.db.blast.search_path import find_file
from hypsi.db.blast.volume import Volume
from hypsi.db.database import Database, blast_bases, blast_volumes, open_database
from hypsi.db.taxonomy import TREE_FILE, with_descendants

_KINDS: dict[str, Kind] = {"taxids": "taxid", "taxidlist": "taxid", "seqidlist": "seqid", "gilist": "gi"}
_NO_TAXON = "none of the taxa is in this database"


class NothingSelected(InputError):
    """A BLAST database of which a selection keeps nothing."""


@dataclass(frozen=True)
class Selection:
    """`selector` is one of SELECTORS, and `value` its numbers or its file. Workers read the files again."""

    selector: str
    value: str
    descendants: bool = True

    @classmethod
    def of(cls, flags: Mapping[str, Any]) -> "Selection | None":
        given = [name for name in SELECTORS if flags.get(name) is not None]
        if len(given) > 1:
            raise OptionError(
                f"{given[0]} cannot be used with {given[1]}: give one selection".replace("_", "-")
            )
        if not given:
            return None
        value = flags[given[0]]
        if given[0].endswith("list"):
            value = os.path.abspath(value if os.path.exists(value) else find_file(value) or value)
        elif not _words(value) or not all(map(is_number, _words(value))):
            raise OptionError(f"taxids are whole numbers with commas between them, not {value!r}")
        return cls(given[0], value, not flags.get("no_taxid_expansion"))

    @property
    def files(self) -> list[str]:
        return [self.value] if self.selector.endswith("list") else []

    def membership(self, database: str) -> Membership:
        negative, kind = (
            self.selector.startswith("negative_"),
            _KINDS[self.selector.removeprefix("negative_")],
        )
        if kind != "taxid":
            return Membership.read(kind, self.value, negative)
        taxa = read_numbers(self.value) if self.files else frozenset(map(int, _words(self.value)))
        if self.descendants:
            if tree := find_file(TREE_FILE, *map(os.path.dirname, alias.locate(database) or [database])):
                taxa = with_descendants(taxa, tree)
            else:
                warn(f"no {TREE_FILE} is here or in BLASTDB, so the descendants of the taxa are not selected")
        return Membership(kind, taxa, negative)


def _words(numbers: str) -> list[str]:
    return re.findall(r"[^\s,]+", numbers)


def open_selected(
    name: str, selection: Selection | None, *, prefer_blast: bool = False, known_taxa: bool = False
) -> Database:
    """`known_taxa` refuses, as BLAST does, to leave out taxa of which a BLAST database has none."""
    if selection is None:
        return open_database(name, prefer_blast=prefer_blast)
    members = selection.membership(name)
    bases = blast_bases(name, prefer_blast)
    if bases and known_taxa and members.kind == "taxid" and members.negative:
        _require_taxa(Membership("taxid", members.values), bases, name)
    try:
        database = open_database(name, prefer_blast=prefer_blast, keep=members.passes_header, narrow=members)
    except InputError:
        # A small database is read on opening, which fails if nothing is left of it.
        if not bases or _keep_any(alias.volumes_of(bases, members)):
            raise
    else:
        if not bases or _keep_any(blast_volumes(database)):
            return database
    if members.kind == "taxid" and not members.negative:
        raise InputError(_NO_TAXON, name)
    raise NothingSelected("the selection leaves no sequence of it", name)


def _keep_any(volumes: list[Volume]) -> bool:
    return any(volume.kept is None or volume.kept.any() for volume in volumes)


def _require_taxa(wanted: Membership, bases: list[str], name: str) -> None:
    if not any(wanted.kept(volume).any() for volume in alias.volumes_of(bases)):
        raise InputError(_NO_TAXON, name)
