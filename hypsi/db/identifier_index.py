"""An index of a database's identifiers, for a program that looks up many."""

from array import array
from collections.abc import Callable, Iterable

import numpy as np

from hypsi.core.sequence import split_header
from hypsi.core.targets import Targets, header_of
from hypsi.db.blast.defline import Defline
from hypsi.db.blast.identifiers import Identifiers, spellings_of
from hypsi.db.blast.seq_id import SeqId, parse_ids
from hypsi.db.blocks import Store


class IdentifierIndex:
    """It reads all headers once, and again if an identifier is not the whole first word of one.

    It keeps only Python's hashes of them, which are another process's own.
    """

    def __init__(self, targets: Targets, store: Store | None) -> None:
        self._targets, self._store = targets, store
        self._tables: dict[str, tuple[np.ndarray, np.ndarray]] = {}

    def __reduce__(self) -> tuple[type, tuple[Targets, Store | None]]:
        return IdentifierIndex, (self._targets, self._store)

    def positions(self, identifier: str) -> list[int]:
        found = self._candidates("words", lambda word, _: [word], [identifier])
        if exact := [index for index in found if self._word(index) == identifier]:
            return exact
        wanted = Identifiers(frozenset([identifier]))
        found = self._candidates(
            "spellings", lambda *named: spellings_of(self._ids(*named)), wanted.spellings()
        )
        return [index for index in found if wanted.naming(self._ids(self._word(index), index))]

    def _word(self, index: int) -> str:
        return split_header(header_of(self._targets, index))[0]

    def _ids(self, word: str, index: int) -> list[SeqId]:
        deflines: list[Defline] = self._store.deflines(index) if self._store else []
        return [
            *parse_ids(word),
            *(each for defline in deflines for each in defline.ids if not each.is_ordinal),
        ]

    def _candidates(
        self, table: str, keys_of: Callable[[str, int], Iterable[str]], keys: Iterable[str]
    ) -> list[int]:
        if table not in self._tables:
            hashes, places = array("q"), array("q")
            for index, header in enumerate(self._headers()):
                hashes.extend(map(hash, keys_of(split_header(header)[0], index)))
                places.extend([index] * (len(hashes) - len(places)))
            order = np.argsort(hashes)
            self._tables[table] = np.array(hashes)[order], np.array(places)[order]
        known, positions = self._tables[table]
        spans = (slice(known.searchsorted(key), known.searchsorted(key, "right")) for key in map(hash, keys))
        return sorted({index for span in spans for index in positions[span].tolist()})

    def _headers(self) -> Iterable[str]:
        if self._store is None:
            return (header_of(self._targets, index) for index in range(len(self._targets)))
        self._store.identify()
        blocks = self._store.read(lambda block: [header_of(block, place) for place in range(len(block))])
        return (header for headers in blocks for header in headers)
