"""The files that limit a BLAST database: lists of GI numbers, identifiers or taxa, as text or binary."""

import heapq
import re
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from hypsi.core.errors import InputError, warn
from hypsi.io import limits
from hypsi.io.sequences.records import shortened
from hypsi.io.source import decode_line, open_source, text_lines
from hypsi.io.text import counted

_BINARY_NUMBERS: dict[bytes, np.dtype] = {
    b"\xff\xff\xff\xff": np.dtype(">u4"),
    b"\xff\xff\xff\xfe": np.dtype(">u8"),
}
_LONG_IDENTIFIER = 0xFF
_COMMENT = re.compile(r"(^|\s)#.*")
_CELL = re.compile(r"""(?:"(?P<double>[^"]*)"|'(?P<single>[^']*)')(?:[,;]+|(?!\S))|(?P<bare>\S+)""")
_EXAMPLES = 3


def read_identifiers(path: str) -> frozenset[str]:
    """As they are written, without quotes. Of a FASTA header, only the first word counts."""
    data = _content(path)
    if data.startswith(b"\0") and b"\0\0\0\0" in data[:17]:
        return frozenset(_binary_identifiers(data, path))
    entries, crowded = set(), []
    for number, words in _lines(data, path):
        if words[0].startswith(">"):
            words = " ".join(words)[1:].split()[:1]
        entries.update(words)
        crowded += [number] * (len(words) > 1)
    if crowded:
        which = f"{counted(len(crowded), 'line')} with several words, the first being line {crowded[0]}"
        warn(f"{path}: {which}; every word is taken as an identifier")
    return frozenset(entries)


def read_numbers(path: str) -> frozenset[int]:
    data = _content(path)
    if dtype := _BINARY_NUMBERS.get(data[:4]):
        if len(data) != 8 + dtype.itemsize * int.from_bytes(data[4:8]):
            raise InputError("the list is cut short or damaged", path)
        return frozenset(np.frombuffer(data, dtype, offset=8).tolist())
    numbers = set()
    for line, words in _lines(data, path):
        for word in " ".join(words).partition("#")[0].replace(",", " ").split():
            if not is_number(word):
                raise InputError(f"{shortened(word)!r} is no whole number", path, line)
            numbers.add(int(word))
    return frozenset(numbers)


def is_number(word: str) -> bool:
    """Whether it is a whole number that 64 bits can hold."""
    return word.isdecimal() and len(word) <= 18


def _content(path: str) -> bytes:
    with open_source(path) as source:
        return source.read(limits.IDENTIFIER_LIST_BYTES)


def _lines(data: bytes, path: str) -> Iterator[tuple[int, list[str]]]:
    """The words of each line that has any. A word that starts with # begins a comment."""
    for number, line in text_lines(data, path):
        words = _COMMENT.sub("", line).split() if "#" in line else line.split()
        if '"' in line or "'" in line:
            words = _unquoted(line)
        if words:
            yield number, words


def _unquoted(line: str) -> list[str]:
    """A quoted cell is one entry, which may be a whole header."""
    words: list[str] = []
    for cell in _CELL.finditer(line):
        if cell["bare"] and cell["bare"].startswith("#"):
            break
        words += (cell["bare"] or cell["double"] or cell["single"] or "").split()[:1]
    return words


def warn_of_unmatched(source: str, unmatched: Collection[Any], total: int, database: str) -> None:
    """`source` is the list's name."""
    if not total:
        warn(f"{source}: the list is empty")
    elif unmatched:
        examples = ", ".join(shortened(str(each)) for each in heapq.nsmallest(_EXAMPLES, unmatched))
        which = f"{len(unmatched):,} of {total:,} entries" if total > 1 else "its entry"
        verb, more = "match" if len(unmatched) > 1 else "matches", " ..." * (len(unmatched) > _EXAMPLES)
        warn(f"{source}: {which} {verb} no sequence of {database}: {examples}{more}")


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
