"""Pfam-A.hmm.dat: a Stockholm record without rows for each family, with its clan, type and nesting."""

import re
from collections.abc import Iterator

from hypsi.core.curation import Curation
from hypsi.core.errors import InputError
from hypsi.io.recognition import STOCKHOLM_START
from hypsi.io.source import NumberedLines
from hypsi.io.text import one_word

_TAG = re.compile(r"#=GF\s+(ID|AC|TP|CL|NE)\s+([^\s;]+)")


def is_pfam_table(head_lines: list[str]) -> bool:
    """Whether the first Stockholm record names a family, and ends without a row."""
    texts = [text for line in head_lines if (text := line.strip())]
    start = next((at for at, text in enumerate(texts) if STOCKHOLM_START.match(text)), len(texts))
    end = next((at for at in range(start, len(texts)) if not texts[at].startswith("#")), None)
    return end is not None and texts[end] == "//" and any(map(_TAG.match, texts[start:end]))


def read_pfam_table(lines: NumberedLines, source: str) -> Iterator[tuple[str, Curation]]:
    """Each family's name, and what the table says of it."""
    tags: dict[str, str] = {}
    nested: list[str] = []
    start = None
    for number, line in lines:
        line = line.strip()
        if tag := _TAG.match(line):
            start = start or number
            if tag[1] == "NE":
                nested.append(tag[2])
            elif tag[1] in tags:
                raise InputError(
                    f"a second {tag[1]} line: the record above has no closing '//'", source, number
                )
            else:
                tags[tag[1]] = one_word(tag[2])
        elif line == "//":
            if "ID" not in tags:
                raise InputError("this record has no '#=GF ID' line", source, start or number)
            accession, clan, kind = (tags.get(key, "") for key in ("AC", "CL", "TP"))
            yield tags["ID"], Curation(accession, clan=clan, type=kind, nested=tuple(nested))
            tags, nested, start = {}, [], None
        elif start and line and not line.startswith("#"):
            raise InputError("a table of clans holds only '#=GF' lines, and no rows", source, number)
    if start:
        raise InputError("the file is cut short: this record has no closing '//'", source, start)
