"""BLAST's tabular format: `tsv`, and the columns that describe an alignment."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from hypsi.core.hits import Alignment
from hypsi.io.text import one_word, raw_score, recipe_of
from hypsi.reports.evalue_text import machine_evalue
from hypsi.reports.report import Report, Row

_NEGATIVE = re.compile(r"-[0-9]+(\.[0-9]+)?")


class Column(NamedTuple):
    """`label` is the name in the "# Fields:" line, by which parsers know the column. `value` takes a Row."""

    label: str
    value: Callable[[Any], object]


def _covered(spans: Iterable[tuple[int, int]]) -> int:
    covered = reached = 0
    for start, end in sorted(spans):
        covered += max(0, end - max(reached, start))
        reached = max(reached, end)
    return covered


def coverage(domains: Sequence[Alignment]) -> int:
    """How many positions of the query they cover."""
    return _covered((domain.query_start, domain.query_end) for domain in domains)


def percent_covered(spans: Iterable[tuple[int, int]], length: int) -> int:
    """As in BLAST, only the whole length counts as 100."""
    covered = _covered(spans)
    return 100 if covered == length else min(99, int(100 * covered / length + 0.5))


def _percent_covered(domains: Sequence[Alignment], row: Row) -> int:
    return percent_covered(((domain.query_start, domain.query_end) for domain in domains), len(row.query))


def _traceback(row: Row) -> str:
    """BTOP: the length of each identical run, and both letters of every other position."""
    pairs = zip(row.domain.query_row, row.domain.target_row, strict=True)
    runs = itertools.groupby(pairs, lambda pair: pair[0] == pair[1])
    return "".join(str(len(list(run))) if same else "".join(a + b for a, b in run) for same, run in runs)


COLUMNS = {
    "qaccver": Column("query acc.ver", lambda row: one_word(row.query.id)),
    "saccver": Column("subject acc.ver", lambda row: one_word(row.hit.id)),
    "qlen": Column("query length", lambda row: len(row.query)),
    "slen": Column("subject length", lambda row: row.hit.length),
    "qstart": Column("q. start", lambda row: row.domain.query_start + 1),
    "qend": Column("q. end", lambda row: row.domain.query_end),
    "sstart": Column("s. start", lambda row: row.domain.target_start + 1),
    "send": Column("s. end", lambda row: row.domain.target_end),
    "qseq": Column("query seq", lambda row: row.domain.query_row),
    "sseq": Column("subject seq", lambda row: row.domain.target_row),
    "evalue": Column("evalue", lambda row: machine_evalue(row.domain.log_evalue)),
    "bitscore": Column("bit score", lambda row: f"{row.domain.bit_score:.1f}"),
    "score": Column("score", lambda row: raw_score(row.domain, recipe_of(row.query))),
    "length": Column("alignment length", lambda row: len(row.domain)),
    "pident": Column("% identity", lambda row: f"{100 * row.domain.identities / len(row.domain):.3f}"),
    "nident": Column("identical", lambda row: row.domain.identities),
    "mismatch": Column("mismatches", lambda row: row.domain.mismatches),
    "positive": Column("positives", lambda row: row.domain.positives),
    "ppos": Column("% positives", lambda row: f"{100 * row.domain.positives / len(row.domain):.2f}"),
    "gapopen": Column("gap opens", lambda row: row.domain.gap_opens),
    "gaps": Column("gaps", lambda row: row.domain.gaps),
    "frames": Column("query/sbjct frames", lambda row: "1/1"),
    "qframe": Column("query frame", lambda row: 1),
    "sframe": Column("sbjct frame", lambda row: 1),
    "sstrand": Column("subject strand", lambda row: "N/A"),
    "btop": Column("BTOP", _traceback),
    "qcovs": Column("% query coverage per subject", lambda row: _percent_covered(row.hit.domains, row)),
    "qcovhsp": Column("% query coverage per hsp", lambda row: _percent_covered([row.domain], row)),
    "qcovus": Column("% query coverage per uniq subject", lambda row: "N/A"),
}
STANDARD_COLUMNS = (
    *("qaccver", "saccver", "pident", "length", "mismatch", "gapopen"),
    *("qstart", "qend", "sstart", "send", "evalue", "bitscore"),
)


class TabularReport(Report):
    """A row for each domain, and nothing else."""

    suffix = ".tsv"

    def query(self, result: Any, number: int) -> str:
        return table_text(self.view.rows(result), [COLUMNS[name] for name in STANDARD_COLUMNS])


def table_text(rows: Iterable[Any], columns: Sequence[Column], delimiter: str = "\t") -> str:
    lines = ([str(column.value(row)) for column in columns] for row in rows)
    if delimiter != "\t":
        lines = ([as_text(cell) for cell in line] for line in lines)
    # No cell holds a tab, but a title may well hold any other delimiter.
    if delimiter in ("\t", '"') or len(delimiter) > 1:
        return "".join(delimiter.join(line) + "\n" for line in lines)
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(lines)
    return text.getvalue()


def as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula. A negative score stays a number."""
    if cell.lstrip(' "').startswith(("=", "+", "-", "@")) and not _NEGATIVE.fullmatch(cell):
        return "'" + cell
    return cell
