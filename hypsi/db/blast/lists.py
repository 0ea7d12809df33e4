"""The files that limit a BLAST database: lists of GI numbers, identifiers or taxa, as text or binary."""

from collections.abc import Callable

import numpy as np

from hypsi.core.errors import InputError
from hypsi.db.blast.defline import Defline
from hypsi.db.blast.seq_id import best_id, parse_ids
from hypsi.io import limits
from hypsi.io.sequences.records import shortened
from hypsi.io.source import decode_line, open_source, text_lines

Filter = Callable[[Defline], bool]

_BINARY_NUMBERS: dict[bytes, np.dtype] = {
    b"\xff\xff\xff\xff": np.dtype(">u4"),
    b"\xff\xff\xff\xfe": np.dtype(">u8"),
}
_LONG_IDENTIFIER = 0xFF


def read_identifiers(path: str) -> frozenset[str]:
    """In upper case, and as BLAST's tables show them."""
    data = _content(path)
    words = _binary_identifiers(data, path) if data.startswith(b"\0") else _words(data, path)
    bare = (word.removeprefix(">") for word in words)
    return frozenset((best_id(parse_ids(word)).versioned if "|" in word else word).upper() for word in bare)


def read_numbers(path: str) -> frozenset[int]:
    data = _content(path)
    if dtype := _BINARY_NUMBERS.get(data[:4]):
        if len(data) != 8 + dtype.itemsize * int.from_bytes(data[4:8]):
            raise InputError("the list is cut short or damaged", path)
        return frozenset(np.frombuffer(data, dtype, offset=8).tolist())
    words = [part for word in _words(data, path) for part in word.replace(",", " ").split()]
    if foreign := next((word for word in words if not is_number(word)), None):
        raise InputError(f"{shortened(foreign)!r} is no whole number", path)
    return frozenset(map(int, words))


def is_number(word: str) -> bool:
    """Whether it is a whole number that 64 bits can hold."""
    return word.isdecimal() and len(word) <= 18


def _content(path: str) -> bytes:
    with open_source(path) as source:
        return source.read(limits.IDENTIFIER_LIST_BYTES)


def _words(data: bytes, path: str) -> list[str]:
    return [word for _, line in text_lines(data, path) for word in line.partition("#")[0].split()]


def _binary_identifiers(data: bytes, path: str) -> list[str]:
    """What `blastdb_aliastool -seqid_file_in` writes."""
    position = 1

    def take(size: int) -> bytes:
        nonlocal position
        position += size
        if position > len(data):
            raise InputError("the list is cut short or damaged", path)
        return data[position - size : position]

    def number(size: int) -> int:
        return int.from_bytes(take(size), "little")

    number(8)  # The file's size.
    count = number(8)
    take(number(4))  # The title.
    take(number(1))  # The date.
    if number(8):  # The size of the database that the list was made for, then its date and volumes.
        take(number(1))
        take(number(4))
    identifiers = []
    for _ in range(count):
        length = number(1)
        identifiers.append(decode_line(take(number(4) if length == _LONG_IDENTIFIER else length)))
    return identifiers
