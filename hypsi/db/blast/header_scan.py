"""Fields of all the headers of a volume at once. Parsing each header would take far longer than a search.

Each scan gives the ordinal of the sequence beside each value, a part of the volume at a time.
"""

from collections.abc import Iterator

import numpy as np

from hypsi.db.blast.volume import Volume

_PART_BYTES = 8 << 20
# As BLAST encodes ASN.1, a field opens with its tag and 0x80, and closes with two zeros.
_INTEGER, _STRING = b"\x80\x02", b"\x80\x1a"
# The third field of a definition line comes after three closings. That of an identifier's date, after one.
_TAXON = bytes(6) + b"\xa2" + _INTEGER
_TITLE = b"\x30\x80\x30\x80\xa0" + _STRING
_LONGEST_INTEGER = 8


def taxa(volume: Volume) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    return _integers(volume, _TAXON)


def integers(volume: Volume) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """GI numbers and numeric identifiers, among others."""
    return _integers(volume, _INTEGER)


def strings(volume: Volume) -> Iterator[tuple[int, bytes]]:
    """Accessions and names, among others."""
    return _strings(volume, _STRING)


def first_titles(volume: Volume) -> Iterator[tuple[int, str]]:
    return ((ordinal, text.decode("utf-8", "replace")) for ordinal, text in _strings(volume, _TITLE))


def _strings(volume: Volume, opening: bytes) -> Iterator[tuple[int, bytes]]:
    for ordinals, places, data in _occurrences(volume, opening):
        # A length is one byte below 0x80, or else that byte counts the bytes of the length.
        text, firsts = data.tobytes(), data.take(places, mode="clip").astype(np.int64)
        digits = np.maximum(firsts - 0x80, 0)
        starts = places + 1 + digits
        ends = starts + np.where(digits, _numbers(data, places, digits), firsts)
        for ordinal, start, end in zip(ordinals.tolist(), starts.tolist(), ends.tolist(), strict=True):
            yield ordinal, text[start:end]


def _integers(volume: Volume, opening: bytes) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for ordinals, places, data in _occurrences(volume, opening):
        yield ordinals, _numbers(data, places, data.take(places, mode="clip"))


def _numbers(data: np.ndarray, places: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The number in the `sizes` bytes after each place."""
    values = np.zeros(len(places), np.int64)
    for digit in range(1, min(_LONGEST_INTEGER, int(sizes.max(initial=0))) + 1):
        values = np.where(digit <= sizes, values << 8 | data.take(places + digit, mode="clip"), values)
    return values


def _occurrences(volume: Volume, opening: bytes) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The ordinals, the places just after each `opening`, and the bytes that those places are in."""
    headers, offsets = volume.header_bytes()
    offsets, first = offsets.astype(np.int64), 0
    while first < len(volume):
        last = max(first + 1, int(np.searchsorted(offsets, offsets[first] + _PART_BYTES)) - 1)
        data = np.asarray(headers[offsets[first] : offsets[last]])
        places = np.flatnonzero(data[len(opening) - 1 :] == opening[-1])
        for shift in reversed(range(len(opening) - 1)):
            places = places[data[places + shift] == opening[shift]]
        ordinals = np.searchsorted(offsets, places + offsets[first], "right") - 1
        yield ordinals, places + len(opening), data
        first = last
