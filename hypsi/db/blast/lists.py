"""The lists by which an alias file limits a BLAST database: of GI numbers, identifiers or taxa."""

import re
from collections.abc import Callable

import numpy as np

from hypsi.core.errors import InputError
from hypsi.db.blast.defline import Defline
from hypsi.io import limits
from hypsi.io.sequences.records import shortened
from hypsi.io.source import decode_line, open_source, text_lines

Filter = Callable[[Defline], bool]

LIST_KEYS = ("GILIST", "SEQIDLIST", "TAXIDLIST")
_BINARY_NUMBERS: dict[bytes, np.dtype] = {
    b"\xff\xff\xff\xff": np.dtype(">u4"),
    b"\xff\xff\xff\xfe": np.dtype(">u8"),
}
_LONG_IDENTIFIER = 0xFF


def list_filter(key: str, path: str) -> Filter:
    with open_source(path) as source:
        data = source.read(limits.IDENTIFIER_LIST_BYTES)
    if key == "SEQIDLIST":
        words = _binary_identifiers(data, path) if data.startswith(b"\0") else _words(data, path)
        names = {_accession(word).upper() for word in words}
        return lambda defline: any(
            name.upper() in names or re.sub(r"\.\d+$", "", name).upper() in names for name in defline.names
        )
    numbers = _numbers(data, path)
    if key == "GILIST":
        return lambda defline: defline.gi in numbers
    return lambda defline: defline.taxon in numbers


def _words(data: bytes, path: str) -> list[str]:
    return [word for _, line in text_lines(data, path) for word in line.partition("#")[0].split()]


def _numbers(data: bytes, path: str) -> set[str]:
    if dtype := _BINARY_NUMBERS.get(data[:4]):
        if len(data) != 8 + dtype.itemsize * int.from_bytes(data[4:8]):
            raise InputError("the list is cut short or damaged", path)
        return set(map(str, np.frombuffer(data, dtype, offset=8).tolist()))
    words = _words(data, path)
    if foreign := next((word for word in words if not word.isdecimal()), None):
        raise InputError(f"{shortened(foreign)!r} is no whole number", path)
    return {word.lstrip("0") or "0" for word in words}


def _accession(word: str) -> str:
    """An identifier in FASTA's style as BLAST's tables show it."""
    kind, *parts = word.removeprefix(">").split("|")
    parts = [part for part in parts if part]
    if kind == "gi" and len(parts) > 2:
        kind, parts = parts[1], parts[2:]
    if kind in ("gnl", "pdb"):
        return (":" if kind == "gnl" else "_").join(parts) or kind
    return parts[0] if parts else kind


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
