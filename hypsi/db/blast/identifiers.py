"""Which of a user's identifiers name a sequence. The rules follow BLAST's version 5 databases.

An accession matches in either case, with or without its version, and so does the code of a PDB entry.
A PDB chain and any other name must match exactly, since `A` and `a` are different chains.
"""

import re
from collections.abc import Iterable, Iterator

from hypsi.db.blast.seq_id import SeqId, best_id, parse_ids

# Kinds whose identifiers are only a number or a name, so that the same one can occur in each.
_PLAIN_KINDS = ("lcl", "gi", "bbs", "bbm", "gim")
# No identifier holds a space, so none can be mistaken for a spelling that starts with this.
_ANY_CASE = "in any case "


class Identifiers:
    """`entries` are as the user wrote them."""

    def __init__(self, entries: frozenset[str]) -> None:
        self.entries = entries
        self._respelt: dict[str, list[str]] = {}
        for entry in entries:
            for spelling in set(_other_spellings(entry)) - {entry}:
                self._respelt.setdefault(spelling, []).append(entry)

    def naming(self, ids: Iterable[SeqId], word: str = "") -> list[str]:
        """The entries that name one of these. `word` is the first of a FASTA header, which they came from."""
        found = [word] if word in self.entries else []
        for each in ids:
            for spelling in _spellings(each):
                if spelling in self.entries:
                    found.append(spelling)
                found += self._respelt.get(spelling, ())
        return found

    def spellings(self) -> list[str]:
        """A sequence that an entry names has one of these among its `spellings_of`."""
        return [*self.entries, *self._respelt]

    def stored_parts(self) -> set[bytes]:
        """In upper case, what a BLAST header may hold of an entry: without its version, chain or source."""
        parts = set()
        for spelling in self.spellings():
            name = spelling.removeprefix(_ANY_CASE).rpartition("|")[2]
            parts |= {spelling, name, name.rpartition(".")[0], name.partition(":")[2]}
            if compound := re.fullmatch(r"(\d\w{3})_\w+|[A-Z]{2}(\w+)_\d+", name):
                parts.add(compound[1] or compound[2])
        return {part.encode("utf-8", "replace").upper() for part in parts if part}


def spellings_of(ids: Iterable[SeqId]) -> set[str]:
    return {spelling for each in ids for spelling in _spellings(each)}


def _spellings(identifier: SeqId) -> Iterator[str]:
    """Of a sequence's identifier."""
    if identifier.kind in _PLAIN_KINDS:
        yield from (identifier.versioned, f"{identifier.kind}|{identifier.versioned}")
    elif identifier.kind in ("gnl", "pdb"):
        yield _exact(identifier)
    else:
        for name in (identifier.versioned.upper(), identifier.accession.upper()):
            yield from (name, _ANY_CASE + name)


def _other_spellings(entry: str) -> Iterator[str]:
    if "|" in entry:
        identifier = best_id(parse_ids(entry))
        yield _exact(identifier)
        if identifier.kind not in _PLAIN_KINDS:
            yield identifier.versioned  # A database may hold an accession as a local name.
        return
    if not entry.isupper():
        yield _ANY_CASE + entry.upper()
    if entry[:1].isdigit() and (identifier := parse_ids(entry)[0]).kind == "pdb":
        yield _exact(identifier)


def _exact(identifier: SeqId) -> str:
    kind, fields = identifier
    if kind in _PLAIN_KINDS:
        return f"{kind}|{fields[0]}"
    if kind == "pdb":
        return SeqId(kind, (fields[0].upper(), fields[1])).versioned
    return identifier.versioned if kind == "gnl" else identifier.versioned.upper()
