"""Hit tables of any search program, reduced to the best E-value of each pair."""

import math
import os
import re
from dataclasses import dataclass

from hypsi.assess.cells import content_lines, split_cells, without_quoted
from hypsi.core.errors import InputError, warn
from hypsi.io.text import one_word

# The E-value of each target, for each query.
HitTable = dict[str, dict[str, float]]

_COLUMN_NAMES = (
    re.compile(r"query|query(id|acc|accver|name)|qseqid|qacc|qaccver"),
    re.compile(r"(target|subject|hit)(id|acc|accver|name)?|sseqid|sacc|saccver|id"),
    re.compile(r"evalue|expect"),
)
_CONVERGED = "Search has CONVERGED!"
_EXPECTED = "query, target and E-value; BLAST's twelve columns; HMMER's --tblout; or named columns"


@dataclass(frozen=True)
class _Layout:
    """Where query, target and E-value are. Columns that were not named hold only at the same `width`."""

    delimiter: str | None
    columns: tuple[int, ...]
    width: int | None = None

    def row(self, line: str) -> tuple[str, str, float] | None:
        cells = split_cells(line, self.delimiter)
        if len(cells) <= max(self.columns) or self.width not in (None, len(cells)):
            return None
        query, target, number = (cells[column].strip() for column in self.columns)
        evalue = _evalue(number)
        return (
            (one_word(query), one_word(target), evalue) if query and target and evalue is not None else None
        )


def read_hit_table(path: str | os.PathLike[str], *, last_round: bool = False) -> HitTable:
    """`last_round` drops a query's earlier rounds, where psiblast's -outfmt 7 marks them."""
    table: HitTable = {}
    layout: _Layout | None = None
    fields: tuple[int, ...] | None = None
    strays: list[tuple[int, str]] = []
    later_round = several_rounds = False
    for number, line in content_lines(path):
        if line.startswith("#"):
            if line.startswith("# Fields:"):
                fields, layout = _named_columns(line.partition(":")[2].split(",")), None
            elif line.startswith("# Iteration:"):
                later_round = line.split()[-1] != "1"
                several_rounds |= later_round
            continue
        row = layout.row(line) if layout else None
        if row is None:
            if line == _CONVERGED:
                continue
            if header := _header_layout(line):
                layout, fields = header, header.columns
                continue
            if found := _row_layout(line, fields):
                layout, row = found, found.row(line)
        if row is None:
            if layout and len(split_cells(line, layout.delimiter)) >= 3:
                raise InputError(f"cannot read a hit from {line[:60]!r}: expected {_EXPECTED}", path, number)
            strays.append((number, line))
            if not table and len(strays) > 5:
                break
            continue
        query, target, evalue = row
        if later_round and last_round:
            table.pop(query, None)
        later_round = False
        hits = table.setdefault(query, {})
        hits[target] = min(evalue, hits.get(target, evalue))
    if strays and not table:
        raise InputError(f"not a hit table: expected {_EXPECTED}", path, strays[0][0])
    if strays:
        warn(f"{os.fspath(path)}, line {strays[0][0]}: skipped {len(strays)} line(s) that hold no hit")
    if several_rounds and not last_round:
        warn(f"{os.fspath(path)} holds several rounds, and each pair's best counts; see --last-round")
    return table


def _evalue(text: str) -> float | None:
    # Legacy BLAST prints 1e-180 as "e-180", and some spreadsheets write a decimal comma.
    text = "1" + text if text.startswith("e-") else text.replace(",", ".")
    try:
        value = float(text)
    except ValueError:
        return None
    return None if math.isnan(value) else value


def _delimiters(line: str) -> list[str | None]:
    bare = without_quoted(line)
    return ["\t"] if "\t" in bare else [*(mark for mark in ";," if mark in bare), None]


def _named_columns(cells: list[str]) -> tuple[int, ...] | None:
    names = [re.sub("[^a-z]", "", cell.lower()) for cell in cells]
    places = [[n for n, name in enumerate(names) if wanted.fullmatch(name)] for wanted in _COLUMN_NAMES]
    return tuple(found[0] for found in places) if all(places) else None


def _header_layout(line: str) -> _Layout | None:
    for delimiter in _delimiters(line):
        if columns := _named_columns(split_cells(line, delimiter)):
            return _Layout(delimiter, columns)
    return None


def _row_layout(line: str, fields: tuple[int, ...] | None) -> _Layout | None:
    for delimiter in _delimiters(line):
        cells = split_cells(line, delimiter)
        if columns := fields or _usual_columns(cells, delimiter):
            layout = _Layout(delimiter, columns, None if fields else len(cells))
            if layout.row(line):
                return layout
    return None


def _usual_columns(cells: list[str], delimiter: str | None) -> tuple[int, ...] | None:
    if len(cells) >= 3 and not any(cells[3:]):
        return (0, 1, 2)
    if delimiter is None and len(cells) >= 18:
        # HMMER names the target first. In --domtblout the third and sixth columns are lengths.
        if len(cells) >= 22 and cells[2].isdigit() and cells[5].isdigit() and _evalue(cells[4]) is None:
            return (3, 0, 6)
        if _evalue(cells[3]) is None:
            return (2, 0, 4)
    return (0, 1, 10) if len(cells) >= 11 else None
