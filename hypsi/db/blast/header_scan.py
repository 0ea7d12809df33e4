"""Fields of all the headers of a volume at once. Parsing each header would take far longer than a search.

Each scan gives the ordinal of the sequence beside each value, a part of the volume at a time.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hypsi.db.blast.headers import HeaderTable

_PART_BYTES = 8 << 20
# As BLAST encodes ASN.1, a field opens with its tag and 0x80, and closes with two zeros.
_INTEGER, _STRING = b"\x80\x02", b"\x80\x1a"
# The third field of a definition line comes after three closings. That of an identifier's date, after one.
_TAXON = bytes(6) + b"\xa2" + _INTEGER
_TITLE = b"\x30\x80\x30\x80\xa0" + _STRING
# The fifth field is a list of integers.
_LEAF_TAXA = b"\xa4\x80\x30" + _INTEGER
_LONGEST_INTEGER = 8


def taxa(table: HeaderTable) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each protein's own taxon, and its leaf taxa."""
    for part in _parts(table):
        ordinals, places = part.after(_TAXON)
        yield ordinals, part.integers(places)
        ordinals, places = part.after(_LEAF_TAXA)
        while len(places):
            yield ordinals, part.integers(places)
            tags = places + 1 + part.data.take(places, mode="clip")
            goes_on = (tags < len(part.data)) & (part.data.take(tags, mode="clip") == _INTEGER[-1])
            ordinals, places = ordinals[goes_on], tags[goes_on] + 1


def integers(table: HeaderTable) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """GI numbers and numeric identifiers, among others."""
    for part in _parts(table):
        ordinals, places = part.after(_INTEGER)
        yield ordinals, part.integers(places)


def strings(table: HeaderTable) -> Iterator[tuple[int, bytes]]:
    """Accessions and names, among others."""
    return _strings(table, _STRING)


def first_titles(table: HeaderTable) -> Iterator[tuple[int, str]]:
    return ((ordinal, text.decode("utf-8", "replace")) for ordinal, text in _strings(table, _TITLE))


def _strings(table: HeaderTable, opening: bytes) -> Iterator[tuple[int, bytes]]:
    for part in _parts(table):
        (ordinals, places), data = part.after(opening), part.data
        # A length is one byte below 0x80, or else that byte counts the bytes of the length.
        text, firsts = data.tobytes(), data.take(places, mode="clip").astype(np.int64)
        digits = np.maximum(firsts - 0x80, 0)
        starts = places + 1 + digits
        ends = starts + np.where(digits, _numbers(data, places, digits), firsts)
        for ordinal, start, end in zip(ordinals.tolist(), starts.tolist(), ends.tolist(), strict=True):
            yield ordinal, text[start:end]


def _numbers(data: np.ndarray, places: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The number in the `sizes` bytes after each place."""
    values = np.zeros(len(places), np.int64)
    for digit in range(1, min(_LONGEST_INTEGER, int(sizes.max(initial=0))) + 1):
        values = np.where(digit <= sizes, values << 8 | data.take(places + digit, mode="clip"), values)
    return values


class _Part(NamedTuple):
    """The headers from the ordinal `first` on. `starts` says where each but the first begins in `data`."""

    first: int
    starts: np.ndarray
    data: np.ndarray

    def after(self, opening: bytes) -> tuple[np.ndarray, np.ndarray]:
        """The places just after each `opening`, and before them their ordinals."""
        places = np.flatnonzero(self.data[len(opening) - 1 :] == opening[-1])
        for shift in reversed(range(len(opening) - 1)):
            places = places[self.data[places + shift] == opening[shift]]
        return self.first + np.searchsorted(self.starts, places, "right"), places + len(opening)

    def integers(self, places: np.ndarray) -> np.ndarray:
        """Each place holds the size of the integer that follows it."""
        return _numbers(self.data, places, self.data.take(places, mode="clip"))


def _parts(table: HeaderTable) -> Iterator[_Part]:
    first = 0
    while first < len(table):
        last = max(first + 1, table.text_offsets.first_at(table.text_offsets.item(first) + _PART_BYTES))
        offsets = table.text_offsets[first : last + 1].astype(np.int64)
        yield _Part(first, offsets[1:-1] - offsets[0], table.text[int(offsets[0]) : int(offsets[-1])])
        first = last
