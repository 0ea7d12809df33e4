"""The part of a database that is searched: by taxon, identifier or GI number, or all but those."""

import contextlib
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from hypsi.core.errors import InputError, OptionError, warn
from hypsi.core.selectors import SELECTORS
from hypsi.db.blast import alias
from hypsi.db.blast.lists import is_number, warn_of_unmatched
from hypsi.db.blast.membership import Kind, Membership
from hypsi.db.blast.search_path import find_file
from hypsi.db.blocks import EmptyDatabase
from hypsi.db.database import Database, blast_bases, blast_volumes, narrowed, open_database
from hypsi.db.taxonomy import TREE_FILE, parents_above, with_descendants
from hypsi.io.text import counted

_KINDS: dict[str, Kind] = {"taxids": "taxid", "taxidlist": "taxid", "seqidlist": "seqid", "gilist": "gi"}


class NothingSelected(InputError):
    """A database of which a selection keeps nothing."""


@dataclass(frozen=True)
class Selection:
    """`selector` is one of SELECTORS, and `value` its numbers or its file. Workers read the files again.

    A program may give a list's `entries` in place of a file.
    """

    selector: str
    value: str
    descendants: bool = True
    entries: frozenset[Any] | None = None

    @classmethod
    def of(cls, flags: Mapping[str, Any]) -> "Selection | None":
        given = [name for name in SELECTORS if flags.get(name) is not None]
        if len(given) > 1:
            raise OptionError(
                f"{given[0]} cannot be used with {given[1]}: give one selection".replace("_", "-")
            )
        if not given:
            return None
        value, descendants = flags[given[0]], not flags.get("no_taxid_expansion")
        if not isinstance(value, str | os.PathLike):
            words = [str(each) for each in (value if isinstance(value, Iterable) else [value])]
            if given[0].endswith("seqidlist"):
                return cls(given[0], "", descendants, frozenset(words))
            if not all(map(is_number, words)):
                raise OptionError(f"{given[0]} takes whole numbers")
            return cls(given[0], "", descendants, frozenset(map(int, words)))
        value = os.fspath(value)
        if given[0].endswith("list"):
            value = os.path.abspath(value if os.path.exists(value) else find_file(value) or value)
        elif not _words(value) or not all(map(is_number, _words(value))):
            raise OptionError(f"taxids are whole numbers with commas between them, not {value!r}")
        return cls(given[0], value, descendants)

    @property
    def files(self) -> list[str]:
        return [self.value] if self.selector.endswith("list") and self.entries is None else []

    def listed(self) -> Membership:
        """What the user named, without the descendants of taxa."""
        negative, kind = (
            self.selector.startswith("negative_"),
            _KINDS[self.selector.removeprefix("negative_")],
        )
        if self.entries is not None:
            return Membership(kind, self.entries, negative)
        if self.files:
            return Membership.read(kind, self.value, negative)
        return Membership(kind, frozenset(map(int, _words(self.value))), negative)

    def tree(self, database: str) -> str | None:
        """The taxonomy, if it is needed and can be found."""
        if "taxid" not in self.selector or not self.descendants:
            return None
        tree = find_file(TREE_FILE, *map(os.path.dirname, alias.locate(database) or [database]))
        if tree is None:
            warn(f"no {TREE_FILE} is here or in BLASTDB, so the descendants of the taxa are not selected")
        return tree


def _words(numbers: str) -> list[str]:
    return re.findall(r"[^\s,]+", numbers)


def open_selected(
    whole: str | Database,
    selection: Selection | None,
    *,
    prefer_blast: bool = False,
    known_taxa: bool = False,
) -> Database:
    """Reads all headers, and warns of entries that match nothing.

    `known_taxa` refuses, as BLAST does, to leave out taxa of which a BLAST database has none.
    """
    if selection is None:
        return open_database(whole, prefer_blast=prefer_blast) if isinstance(whole, str) else whole
    name = whole if isinstance(whole, str) else whole.name
    listed, tree = selection.listed(), selection.tree(name)
    members = Membership("taxid", with_descendants(listed.values, tree), listed.negative) if tree else listed
    database = None
    with contextlib.suppress(EmptyDatabase):
        if isinstance(whole, str):
            database = _with_sequences(open_database(name, prefer_blast=prefer_blast, narrow=members))
        else:
            database = _with_sequences(narrowed(whole, members))
    must_find = not members.negative or (known_taxa and blast_bases(name, prefer_blast))
    if members.kind == "taxid" and must_find and not members.found and (members.negative or database is None):
        why = f"; {_without_taxon(members)}" if members.without_taxon else ""
        raise InputError(f"none of the taxa is in this database{why}", name)
    found = set(parents_above(members.found, tree)) if tree else members.found
    source = selection.value if selection.files else f"--{selection.selector.replace('_', '-')}"
    warn_of_unmatched(source, listed.values - found, len(listed.values), name)
    if members.without_taxon:
        fate = "kept" if members.negative else "left out"
        warn(f"{name}: {_without_taxon(members)}; such sequences are {fate}")
    if database is None:
        raise NothingSelected("the selection leaves no sequence of it", name)
    return database


def _with_sequences(database: Database) -> Database | None:
    if volumes := blast_volumes(database):
        return database if any(each.kept is None or each.kept.any() for each in volumes) else None
    return database if len(database) else None


def _without_taxon(members: Membership) -> str:
    sequences = counted(members.without_taxon, "sequence")
    return f"no taxon's number is stored, or given as OX= or TaxID=, for {sequences}"
