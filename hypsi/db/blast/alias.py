"""From the name of a BLAST database to its volumes, through search paths and alias files."""

import functools
import os
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hypsi.core.errors import InputError
from hypsi.core.targets import StatedSize
from hypsi.db.blast.defline import Defline, Filter
from hypsi.db.blast.lists import warn_of_unmatched
from hypsi.db.blast.membership import Kind, Membership
from hypsi.db.blast.search_path import search_path
from hypsi.db.blast.volume import Volume
from hypsi.db.file_array import file_array
from hypsi.io import limits
from hypsi.io.source import open_source

_FILE_SUFFIX = re.compile(r"\.p(al|in|sq|hr|db)$")
_LIST_KEYS: dict[str, Kind] = {"GILIST": "gi", "SEQIDLIST": "seqid", "TAXIDLIST": "taxid"}
_UNREAD_FILTERS = ("TILIST", "OID_MASK_TYPE")


class _Chosen(NamedTuple):
    """Which sequences of a volume are kept, and which of the proteins that share one. None stands for all."""

    kept: np.ndarray | None = None
    passes: Filter | None = None
    only_by_lists: bool = False


_Selection = dict[str, _Chosen]


def locate(name: str) -> list[str]:
    """The paths, without suffix, of the databases that `name` means. As in BLAST, spaces separate several."""
    for names in ([name], _names_in(name)):
        found = [_find(part, search_path()) for part in names]
        if found and all(found):
            return found
    return []


def is_nucleotide(name: str) -> bool:
    return bool(_find(name, search_path(), (".nal", ".nin")))


def is_blast_file(path: str) -> bool:
    """Whether `path` is one of a database's own files, which people give for its name."""
    if not _FILE_SUFFIX.search(path):
        return False
    with open_source(path) as source:
        is_fasta = source.head.lstrip().startswith(b">")
    return not is_fasta and bool(_find(path, [""]))


def volumes_of(bases: list[str], narrow: Membership | None = None, *, warns: bool = False) -> list[Volume]:
    """Each volume once, in BLAST's order, with the alias files' filters set, and then `narrow`.

    With `warns`, entries of the alias files' lists that match nothing are reported.
    """
    walk = _Walk()
    volumes = []
    selection = walk.union([walk.select(base, ()) for base in bases])
    for path, members in walk.lists.items() if warns else ():
        warn_of_unmatched(path, members.values - members.found, len(members.values), " ".join(bases))
    if narrow:
        walk.keep_members(selection, narrow)
    for path, chosen in selection.items():
        volumes.append(walk.volumes[path])
        volumes[-1].kept, volumes[-1].passes = chosen.kept, chosen.passes
    return volumes


def title_of_database(bases: list[str], parents: tuple[str, ...] = ()) -> str:
    """The titles of the uppermost aliases that have one, or else of the volumes."""
    titles = []
    for base in bases:
        alias = base + ".pal"
        if not os.path.isfile(alias) or os.path.realpath(alias) in parents:
            titles.append(Volume(base).title)
        else:
            keys, above = _read_alias(alias), (*parents, os.path.realpath(alias))
            titles.append(keys.get("TITLE") or title_of_database(_listed(alias, keys), above))
    return "; ".join(dict.fromkeys(titles))


def named_in(alias: str) -> tuple[list[str], list[str]]:
    """The databases that an alias file joins, and the files that limit them."""
    keys = _read_alias(alias)
    return _listed(alias, keys), [
        _beside(alias, keys[key]) for key in (*_LIST_KEYS, "OIDLIST") if key in keys
    ]


def _listed(alias: str, keys: dict[str, str]) -> list[str]:
    bases = []
    for name in _names_in(keys.get("DBLIST", "")):
        if not (base := _find(name, [os.path.dirname(alias)]) or _find(name, search_path())):
            raise InputError(f"it lists the volume {name!r}, which is missing", alias)
        bases.append(base)
    return bases


