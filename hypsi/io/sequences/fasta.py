"""FASTA and bare sequences, line by line."""

import re
from collections.abc import Iterator

from hypsi.core.errors import InputError, warn
from hypsi.io.sequences.records import RECORD_LIMITS, Record, shortened
from hypsi.io.source import NumberedLines

COMMENT_MARKS = ("#", ";", "!")
_LONGER_THAN_A_WORD = 25
_SEQUENCE_LINE = re.compile(rf"[A-Za-z]{{{_LONGER_THAN_A_WORD},}}\*?")


def fasta_records(lines: NumberedLines, source: str, *, allow_bare: bool = True) -> Iterator[Record]:
    """Each record. Text above the first header is dropped; in a file without headers it is the record."""
    record = above = Record("", source)
    for number, line in lines:
        line = line.strip()
        if line.startswith(">"):
            if record is above:
                _warn_of_lost_sequence(above)
            else:
                yield record
            record = Record(line[1:], source, number)
        elif line and not line.startswith(COMMENT_MARKS) and line != "//":
            if record is above and above.is_full(line):
                raise InputError(f"no FASTA header ('>') within {RECORD_LIMITS}", source)
            record.add(number, line)
    if record is not above:
        yield record
    elif above.lines:
        if not allow_bare:
            raise InputError("no FASTA header ('>'), and no other format that hypsi reads here", source)
        yield _bare(above)


def _warn_of_lost_sequence(above: Record) -> None:
    for number, text in above.lines:
        if _SEQUENCE_LINE.fullmatch(text):
            warn(f"{above.source}, line {number}: the sequence above the first header ('>') is ignored")
            return


def _bare(record: Record) -> Record:
    """Nearly every letter is an amino acid, so without a header any text could pass for a sequence."""
    record.line, first = record.lines[0]
    unknown = "not a format that hypsi reads: there is no FASTA header ('>'), and"
    if re.fullmatch(r"\d+\s+\d+", first):
        raise InputError(f"{unknown} it starts like PHYLIP", record.source, record.line)
    for number, text in record.lines:
        if foreign := re.search(r"[^A-Za-z0-9\s*.~\u200b-]", text):
            raise InputError(f"{unknown} {foreign[0]!r} is no amino acid", record.source, number)
        if _is_prose(text):
            raise InputError(f"{unknown} {shortened(text, 40)!r} is no sequence", record.source, number)
    return record


def _is_prose(line: str) -> bool:
    """Short words with lower case, that are not the even blocks in which sequences are spaced."""
    words = re.findall("[A-Za-z]+", re.sub("[*.~-]", "", line))
    if not words or line.isupper() or any(len(word) >= _LONGER_THAN_A_WORD for word in words):
        return False
    if any(len(word) > 2 and word.istitle() for word in words):
        return True
    blocks = {len(word) for word in words[:-1]}
    is_even = blocks == {10} or (len(blocks) == 1 and len(words) > 3)
    return len(words) > 1 and not is_even
