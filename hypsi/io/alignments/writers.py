"""Writing alignments as Stockholm, A3M and aligned FASTA."""

import os
import re
from collections.abc import Iterator
from pathlib import PurePath

import numpy as np

from hypsi.core.errors import OptionError
from hypsi.core.msa import Msa
from hypsi.core.sequence import split_header

SUFFIXES = {"stockholm": ".sto", "a3m": ".a3m", "fasta": ".afa"}
_KINDS = {".a3m": "a3m"} | dict.fromkeys((".afa", ".fa", ".fas", ".fasta", ".faa", ".mfa"), "fasta")


def kind_for_path(path: str | os.PathLike[str]) -> str:
    """The format that a file name asks for: Stockholm, unless it ends like A3M or FASTA."""
    return _KINDS.get(PurePath(path).suffix.lower(), "stockholm")


def format_msa(msa: Msa, kind: str) -> str:
    if kind not in SUFFIXES:
        raise OptionError(f"the alignment format must be one of {', '.join(SUFFIXES)}")
    headers = [" ".join(header.split()) or f"row_{n}" for n, header in enumerate(msa.headers, 1)]
    if kind == "stockholm":
        return "".join(_stockholm_lines(msa, headers))
    rows = (
        iter(msa.rows) if kind == "a3m" else (row.upper() for row in _padded(msa, _column_places(msa), "-"))
    )
    return "".join(f">{header}\n{row}\n" for header, row in zip(headers, rows, strict=True))


def _column_places(msa: Msa) -> np.ndarray:
    """Where each column lies once every insertion has room. The last entry is the whole width."""
    room = np.zeros(msa.width + 1, np.int64)
    for row in msa.rows:
        if len(row) > msa.width:
            columns = np.flatnonzero(np.frombuffer(row.encode(), np.uint8) < ord("a"))
            np.maximum(room, np.diff(columns, prepend=-1, append=len(row)) - 1, out=room)
    return np.cumsum(room + 1) - 1


def _padded(msa: Msa, places: np.ndarray, filler: str) -> Iterator[str]:
    return (_spread(row, places, filler) for row in msa.rows)


def _spread(row: str, places: np.ndarray, filler: str) -> str:
    letters = np.frombuffer(row.encode(), np.uint8)
    is_column = letters < ord("a")
    # An inserted letter moves as far as the column before it.
    shifts = np.concatenate([[0], places[:-1] - np.flatnonzero(is_column)])
    spread = np.full(places[-1], ord(filler), np.uint8)
    spread[np.arange(len(letters)) + shifts[np.cumsum(is_column)]] = letters
    return spread.tobytes().decode()


def _stockholm_lines(msa: Msa, headers: list[str]) -> Iterator[str]:
    names = _stockholm_names([split_header(header)[0] for header in headers])
    places = _column_places(msa)
    margin = max(len("#=GC RF"), *map(len, names))
    yield "# STOCKHOLM 1.0\n"
    if name := "_".join(msa.name.split()):
        yield f"#=GF ID {name}\n"
    for name, header in zip(names, headers, strict=True):
        if description := split_header(header)[1]:
            yield f"#=GS {name:<{margin}} DE {description}\n"
    yield "\n"
    for name, row in zip(names, _padded(msa, places, "."), strict=True):
        yield f"{name:<{margin}} {row}\n"
    yield f"{'#=GC RF':<{margin}} {_spread('X' * msa.width, places, '.').lower()}\n//\n"


def _stockholm_names(identifiers: list[str]) -> list[str]:
    """Stockholm joins rows of one name, and takes some names for its own marks."""
    wanted = [re.sub("^(?=#|//)", "_", identifier) for identifier in identifiers]
    taken, copies, names = set(wanted), dict.fromkeys(wanted, 0), []
    for base in wanted:
        copies[base] += 1
        name = base
        while copies[base] > 1 and (name := f"{base}_{copies[base]}") in taken:
            copies[base] += 1
        taken.add(name)
        names.append(name)
    return names
