"""Reading aligned FASTA, A2M, A3M, Stockholm and Clustal."""

import re
from collections import Counter
from collections.abc import Iterator

from hypsi.core.errors import InputError
from hypsi.core.msa import Msa
from hypsi.core.sequence import split_header
from hypsi.io import limits
from hypsi.io.recognition import CLUSTAL_START, STOCKHOLM_START
from hypsi.io.sequences.fasta import fasta_records
from hypsi.io.sequences.flat_file import START_WIDTH
from hypsi.io.sequences.records import Record, RecordWarnings, looks_like_dna, too_long
from hypsi.io.source import NumberedLines

# HH-suite keeps secondary structure and accessibility in rows with these names.
_ANNOTATION_ROW = re.compile(r"(ss|sa|aa)_(pred|conf|dssp)\b")
_AS_COLUMNS = str.maketrans(".~_", "---")
_ONLY_COLUMNS = str.maketrans("", "", "abcdefghijklmnopqrstuvwxyz.")
_AS_A2M_SHAPE = str.maketrans("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz", "-" * 26 + "." * 26)
_DNA_SAMPLE_ROWS = 20


class _Rows:
    """The rows of one alignment while it is read, held to the size limits."""

    def __init__(self, source: str, line: int | None = None) -> None:
        self.source, self.line = source, line
        self.name = self.accession = ""
        self.records: list[Record] = []
        self.pieces: list[list[str]] = []
        self.descriptions: dict[str, list[str]] = {}
        self.size = 0
        self._places: dict[tuple[str, int], int] = {}
        self._in_block: Counter[str] = Counter()

    def add_row(self, record: Record) -> None:
        self.records.append(record)
        self.pieces.append([])
        self._grow(len(record.header))
        if len(self.records) > limits.ALIGNMENT_ROWS:
            raise self.error(f"the alignment has more than the limit of {limits.ALIGNMENT_ROWS:,} rows")

    def extend(self, row: int, letters: str) -> None:
        self.pieces[row].append(letters)
        self._grow(len(letters))

    def describe(self, number: int, name: str, text: str) -> None:
        self.descriptions.setdefault(name, []).append(Record(text, self.source, number).header)
        self._grow(len(name) + len(text))

    def _grow(self, characters: int) -> None:
        self.size += characters
        if self.size > limits.ALIGNMENT_CHARACTERS:
            raise self.error(
                f"the alignment is above the limit of {limits.ALIGNMENT_CHARACTERS:,} characters"
            )

    def add_block_line(self, number: int, line: str) -> None:
        """A name and a piece of its row. Rows of the same name are told apart by their order in the block."""
        name, text = split_header(line)
        key = (name, self._in_block[name])
        self._in_block[name] += 1
        if key not in self._places:
            self._places[key] = len(self.records)
            self.add_row(Record(name, self.source, number))
        piece = Record(name, self.source, number, [(number, text.replace("_", "-"))])
        self.extend(self._places[key], piece.aligned_letters())

    def end_block(self) -> None:
        self._in_block.clear()

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.source, self.line)

    def texts(self) -> list[str]:
        if not self.records:
            raise self.error("the alignment has no rows")
        return ["".join(pieces) for pieces in self.pieces]

    def finish(self, rows: list[str]) -> Msa:
        """Check `rows`, which are in the A3M convention, and name them."""
        width = len(rows[0].translate(_ONLY_COLUMNS))
        for record, row in zip(self.records, rows, strict=True):
            if (columns := len(row.translate(_ONLY_COLUMNS))) != width:
                first = self.records[0].label
                raise record.error(
                    f"has {columns:,} columns, but {first} has {width:,}: the rows are not aligned"
                )
            if (length := len(row) - row.count("-")) > limits.SEQUENCE_RESIDUES:
                raise record.error(too_long(length))
        if not any(row.translate(_ONLY_COLUMNS).strip("-") for row in rows):
            raise self.error("the alignment has no residues")
        if looks_like_dna("".join(rows[:_DNA_SAMPLE_ROWS]).replace("-", "")):
            raise self.error("the alignment looks like DNA or RNA; hypsi takes alignments of proteins")
        headers = tuple(record.header or f"row_{n}" for n, record in enumerate(self.records, 1))
        return Msa(self.name or split_header(headers[0])[0], headers, tuple(rows), self.accession)

    def finish_all_columns(self) -> Msa:
        """For formats in which case says nothing about columns."""
        return self.finish([_without_stops(text).translate(_AS_COLUMNS).upper() for text in self.texts()])


def _without_stops(row: str) -> str:
    """A stop after the last residue is a gap, and any other an unknown residue."""
    if "*" not in row:
        return row
    body = row.rstrip("*-.~")
    return body.replace("*", "X") + row[len(body) :].replace("*", "-")


