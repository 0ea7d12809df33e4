"""The alignments of -outfmt 1 to 4: every domain in a row under the query."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hypsi.core.hits import Alignment


class _Row(NamedTuple):
    """`cells` has a letter for each query position from `start`, and `inserts` what stands before some."""

    label: str
    start: int
    first_residue: int
    cells: str
    inserts: dict[int, str]


def anchored_blocks(
    label: str, query: str, domains: Sequence[tuple[str, Alignment]], width: int, *, flat: bool, dots: bool
) -> str:
    """If `flat`, insertions open gaps in every row, or else they hang below. `dots` marks identities."""
    if not domains:
        return ""
    start, end = min(d.query_start for _, d in domains), max(d.query_end for _, d in domains)
    rows = [_Row(label, start, start, query[start:end], {}), *(_row(*each, dots) for each in domains)]
    rows = _flattened(rows) if flat else rows
    margin = max(len(row.label) for row in rows) + 2
    digits = len(str(max(end, *(d.target_end for _, d in domains)))) + 2
    done, text = [row.first_residue for row in rows], []
    start, end = rows[0].start, rows[0].start + len(rows[0].cells)
    for left in range(start, end, width):
        right = min(left + width, end)
        text.append("\n")
        for n, row in enumerate(rows):
            if cells := row.cells[max(0, left - row.start) : max(0, right - row.start)]:
                # An insertion hangs from the position before it.
                inserts = {at - left: letters for at, letters in row.inserts.items() if left < at <= right}
                count = len(cells) - cells.count("-")
                first, last = (done[n] + 1, done[n] + count) if count else ("", "")
                done[n] += count + sum(map(len, inserts.values()))
                last = last and done[n] - len(inserts.get(right - left, ""))
                line = (" " * max(0, row.start - left) + cells).ljust(right - left)
                text.append(f"{row.label:{margin}}{first:<{digits}}{line}  {last}\n")
                text += (f"{' ' * (margin + digits)}{each}\n" for each in _hanging(inserts, right - left))
    return "".join(text) + "\n"


def _row(label: str, domain: Alignment, dots: bool) -> _Row:
    cells: list[str] = []
    inserts: dict[int, str] = {}
    for above, letter in zip(domain.query_row, domain.target_row, strict=True):
        if above == "-":
            at = domain.query_start + len(cells)
            inserts[at] = inserts.get(at, "") + letter
        else:
            cells.append("." if dots and letter.upper() == above else letter)
    return _Row(label, domain.query_start, domain.target_start, "".join(cells), inserts)


def _flattened(rows: list[_Row]) -> list[_Row]:
    room: dict[int, int] = {}
    for row in rows:
        for at, letters in row.inserts.items():
            room[at] = max(room.get(at, 0), len(letters))
    flat = []
    for row in rows:
        cells = (
            row.inserts.get(at, "").ljust(room.get(at, 0) * (at > row.start), "-") + letter
            for at, letter in enumerate(row.cells, row.start)
        )
        start = row.start + sum(size for at, size in room.items() if at <= row.start)
        flat.append(_Row(row.label, start, row.first_residue, "".join(cells), {}))
    return flat


def _hanging(inserts: dict[int, str], width: int) -> Iterator[str]:
    """Each insertion ends under its bar if there is room. One that finds none goes down to the next lines."""
    if inserts:
        yield _marks(inserts, "\\", width)
    while inserts:
        yield _marks(inserts, "|", width)
        line, later = "", {}
        for at, letters in inserts.items():
            if not line or at > len(line):
                line += (" " * bool(line) + letters).rjust(at + 1 - len(line))
            else:
                later[at] = letters
                line += "|".rjust(at + 1 - len(line)) if at >= len(line) else ""
        yield line
        inserts = later


def _marks(inserts: dict[int, str], mark: str, width: int) -> str:
    return "".join(mark if at in inserts else " " for at in range(max(width, max(inserts) + 1)))
