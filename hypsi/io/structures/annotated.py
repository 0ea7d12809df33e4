"""Sequences with their secondary structure as text: the PDB's ss.txt, and a pair of FASTA files."""

import re
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import NamedTuple

from hypsi.core.errors import InputError, warn
from hypsi.core.sequence import split_header
from hypsi.io.sequences.fasta import COMMENT_MARKS
from hypsi.io.sequences.records import LAYOUT_CHARACTERS, Record, RecordWarnings, looks_like_dna, unless_dna
from hypsi.io.source import Source

STATES = "HEC"
# The usual reduction of DSSP's classes. Other programs write coil as C, L, or a mark.
_LETTERS = {"H": "HGI", "E": "EB", "C": "CTSPL-~._ "}
_THREE_STATES = str.maketrans({letter: state for state in STATES for letter in _LETTERS[state]})
_SS_TXT_HEADER = re.compile(r"(\S*):(sequence|secstr|disorder)")
_LAYOUT = re.compile(f"[{LAYOUT_CHARACTERS}*]")


class Chain(NamedTuple):
    """`states` has one of STATES for each residue."""

    header: str
    residues: str
    states: str


def is_ss_txt(head_lines: list[str]) -> bool:
    first = next((line.strip()[1:] for line in head_lines if line.lstrip().startswith(">")), "")
    return bool(_SS_TXT_HEADER.fullmatch(first.strip()))


def read_ss_txt(source: Source) -> Iterator[Chain]:
    """Each ID:sequence record has an ID:secstr record after it, in which a blank is coil."""
    waiting = None
    mended: list[str] = []
    nucleic: list[str] = []
    for record in _records(source):
        if not (header := _SS_TXT_HEADER.fullmatch(record.header)):
            raise record.error("is named neither ID:sequence nor ID:secstr, as records in ss.txt are")
        if header[2] == "sequence":
            if waiting:
                break
            waiting = record
        elif header[2] == "secstr":
            if not waiting or waiting.header != f"{header[1]}:sequence":
                raise record.error(f"does not follow {header[1]}:sequence")
            residues = waiting.letters().upper()
            if len(_text(record)) < len(residues) and _restore_blanks(record, waiting):
                mended.append(header[1])
            if residues.strip("X") and not looks_like_dna(residues):
                yield Chain(header[1], residues, _states(record, len(residues)))
            else:
                nucleic.append(header[1])
            waiting = None
    if waiting:
        raise waiting.error("has no secstr record after it")
    for names, what in (
        (mended, "short lines are taken to end in coil"),
        (nucleic, "skipped, as no protein"),
    ):
        if names:
            warn(f"{source.name}: {names[0]}{f' and {len(names) - 1:,} more' * (len(names) > 1)}: {what}")


def read_annotated_fasta(sequences: Source, structures: Source) -> Iterator[Chain]:
    """Records are paired by identifier, and twins in order. `structures` may hold more than is needed."""
    by_id: dict[str, deque[Record]] = defaultdict(deque)
    for record in _records(structures):
        by_id[split_header(record.header)[0]].append(record)
    odd = RecordWarnings()
    for record in unless_dna(_records(sequences)):
        residues, partners = record.letters().upper(), by_id[split_header(record.header)[0]]
        if not residues:
            odd.skip(record)
        elif not partners:
            raise record.error(f"has no secondary structure in {structures.name}")
        else:
            yield Chain(record.header, residues, _states(partners.popleft(), len(residues)))
    odd.finish(sequences.name)


def _records(source: Source) -> Iterator[Record]:
    """FASTA records whose lines keep their blanks."""
    source.head_lines()  # Refuses what is no text.
    record = None
    for number, line in source.lines():
        if line.lstrip().startswith(">"):
            if record:
                yield record
            record = Record(line.lstrip()[1:], source.name, number)
        elif record and not line.lstrip().startswith(COMMENT_MARKS) and line.strip() != "//":
            record.add(number, line)
    if record is None:
        raise InputError("no FASTA header ('>')" if source.head else "the file is empty", source.name)
    yield record


def _text(record: Record) -> str:
    return "".join(line for _, line in record.lines)


def _restore_blanks(record: Record, sequence: Record) -> bool:
    """Editors trim the ends of lines. The sequence's lines say how long they were."""
    widths = [len(line.strip()) for _, line in sequence.lines if line.strip()]
    lines = [line for _, line in record.lines]
    has_blank_coil = " " in "".join(lines) or not any(lines)
    if len(lines) < len(widths) or not has_blank_coil or any(line.endswith(" ") for line in lines):
        return False
    for at, width in enumerate(widths):
        record.lines[at] = record.lines[at][0], lines[at].ljust(width)
    return True


def _states(record: Record, length: int) -> str:
    text = _text(record)
    # Where coil has a letter of its own, blanks and numbers only lay the text out.
    if len(text) != length and len(bare := _LAYOUT.sub("", text)) == length:
        text = bare
    states = text.upper().translate(_THREE_STATES)
    if foreign := re.search("[^HEC]", states if len(states) == length else _LAYOUT.sub("", states)):
        line = next((number for number, line in record.lines if foreign[0] in line.upper()), None)
        raise record.error(f"holds {foreign[0]!r}, which is no letter of secondary structure", line)
    if len(states) != length:
        raise record.error(f"has {length:,} residues, but a secondary structure of length {len(states):,}")
    return states
