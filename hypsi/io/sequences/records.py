"""A sequence as a file gives it, and the rules that make a protein of it."""

import re
from dataclasses import dataclass, field

from hypsi.core.errors import InputError, warn
from hypsi.core.sequence import Protein, split_header
from hypsi.io import limits

# What numbers and spaces a sequence, with the invisible characters that web pages and word processors add.
_LAYOUT = re.compile(r"[\s0-9\u00ad\u200b-\u200d\u2060\ufeff]+")
GAP_CHARACTERS = "-.~"
_WITHOUT_GAPS = str.maketrans("", "", GAP_CHARACTERS)
_FOREIGN = re.compile(r"[^A-Za-z*.~-]")
_CONTROLS = re.compile(r"[\x00-\x1f\x7f]")
# No protein of Swiss-Prot passes for DNA with these two.
DNA_MINIMUM_LENGTH = 16
_DNA_SHARE = 0.95
_NAMED_WARNINGS = 20

IS_DNA = "looks like DNA or RNA, not protein; translate it first"
RECORD_LIMITS = f"the limits of {limits.RECORD_BYTES:,} bytes and {limits.RECORD_LINES:,} lines"


@dataclass
class Record:
    """A header and the lines under it. `line` is where it starts in the file called `source`."""

    header: str
    source: str
    line: int | None = None
    lines: list[tuple[int | None, str]] = field(default_factory=list)
    size: int = 0

    def __post_init__(self) -> None:
        if len(self.header) > limits.HEADER_CHARACTERS:
            raise self.error(f"has a header above the limit of {limits.HEADER_CHARACTERS:,} characters")
        self.header = _CONTROLS.sub(" ", self.header).strip()

    @property
    def label(self) -> str:
        """The identifier, short enough for a message."""
        return shortened(split_header(self.header[:200])[0]) or "without a name"

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"sequence {self.label} {cause}", self.source, line or self.line)

    def add(self, number: int | None, text: str) -> None:
        if self.is_full(text):
            raise self.error(f"does not end within {RECORD_LIMITS}")
        self.size += len(text)
        self.lines.append((number, text))

    def is_full(self, next_line: str) -> bool:
        return self.size + len(next_line) > limits.RECORD_BYTES or len(self.lines) >= limits.RECORD_LINES

    def aligned_letters(self) -> str:
        """Letters in their own case, gaps and stops."""
        letters = _LAYOUT.sub("", "".join(text for _, text in self.lines))
        if foreign := _FOREIGN.search(letters):
            number = next(number for number, text in self.lines if foreign[0] in text)
            hint = "; a header must start its own line" if foreign[0] == ">" else ""
            raise self.error(f"holds {foreign[0]!r}, which is no amino acid{hint}", number)
        return letters

    def letters(self) -> str:
        """Residues in their own case. A stop inside becomes X, so that positions stay as in the file."""
        letters = self.aligned_letters().translate(_WITHOUT_GAPS).rstrip("*").replace("*", "X")
        if len(letters) > limits.SEQUENCE_RESIDUES:
            raise self.error(too_long(len(letters)))
        return letters

    def as_query(self, number: int, lower_case_masks: bool = False) -> Protein:
        """The protein, which may be empty. One without a name is called after its `number`."""
        letters = self.letters()
        if looks_like_dna(letters):
            raise self.error(IS_DNA)
        masked = tuple(run.span() for run in re.finditer("[a-z]+", letters)) if lower_case_masks else ()
        return Protein(*split_header(self.header or f"Query_{number}"), letters.upper(), masked)


def too_long(length: int) -> str:
    return f"has {length:,} residues, above the limit of {limits.SEQUENCE_RESIDUES:,}"


def shortened(text: str, width: int = 80) -> str:
    return text if len(text) <= width else text[:width] + "..."


def looks_like_dna(letters: str) -> bool:
    """Nearly all bases, and all four of them: runs of one or two amino acids are real proteins."""
    letters = letters.upper().replace("U", "T")
    counts = [letters.count(base) for base in "ACGT"]
    enough = sum(counts) >= DNA_MINIMUM_LENGTH and all(counts)
    return enough and sum(counts) + letters.count("N") >= _DNA_SHARE * len(letters)


class EmptyRecords:
    """Warns of each empty record by name, until that would flood the terminal."""

    def __init__(self) -> None:
        self.count = 0

    def skip(self, record: Record) -> None:
        self.count += 1
        if self.count <= _NAMED_WARNINGS:
            warn(str(record.error("is empty, and is skipped")))

    def finish(self, source: str) -> None:
        if self.count > _NAMED_WARNINGS:
            warn(f"{source}: {self.count - _NAMED_WARNINGS:,} more empty sequences are skipped")
