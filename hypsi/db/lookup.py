"""Finds sequences by their identifiers, spelt in any way that a list of them may be."""

import itertools
import threading
import weakref

from hypsi.core.sequence import split_header
from hypsi.core.targets import Targets, header_of
from hypsi.db.blast.identifiers import Identifiers
from hypsi.db.blast.seq_id import parse_ids

# Looking up reads every header, so the queries of a batch share the answers.
_known: weakref.WeakKeyDictionary[Targets, dict[str, list[int]]] = weakref.WeakKeyDictionary()
_lock = threading.Lock()


def entries_naming(identifiers: Identifiers, header: str) -> list[str]:
    word = split_header(header)[0]
    return identifiers.naming(parse_ids(word), word) if word else []


def indices_named(targets: Targets, entries: frozenset[str]) -> dict[str, list[int]]:
    """The positions in the database of the sequences that each entry names."""
    with _lock:
        known = _known.setdefault(targets, {})
        if missing := entries - known.keys():
            identifiers, found = Identifiers(missing), {entry: [] for entry in missing}  # type: ignore[var-annotated]
            headers = (header_of(targets, index) for index in range(len(targets)))
            for index, header in zip(itertools.count(), headers):
                for entry in set(entries_naming(identifiers, header)):
                    found[entry].append(index)
            known |= found
        return {entry: known[entry] for entry in entries}
