"""The lines of a table, and the cells of a line, as programs and spreadsheets write them."""

import csv
import re
from collections.abc import Iterator

from hypsi.io.source import AnyPath, open_source

_QUOTED_CELL = re.compile(r'(?<![^\s;,])"(?:[^"]|"")*+"(?![^\s;,])')


def content_lines(path: AnyPath) -> Iterator[tuple[int, str]]:
    """Numbered lines, trimmed, without empty rows and without Excel's "sep=" hint."""
    with open_source(path) as source:
        source.head_lines()  # refuses what is not text
        for number, line in source.lines():
            line = line.strip()
            if line.strip('\t;," ') and not (number == 1 and line.startswith("sep=")):
                yield number, line


def without_quoted(line: str) -> str:
    """The line with each quoted cell blanked out, so that nothing inside one passes for a delimiter."""
    return _QUOTED_CELL.sub(lambda cell: "_" * len(cell[0]), line)


def split_cells(line: str, delimiter: str | None) -> list[str]:
    """A delimiter of None is any white space. Quotes count only where they enclose a whole cell."""
    if delimiter is None and '"' in line:
        cells = (line[word.start() : word.end()] for word in re.finditer(r"\S+", without_quoted(line)))
        return [cell[1:-1].replace('""', '"') if _QUOTED_CELL.fullmatch(cell) else cell for cell in cells]
    if delimiter is not None and '"' in line:
        try:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            pass
    return line.split(delimiter)
