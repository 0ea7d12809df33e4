"""The cluster tables of MMseqs2 and DIAMOND: a representative and a member on each line."""

import hashlib
import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np

from hypsi.core.errors import InputError, warn
from hypsi.core.sequence import split_header
from hypsi.core.targets import Targets, header_of
from hypsi.db.clusters.scratch import scratch_array
from hypsi.io.sequences.records import shortened
from hypsi.io.source import AnyPath, Source, open_source

_LINES_A_STEP = 1 << 14
_DIAMOND_HEADER = ["centroid", "member"]
# The starts that MMseqs2 knows, and the number of the field between bars that it then keeps.
_MMSEQS_FIELDS = (
    dict.fromkeys(("cl|", "sp|", "tr|", "gb|", "ref|", "pdb|", "bbs|", "lcl|", "pir||", "prf||", "uc"), 0)
    | dict.fromkeys(("gnl|", "pat|"), 1)
    | {"gi|": 2}
)
_MMSEQS_START = re.compile(f"(?:consensus_)?({'|'.join(map(re.escape, _MMSEQS_FIELDS))})?")
_UNKNOWN, _AMBIGUOUS = -1, -2


def _short_name(identifier: str) -> str:
    """What MMseqs2 keeps of an identifier, which may be nothing. DIAMOND keeps all of it.

    >>> [_short_name(each) for each in ("sp|P1|A_B", "uc001abc.1", "emb|E1|", "gi|6")]
    ['P1', '001abc.1', 'emb|E1|', '']
    """
    start = _MMSEQS_START.match(identifier)
    assert start is not None
    rest = identifier[start.end() :]
    return [*rest.split("|"), "", ""][_MMSEQS_FIELDS[start[1]]] if start[1] else rest


def _hashes(names: Iterable[str]) -> np.ndarray:
    digests = (hashlib.blake2b(name.encode("utf-8", "replace"), digest_size=8).digest() for name in names)
    return np.frombuffer(b"".join(digests), np.int64)


class _Names:
    """Finds sequences by their identifiers, whole or short, in 32 bytes for each."""

    def __init__(self, targets: Targets) -> None:
        keys = np.empty((2, len(targets)), np.int64)
        for first in range(0, len(targets), _LINES_A_STEP):
            places = range(len(targets))[first : first + _LINES_A_STEP]
            names = [split_header(header_of(targets, place))[0] for place in places]
            keys[:, first : places.stop] = _hashes(names), _hashes(map(_short_name, names))
        self._keys, self._orders = keys, keys.argsort(axis=1)
        keys.sort(axis=1)

    def find(self, names: list[str]) -> np.ndarray:
        """Two rows: the position of the sequence that has each as its whole name, and as its short one."""
        hashes, found = _hashes(names), []
        for keys, order in zip(self._keys, self._orders, strict=True):
            first, last = keys.searchsorted(hashes), keys.searchsorted(hashes, "right")
            found.append(
                np.select(
                    [last == first, last > first + 1], [_UNKNOWN, _AMBIGUOUS], order.take(first, mode="clip")
                )
            )
        return np.array(found)


def _pairs(source: Source, may_be_nameless: bool) -> Iterator[tuple[int, str, str]]:
    source.head_lines()
    for number, line in source.lines():
        cells = [cell.strip() for cell in line.strip().split("\t")] if "\t" in line.strip() else line.split()
        cells = [cell[1:-1] if cell[:1] == cell[-1:] == '"' else cell for cell in cells]
        if len(cells) < 2 and line.count("\t") == 1 and may_be_nameless:
            yield number, *(cell.strip() for cell in line.split("\t"))  # type: ignore[misc]
            continue
        if not cells or cells == _DIAMOND_HEADER or (line.lstrip().startswith("#") and "\t" not in line):
            continue
        if len(cells) != 2 or not all(map(str.strip, cells)):
            raise InputError(
                "expected a representative and a member, with a tab between them", source.name, number
            )
        yield number, cells[0].split()[0], cells[1].split()[0]


def _resolved(source: Source, names: _Names) -> Iterator[tuple[tuple[int, str, str], list[int]]]:
    """Each line, with the positions of its two sequences.

    One sequence's whole name may be another's short one. Such lines come last, when it is known whether the
    table shortens names.
    """
    pairs, doubtful, is_shortened = _pairs(source, names.find([""])[1, 0] != _UNKNOWN), [], False
    while rows := list(itertools.islice(pairs, _LINES_A_STEP)):
        whole, short = names.find([name for row in rows for name in row[1:]]).reshape(2, -1, 2)
        for row, side in np.argwhere((whole == _UNKNOWN) & (short == _UNKNOWN))[:1].tolist():
            number, *cells = rows[row]
            raise InputError(f"the database has no sequence {shortened(cells[side])}", source.name, number)
        is_shortened = is_shortened or bool((whole == _UNKNOWN).any())
        as_whole = np.where(whole == _UNKNOWN, np.asarray(short), whole)
        as_short = np.where(short == _UNKNOWN, np.asarray(whole), short)
        for line, one, other in zip(rows, as_whole.tolist(), as_short.tolist(), strict=True):
            if one == other:
                yield line, one
            else:
                doubtful.append((line, one, other))
    for line, one, other in doubtful:
        yield line, other if is_shortened else one


def tabled_representatives(targets: Targets, path: AnyPath) -> np.ndarray:
    """For each sequence, the position of its representative. One that is not listed stands for itself."""
    # Positions are kept plus 1, so that 0 is a sequence that no line has named.
    leaders, ambiguous = scratch_array(len(targets)), 0
    with open_source(path) as source:
        for (number, *cells), places in _resolved(source, _Names(targets)):
            if _AMBIGUOUS in places:
                ambiguous += 1
                continue
            for name, place in zip(cells, places, strict=True):
                if leaders[place] not in (0, places[0] + 1):
                    raise InputError(f"{shortened(name)} is in two clusters", source.name, number)
                leaders[place] = places[0] + 1
    if not ambiguous and not leaders.any():
        raise InputError("there is no cluster in it", source.name)
    if ambiguous:
        warn(f"{source.name}: {ambiguous:,} lines are not used, as several sequences have their names")
    for first in range(0, len(leaders), _LINES_A_STEP):
        part = leaders[first : first + _LINES_A_STEP]
        part[:] = np.where(part > 0, part - 1, first + np.arange(len(part)))
    return leaders