def stated_size(bases: list[str]) -> StatedSize:
    """What alias files say of the size for E-values. As in BLAST, the STATS keys come first."""
    sequences, residues = (
        sum(_stated(base, first, ()) or 0 for base in bases)
        or _total([_stated(base, then, ()) for base in bases])
        for first, then in (("STATS_NSEQ", "NSEQ"), ("STATS_TOTLEN", "LENGTH"))
    )
    return StatedSize(sequences, residues)


def _stated(base: str, key: str, parents: tuple[str, ...]) -> int | None:
    """The key's value in the uppermost aliases that have it. `volumes_of` has checked the tree."""
    alias = base + ".pal"
    if not os.path.isfile(alias) or os.path.realpath(alias) in parents:
        return None
    keys, parents = _read_alias(alias), (*parents, os.path.realpath(alias))
    if key in keys:
        return _number(keys, key, 0, alias)
    below = [_stated(each, key, parents) for each in _listed(alias, keys)]
    if key.startswith("STATS_"):
        return sum(filter(None, below))
    return (
        None if keys.keys() & {*_LIST_KEYS, "OIDLIST", "FIRST_OID", "LAST_OID", "MEMB_BIT"} else _total(below)
    )


def _total(parts: list[int | None]) -> int | None:
    return sum(filter(None, parts)) if all(parts) else None


def _find(name: str, folders: Iterable[str], suffixes: tuple[str, ...] = (".pal", ".pin")) -> str:
    for folder in folders:
        for stem in (name, _FILE_SUFFIX.sub("", name)):
            base = os.path.join(folder, stem)
            if any(os.path.isfile(base + suffix) for suffix in suffixes):
                return base
    return ""


def _names_in(text: str) -> list[str]:
    return [quoted or plain for quoted, plain in re.findall(r'"([^"]+)"|(\S+)', text)]


class _Walk:
    def __init__(self) -> None:
        self.volumes: dict[str, Volume] = {}
        self.lists: dict[str, Membership] = {}
        self._entries = 0

    def select(self, base: str, parents: tuple[str, ...]) -> _Selection:
        path, alias = (
            os.path.join(os.path.realpath(os.path.dirname(base)), os.path.basename(base)),
            base + ".pal",
        )
        self._entries += 1
        if self._entries > limits.ALIAS_ENTRIES or len(parents) > limits.ALIAS_DEPTH:
            cause = f"the limits are {limits.ALIAS_ENTRIES:,} entries, nested {limits.ALIAS_DEPTH} deep"
            raise InputError(f"too many alias files: {cause}", alias)
        # An alias may list a volume of its own name.
        if os.path.isfile(alias) and path not in parents:
            return self._select_alias(alias, (*parents, path))
        if path in parents and not os.path.isfile(base + ".pin"):
            raise InputError("the alias file includes itself", alias)
        if path not in self.volumes:
            self.volumes[path] = Volume(base)
        return {path: _Chosen()}

    def union(self, selections: list[_Selection]) -> _Selection:
        merged: _Selection = {}
        for path in sorted({path for selection in selections for path in selection}):
            masks, filters, by_lists = zip(*(each[path] for each in selections if path in each), strict=True)
            kept = None if any(mask is None for mask in masks) else np.logical_or.reduce(masks)
            merged[path] = _Chosen(kept, _combined(any, *filters) if all(filters) else None, all(by_lists))
        return merged

    def _select_alias(self, alias: str, parents: tuple[str, ...]) -> _Selection:
        keys = _read_alias(alias)
        selections = [self.select(base, parents) for base in _listed(alias, keys)]
        if not selections:
            raise InputError("the alias file has no DBLIST", alias)
        selection = self.union(selections)
        if keys.keys() & {"OIDLIST", "FIRST_OID", "LAST_OID"}:
            if "OIDLIST" in keys and len(selection) > 1:
                raise _unread("an OIDLIST for several volumes", alias)
            wanted = _wanted(keys, sum(len(self.volumes[path]) for path in selection), alias)
            for path, chosen in selection.items():
                here, wanted = np.split(wanted, [len(self.volumes[path])])
                selection[path] = chosen._replace(kept=here if chosen.kept is None else here & chosen.kept)
        if bit := _number(keys, "MEMB_BIT", 0, alias):
            # An OID mask has already marked the members, which saves reading every header.
            has_bit = functools.partial(_has_bit, bit)
            for path, chosen in selection.items():
                selection[path] = self._narrowed(path, chosen, has_bit, "OIDLIST" not in keys)
        for key, kind in _LIST_KEYS.items():
            if key in keys:
                path = _beside(alias, keys[key])
                if path not in self.lists or self.lists[path].kind != kind:
                    self.lists[path] = Membership.read(kind, path)
                self.keep_members(selection, self.lists[path], in_alias=True)
        return selection

    def keep_members(self, selection: _Selection, members: Membership, in_alias: bool = False) -> None:
        for path, (kept, earlier, only_by_lists) in selection.items():
            kept = members.kept(self.volumes[path], kept)
            if earlier is None:
                selection[path] = _Chosen(kept, members.passes, in_alias)
            elif in_alias and only_by_lists:
                # As in BLAST, each list of alias files may name another of the proteins that share a record.
                selection[path] = _Chosen(kept, _combined(any, earlier, members.passes), True)
            else:
                selection[path] = self._narrowed(path, _Chosen(kept, earlier), members.passes, True)

    def _narrowed(self, path: str, chosen: _Chosen, passes: Filter, read_headers: bool) -> _Chosen:
        """One protein must pass both filters."""
        volume, kept = self.volumes[path], chosen.kept
        both = _combined(all, chosen.passes, passes) if chosen.passes else passes
        if read_headers:
            kept = volume.passing(both, np.ones(len(volume), bool) if kept is None else kept)
        return _Chosen(kept, both)


