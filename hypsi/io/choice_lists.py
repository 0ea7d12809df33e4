"""The files of `--include`, `--exclude` and `--forget`: an identifier a line, with an optional span."""

import os
import re
from collections.abc import Iterable

from hypsi.core.choices import Choice
from hypsi.core.errors import InputError, OptionError, warn
from hypsi.io import limits
from hypsi.io.source import AnyPath, open_source, text_lines

# The span follows a slash, or stands in the next cells. What comes after it is a remark.
_LINE = re.compile(
    r"""[\s>"']*(?P<name>[^\s,;"']+)["']?(?:[\s,;"']+(?P<first>[0-9]{1,9})(?:-|\.\.|[\s,;"']+)(?P<last>[0-9]{1,9})(?![\w.]))?"""
)


def read_choices(path: AnyPath) -> tuple[str, ...]:
    """Each as `identifier` or `identifier/first-last`."""
    with open_source(path) as source:
        data = source.read(limits.IDENTIFIER_LIST_BYTES)
    entries = []
    for number, line in text_lines(data, os.fspath(path)):
        if line.lstrip().startswith("#") or not (found := _LINE.match(line)):
            continue
        entries.append(found["name"] + (f"/{found['first']}-{found['last']}" if found["first"] else ""))
        try:
            Choice.parse("", entries[-1])
        except OptionError as error:
            raise InputError(str(error), path, number) from None
    if not entries:
        warn(f"{os.fspath(path)}: the list is empty")
    return tuple(entries)


def as_entries(given: AnyPath | Iterable[str] | None) -> tuple[str, ...]:
    """What the library takes: a file, one identifier, or several."""
    if isinstance(given, os.PathLike) or (isinstance(given, str) and os.path.isfile(given)):
        return read_choices(given)
    return (given,) if isinstance(given, str) else tuple(given or ())
