"""The cluster tables of MMseqs2 and DIAMOND: a representative and a member on each line."""

import hashlib
import itertools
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
# After these, MMseqs2 takes the second field for the identifier, and after the others the first.
_SECOND_FIELD = ("gnl", "pat", "pir", "prf")
_UNKNOWN, _AMBIGUOUS = -1, -2


def _short_name(identifier: str) -> str:
    """What MMseqs2 keeps of an identifier in NCBI's or UniProt's style."""
    fields = identifier.removeprefix("consensus_").split("|")
    if fields[0] == "gi" and len(fields) > 3:
        return fields[3]
    return fields[min(len(fields) - 1, 2 if fields[0] in _SECOND_FIELD else 1)]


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
        hashes, found = _hashes(names), np.full(len(names), _UNKNOWN)
        for keys, order in zip(self._keys[::-1], self._orders[::-1], strict=True):
            first, last = keys.searchsorted(hashes), keys.searchsorted(hashes, "right")
            found = np.select(
                [last == first, last > first + 1], [found, _AMBIGUOUS], order.take(first, mode="clip")
            )
        return found


def _pairs(source: Source) -> Iterator[tuple[int, str, str]]:
    source.head_lines()
    for number, line in source.lines():
        cells = [cell.strip() for cell in line.strip().split("\t")] if "\t" in line.strip() else line.split()
        cells = [cell[1:-1] if cell[:1] == cell[-1:] == '"' else cell for cell in cells]
        if not cells or cells == _DIAMOND_HEADER or (line.lstrip().startswith("#") and "\t" not in line):
            continue
        if len(cells) != 2 or not all(map(str.strip, cells)):
            raise InputError(
                "expected a representative and a member, with a tab between them", source.name, number
            )
        yield number, cells[0].split()[0], cells[1].split()[0]


def tabled_representatives(targets: Targets, path: AnyPath) -> np.ndarray:
    """For each sequence, the position of its representative. One that is not listed stands for itself."""
    # Positions are kept plus 1, so that 0 is a sequence that no line has named.
    names, leaders, ambiguous = _Names(targets), scratch_array(len(targets)), 0
    with open_source(path) as source:
        pairs = _pairs(source)
        while rows := list(itertools.islice(pairs, _LINES_A_STEP)):
            numbers, *columns = zip(*rows, strict=True)
            found = np.array([names.find(list(column)) for column in columns]).T
            for row, side in np.argwhere(found == _UNKNOWN)[:1].tolist():
                raise InputError(
                    f"the database has no sequence {shortened(columns[side][row])}", source.name, numbers[row]
                )
            ambiguous += int((found == _AMBIGUOUS).any(axis=1).sum())
            for row, (leader, member) in enumerate(found.tolist()):
                for side, place in enumerate((leader, member) if min(leader, member) >= 0 else ()):
                    if leaders[place] not in (0, leader + 1):
                        raise InputError(
                            f"{shortened(columns[side][row])} is in two clusters", source.name, numbers[row]
                        )
                    leaders[place] = leader + 1
    if not ambiguous and not leaders.any():
        raise InputError("there is no cluster in it", source.name)
    if ambiguous:
        warn(f"{source.name}: {ambiguous:,} lines are not used, as several sequences have their names")
    for first in range(0, len(leaders), _LINES_A_STEP):
        part = leaders[first : first + _LINES_A_STEP]
        part[:] = np.where(part > 0, part - 1, first + np.arange(len(part)))
    return leaders
