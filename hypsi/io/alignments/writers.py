"""Writing alignments as Stockholm, A3M and aligned FASTA."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from hypsi.core.errors import OptionError
from hypsi.core.msa import Msa
from hypsi.core.sequence import split_header

SUFFIXES = {"stockholm": ".sto", "a3m": ".a3m", "fasta": ".afa"}
_INSERTION = re.compile("[a-z]+")
_KINDS = {".a3m": "a3m"} | dict.fromkeys((".afa", ".fa", ".fas", ".fasta", ".faa", ".mfa"), "fasta")


def kind_for_path(path: str | os.PathLike[str]) -> str:
    """The format that a file name asks for: Stockholm, unless it ends like A3M or FASTA."""
    return _KINDS.get(PurePath(path).suffix.lower(), "stockholm")


class Rows(NamedTuple):
    """An alignment that need not fit in memory. Each call of `read` gives its headers and A3M rows anew."""

    name: str
    width: int
    read: Callable[[], Iterable[tuple[str, str]]]
    accession: str = ""


def format_msa(msa: Msa, kind: str) -> str:
    return "".join(
        msa_lines(
            Rows(msa.name, msa.width, lambda: zip(msa.headers, msa.rows, strict=True), msa.accession), kind
        )
    )


def msa_lines(rows: Rows, kind: str) -> Iterator[str]:
    if kind not in SUFFIXES:
        raise OptionError(f"the alignment format must be one of {', '.join(SUFFIXES)}")
    if kind == "stockholm":
        return _stockholm_lines(rows)
    if kind == "a3m":
        return (f">{header}\n{row}\n" for header, row in _named(rows))
    places = _column_places(rows)
    return (f">{header}\n{_spread(row, places, '-').upper()}\n" for header, row in _named(rows))


def _named(rows: Rows) -> Iterator[tuple[str, str]]:
    return ((" ".join(header.split()) or f"row_{n}", row) for n, (header, row) in enumerate(rows.read(), 1))


def _column_places(rows: Rows) -> np.ndarray:
    """Where each column lies once every insertion has room. The last entry is the whole width."""
    room = [0] * (rows.width + 1)
    for _, row in rows.read():
        inserted = 0
        for run in _INSERTION.finditer(row) if len(row) > rows.width else ():
            room[run.start() - inserted] = max(room[run.start() - inserted], len(run[0]))
            inserted += len(run[0])
    return np.cumsum(np.array(room) + 1) - 1


def _spread(row: str, places: np.ndarray, filler: str) -> str:
    letters = np.frombuffer(row.encode(), np.uint8)
    is_column = letters < ord("a")
    # An inserted letter moves as far as the column before it.
    shifts = np.concatenate([[0], places[:-1] - np.flatnonzero(is_column)])
    spread = np.full(places[-1], ord(filler), np.uint8)
    spread[np.arange(len(letters)) + shifts[np.cumsum(is_column)]] = letters
    return spread.tobytes().decode()


def _stockholm_lines(rows: Rows) -> Iterator[str]:
    """Every gap is "-": structure predictors take any other sign in the first row for a column."""
    names = _stockholm_names([split_header(header)[0] for header, _ in _named(rows)])
    places = _column_places(rows)
    margin = max(len("#=GC RF"), max(map(len, names)))
    yield "# STOCKHOLM 1.0\n"
    if name := "_".join(rows.name.split()):
        yield f"#=GF ID {name}\n"
    if accession := "_".join(rows.accession.split()):
        yield f"#=GF AC {accession}\n"
    for name, (header, _) in zip(names, _named(rows), strict=True):
        if description := split_header(header)[1]:
            yield f"#=GS {name:<{margin}} DE {description}\n"
    yield "\n"
    for name, (_, row) in zip(names, rows.read(), strict=True):
        yield f"{name:<{margin}} {_spread(row, places, '-')}\n"
    yield f"{'#=GC RF':<{margin}} {_spread('X' * rows.width, places, '.').lower()}\n//\n"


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
