"""A sequence as a file gives it, and the rules that make a protein of it."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from hypsi.core.errors import InputError, warn
from hypsi.core.locus import Locus
from hypsi.core.sequence import Protein, split_header
from hypsi.io import limits

# What numbers and spaces a sequence, with the invisible characters that web pages and word processors add.
LAYOUT_CHARACTERS = r"\s0-9\u00ad\u200b-\u200d\u2060\ufeff"
_LAYOUT = re.compile(f"[{LAYOUT_CHARACTERS}]+")
GAP_CHARACTERS = "-.~"
_WITHOUT_GAPS = str.maketrans("", "", GAP_CHARACTERS)
_FOREIGN = re.compile(r"[^A-Za-z*.~-]")
_NUMBER = re.compile("[0-9]+")
_CONTROLS = re.compile(r"[\x00-\x1f\x7f]")
# No protein of Swiss-Prot passes for DNA with these two.
DNA_MINIMUM_LENGTH = 16
_DNA_SHARE = 0.95
# In a protein of Swiss-Prot, about a third of the letters also name bases.
_PROTEIN_BASE_SHARE = 0.8
_NAMED_WARNINGS = 20
_DNA_RECORDS_HELD = 100

IS_DNA = "looks like DNA or RNA, not protein; --translate of search, scan and makedb reads its six frames"
RECORD_LIMITS = f"the limits of {limits.RECORD_BYTES:,} bytes and {limits.RECORD_LINES:,} lines"


@dataclass
class Record:
    """A header and the lines under it. `line` is where it starts in the file called `source`."""

    header: str
    source: str
    line: int | None = None
    lines: list[tuple[int | None, str]] = field(default_factory=list)
    size: int = 0
    locus: Locus | None = None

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

    def letters(self, keep_stops: bool = False) -> str:
        """Residues in their own case. A stop inside becomes X, so that positions stay as in the file."""
        letters = self.aligned_letters().translate(_WITHOUT_GAPS)
        if not (keep_stops and letters.strip("*")):
            letters = letters.rstrip("*").replace("*", "X")
        if len(letters) > limits.SEQUENCE_RESIDUES:
            raise self.error(too_long(len(letters)))
        return letters

    def excess_length(self) -> int:
        """The number of residues if it is above the limit, or else 0."""
        if self.size <= limits.SEQUENCE_RESIDUES:
            return 0
        length = len(self.aligned_letters().translate(_WITHOUT_GAPS).rstrip("*"))
        return length if length > limits.SEQUENCE_RESIDUES else 0

    def stray_digits(self) -> tuple[str, int | None] | None:
        """The first digits that may stand for lost residues, and their line. Numbering is none of them."""
        if not any(_NUMBER.search(text) for _, text in self.lines):
            return None
        before = 0
        for number, line in self.lines:
            start, text = 0, line.strip()
            for digits in _NUMBER.finditer(text) if text.strip("0123456789 \t") else ():
                before += len(_LAYOUT.sub("", text[start : digits.start()]))
                start = digits.end()
                in_margin = (digits.start() == 0 and text[start].isspace()) or (
                    start == len(text) and text[digits.start() - 1].isspace()
                )
                if not in_margin and digits[0].lstrip("0") not in (str(before), str(before + 1)):
                    return shortened(digits[0], 20), number
            before += len(_LAYOUT.sub("", text[start:]))
        return None

    def as_query(self, number: int, lower_case_masks: bool = False, keep_stops: bool = False) -> Protein:
        """The protein, which may be empty. One without a name is called after its `number`."""
        letters = self.letters(keep_stops)
        masked = tuple(run.span() for run in re.finditer("[a-z]+", letters)) if lower_case_masks else ()
        names = split_header(self.header or f"Query_{number}")
        return Protein(*names, letters.upper(), masked, locus=self.locus or Locus.from_header(*names))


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


def unless_dna(records: Iterable[Record]) -> Iterator[Record]:
    """Refuses a file of DNA. Records that look like it wait until a plain protein shows what the file is."""
    held: list[Record] = []
    first_dna, remaining = None, iter(records)
    for record in remaining:
        held.append(record)
        letters = record.aligned_letters().translate(_WITHOUT_GAPS).upper()
        if sum(map(letters.count, "ACGTUNX")) < _PROTEIN_BASE_SHARE * len(letters):
            first_dna = None
            break
        first_dna = first_dna or (record if looks_like_dna(letters) else None)
        if not first_dna:
            yield held.pop()
        elif len(held) == _DNA_RECORDS_HELD:
            break
    if first_dna:
        raise first_dna.error(IS_DNA)
    yield from held
    yield from remaining


class RecordWarnings:
    """Names each odd record of a file, until that would flood the terminal."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()

    def name(self, record: Record, cause: str, others: str, line: int | None = None) -> None:
        """`others` tells of the further records of this kind, after their number."""
        self._counts[others] += 1
        if self._counts[others] <= _NAMED_WARNINGS:
            warn(str(record.error(cause, line)))

    def skip(self, record: Record) -> None:
        self.name(record, "is empty, and is skipped", "empty sequences are skipped")

    def check_digits(self, record: Record) -> None:
        if stray := record.stray_digits():
            cause = f"holds the digits {stray[0]!r}, which are dropped"
            self.name(record, cause, "sequences hold digits, which are dropped", stray[1])

    def finish(self, source: str) -> None:
        for others, count in self._counts.items():
            if count > _NAMED_WARNINGS:
                warn(f"{source}: {count - _NAMED_WARNINGS:,} more {others}")