def fasta_dialect(rows: list[str]) -> str | None:
    """Gives "fasta" if all characters are columns, "a3m" if lower case is inserted, else None."""
    if len({len(row) for row in rows}) == 1:
        shape = rows[0].translate(_AS_A2M_SHAPE)
        is_a2m = "-" in shape and any("." in row for row in rows)
        return "a3m" if is_a2m and all(row.translate(_AS_A2M_SHAPE) == shape for row in rows) else "fasta"
    widths = {len(row.translate(_ONLY_COLUMNS)) for row in rows}
    return "a3m" if len(widths) == 1 and widths != {0} else None


def is_annotation(record: Record) -> bool:
    return bool(_ANNOTATION_ROW.match(record.header))


def read_aligned_fasta(lines: NumberedLines, source: str) -> Iterator[Msa]:
    """Aligned FASTA, A2M or A3M. HH-suite and MMseqs2 end each alignment of a file with a zero byte."""
    remaining = iter(lines)
    carried: list[tuple[int, str]] = []

    def one_alignment() -> Iterator[tuple[int, str]]:
        if carried:
            yield carried.pop()
        for number, line in remaining:
            if line.startswith("\0"):
                carried.append((number, line.lstrip("\0")))
                return
            yield number, line

    while True:
        rows, empty = _Rows(source), RecordWarnings()
        for record in fasta_records(one_alignment(), source):
            if is_annotation(record):
                continue
            if letters := record.aligned_letters():
                rows.add_row(Record(record.header, source, record.line))
                rows.extend(-1, letters)
            else:
                empty.skip(record)
        empty.finish(source)
        if rows.records:
            yield _from_fasta_rows(rows)
        if not carried:
            return


def _from_fasta_rows(rows: _Rows) -> Msa:
    texts = rows.texts()
    # A final stop may be a column, or may have been added to some rows only.
    for candidate in (texts, [text.rstrip("*") for text in texts]):
        candidate = [_without_stops(text).replace("~", "-") for text in candidate]
        if dialect := fasta_dialect(candidate):
            break
    else:
        # The rows will be refused. The reading that fits more of them names the one that is at fault.
        widths = Counter(len(text.translate(_ONLY_COLUMNS)) for text in candidate if not text.islower())
        lengths = Counter(map(len, candidate))
        dialect = "a3m" if max(widths.values(), default=0) > max(lengths.values()) else "fasta"
    if dialect == "a3m":
        return rows.finish([text.replace(".", "") for text in candidate])
    return rows.finish([text.translate(_AS_COLUMNS).upper() for text in candidate])


def read_stockholm(lines: NumberedLines, source: str) -> Iterator[Msa]:
    rows = None
    for number, line in lines:
        line = line.strip()
        if STOCKHOLM_START.match(line):
            if rows and rows.records:
                break
            rows = _Rows(source, number)
        elif rows is None:
            if line.startswith(("//", "#=G", ">")):
                raise InputError("this line lies outside any '# STOCKHOLM 1.0' alignment", source, number)
        elif line == "//":
            for record in rows.records:
                record.header = " ".join([record.header, *rows.descriptions.get(record.header, [])])
            yield rows.finish_all_columns()
            rows = None
        elif not line:
            rows.end_block()
        elif not line.startswith("#"):
            rows.add_block_line(number, line)
        elif name := re.match(r"#=GF\s+ID\s+(\S+)", line):
            rows.name = Record(name[1], source, number).header
        elif accession := re.match(r"#=GF\s+AC\s+(\S+)", line):
            rows.accession = Record(accession[1], source, number).header
        elif note := re.match(r"#=GS\s+(\S+)\s+DE\s+(.*)", line):
            rows.describe(number, note[1], note[2])
    if rows:
        raise rows.error("the alignment is cut short: it has no closing '//'")


def read_clustal(lines: NumberedLines, source: str) -> Iterator[Msa]:
    rows = None
    for number, line in lines:
        text = line.strip()
        if CLUSTAL_START.match(text[:START_WIDTH]) and not (rows and _is_row(text)):
            if rows and rows.records:
                yield rows.finish_all_columns()
            rows = _Rows(source, number)
        elif rows is None or text.startswith("#"):
            continue
        elif not text.strip("*:. \t\xa0") or text == "//":
            rows.end_block()
        else:
            rows.add_block_line(number, text)
    if rows:
        yield rows.finish_all_columns()


def _is_row(text: str) -> bool:
    """Tells a row whose name starts like a program's from the title of the next alignment."""
    return bool(re.fullmatch(r"\S+\s+[A-Za-z.*-]{2,}(\s+\d+)?", text))
