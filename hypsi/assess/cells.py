"""The lines of a table, and the cells of a line, as programs and spreadsheets write them."""

import csv
from collections.abc import Iterator

from hypsi.io.source import AnyPath, open_source


def content_lines(path: AnyPath) -> Iterator[tuple[int, str]]:
    """Numbered lines, trimmed, without empty rows and without Excel's "sep=" hint."""
    with open_source(path) as source:
        source.head_lines()  # refuses what is not text
        for number, line in source.lines():
            line = line.strip()
            if line.strip('\t;," ') and not (number == 1 and line.startswith("sep=")):
                yield number, line


def split_cells(line: str, delimiter: str | None) -> list[str]:
    """A delimiter of None is any white space. Quotes count only where they enclose a whole cell."""
    if delimiter is not None and '"' in line:
        try:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            pass
    return line.split(delimiter)