def _combined(rule: Callable[[Iterator[bool]], bool], *filters: Filter) -> Filter:
    # Unlike a lambda, this can be sent to another process.
    return functools.partial(_judged, rule, filters)


def _judged(rule: Callable[[Iterator[bool]], bool], filters: tuple[Filter, ...], defline: Defline) -> bool:
    return rule(passes(defline) for passes in filters)


def _has_bit(bit: int, defline: Defline) -> bool:
    return bool(defline.memberships >> bit - 1 & 1)


def _beside(alias: str, name: str) -> str:
    return os.path.join(os.path.dirname(alias), name.strip('"'))


def _read_alias(alias: str) -> dict[str, str]:
    keys = {}
    with open_source(alias) as source:
        for _, line in source.lines():
            if setting := re.match(r"\s*([A-Z_]+)\s+(\S.*)", line):
                keys[setting[1]] = setting[2].strip()
    for key in _UNREAD_FILTERS:
        if keys.get(key, "0") != "0":
            raise _unread(key, alias)
    return keys


def _unread(feature: str, alias: str) -> InputError:
    advice = "write the subset as FASTA with `blastdbcmd -entry all`, and search that"
    return InputError(f"hypsi cannot select sequences by {feature}; {advice}", alias)


def _number(keys: dict[str, str], key: str, default: int, alias: str) -> int:
    if key in keys and not re.fullmatch("[0-9]{1,18}", keys[key]):
        raise InputError(f"{key} is no whole number", alias)
    return int(keys.get(key, default))


def _wanted(keys: dict[str, str], count: int, alias: str) -> np.ndarray:
    wanted = np.zeros(count, bool)
    wanted[max(0, _number(keys, "FIRST_OID", 1, alias) - 1) : _number(keys, "LAST_OID", count, alias)] = True
    if "OIDLIST" in keys:
        path = _beside(alias, keys["OIDLIST"])
        mask = file_array(path)[:]
        # The last ordinal that the mask covers, then a bit for each sequence.
        covered = min(count, int.from_bytes(mask[:4].tobytes()) + 1)
        if 8 * (len(mask) - 4) < max(covered, 1):
            raise InputError("the OID mask is cut short", path)
        wanted[:covered] &= np.unpackbits(mask[4:], count=covered).astype(bool)
        wanted[covered:] = False
    return wanted
