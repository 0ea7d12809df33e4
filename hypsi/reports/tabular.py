"""BLAST's tabular formats: `tsv`, and -outfmt 6, 7 and 10 with any columns."""

import csv
import io
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from hypsi.core.errors import OptionError
from hypsi.core.hits import Alignment
from hypsi.io.text import PROGRAM_VERSION, one_line, one_word, raw_score, recipe_of, title_of
from hypsi.methods.iterate.result import Result
from hypsi.profile.model import Profile
from hypsi.reports.evalue_text import machine_evalue
from hypsi.reports.report import Report, Row


class Column(NamedTuple):
    """`label` is the name in the "# Fields:" line, by which parsers know the column."""

    label: str
    value: Callable[[Row], object]


def _query_id(row: Row) -> str:
    return one_word(row.query.id)


def _target_id(row: Row) -> str:
    return one_word(row.hit.id)


def _coverage(domains: Sequence[Alignment], query: Profile) -> int:
    covered = end = 0
    for domain in sorted(domains, key=lambda domain: domain.query_start):
        covered += max(0, domain.query_end - max(end, domain.query_start))
        end = max(end, domain.query_end)
    # As in BLAST, only the whole query counts as 100.
    return 100 if covered == len(query) else min(99, int(100 * covered / len(query) + 0.5))


def _traceback(row: Row) -> str:
    """BTOP: the length of each identical run, and both letters of every other position."""
    pairs = zip(row.domain.query_row, row.domain.target_row, strict=True)
    runs = itertools.groupby(pairs, lambda pair: pair[0] == pair[1])
    return "".join(str(len(list(run))) if same else "".join(a + b for a, b in run) for same, run in runs)


# BLAST prints these too for a database without taxonomy.
TAXONOMY_COLUMNS = {
    "staxid": Column("subject tax id", lambda row: "N/A"),
    "staxids": Column("subject tax ids", lambda row: "N/A"),
    "ssciname": Column("subject sci name", lambda row: "N/A"),
    "sscinames": Column("subject sci names", lambda row: "N/A"),
    "scomname": Column("subject com names", lambda row: "N/A"),
    "scomnames": Column("subject com names", lambda row: "N/A"),
    "sblastname": Column("subject blast name", lambda row: "N/A"),
    "sblastnames": Column("subject blast names", lambda row: "N/A"),
    "sskingdom": Column("subject super kingdom", lambda row: "N/A"),
    "sskingdoms": Column("subject super kingdoms", lambda row: "N/A"),
}
COLUMNS = {
    "qseqid": Column("query id", _query_id),
    "qacc": Column("query acc.", _query_id),
    "qaccver": Column("query acc.ver", _query_id),
    "qgi": Column("query gi", lambda row: 0),
    "qlen": Column("query length", lambda row: len(row.query)),
    "sseqid": Column("subject id", _target_id),
    "sallseqid": Column("subject ids", _target_id),
    "sacc": Column("subject acc.", _target_id),
    "saccver": Column("subject acc.ver", _target_id),
    "sallacc": Column("subject accs.", _target_id),
    "sgi": Column("subject gi", lambda row: 0),
    "sallgi": Column("subject gis", lambda row: 0),
    "slen": Column("subject length", lambda row: row.hit.length),
    "stitle": Column("subject title", lambda row: title_of(row.hit)),
    "salltitles": Column("subject titles", lambda row: title_of(row.hit)),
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
    "qcovs": Column("% query coverage per subject", lambda row: _coverage(row.hit.domains, row.query)),
    "qcovhsp": Column("% query coverage per hsp", lambda row: _coverage([row.domain], row.query)),
    "qcovus": Column("% query coverage per uniq subject", lambda row: "N/A"),
    **TAXONOMY_COLUMNS,
}
STANDARD_COLUMNS = (
    *("qaccver", "saccver", "pident", "length", "mismatch", "gapopen"),
    *("qstart", "qend", "sstart", "send", "evalue", "bitscore"),
)


def choose_columns(words: Sequence[str]) -> tuple[str, ...]:
    """The columns that BLAST's specifiers name, each once. "std", or none at all, is the usual twelve."""
    names = [name for word in words or ["std"] for name in (STANDARD_COLUMNS if word == "std" else [word])]
    for name in names:
        if name not in COLUMNS:
            raise OptionError(f"there is no column {name}; the columns are std {' '.join(COLUMNS)}")
    return tuple(dict.fromkeys(names))


@dataclass
class TabularReport(Report):
    """A row for each domain, and nothing else."""

    columns: Sequence[str] = STANDARD_COLUMNS
    delimiter: str = "\t"
    suffix = ".tsv"

    def query(self, result: Any, number: int) -> str:
        values = [COLUMNS[name].value for name in self.columns]
        fields = ([str(value(row)) for value in values] for row in self.view.rows(result))
        if self.delimiter != "\t":
            fields = ([_as_text(cell) for cell in line] for line in fields)
        # No field holds a tab, but a title may well hold any other delimiter.
        if self.delimiter in ("\t", '"') or len(self.delimiter) > 1:
            return "".join(self.delimiter.join(line) + "\n" for line in fields)
        text = io.StringIO()
        csv.writer(text, delimiter=self.delimiter, lineterminator="\n").writerows(fields)
        return text.getvalue()


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula. No column has negative numbers."""
    return "'" + cell if cell.lstrip(' "').startswith(("=", "+", "-", "@")) else cell


class CommentedReport(TabularReport):
    """-outfmt 7: comment lines above each round's rows."""

    def query(self, result: Result, number: int) -> str:
        row_count = sum(len(hit.domains) for hit in result.hits)
        comments = [
            PROGRAM_VERSION,
            f"Iteration: {len(result.rounds)}",
            f"Query: {title_of(result.searched_with)}",
            f"Database: {one_line(self.context.database)}",
            *([f"Fields: {', '.join(COLUMNS[name].label for name in self.columns)}"] if row_count else []),
            f"{row_count} hits found",
        ]
        return "".join(f"# {comment}\n" for comment in comments) + super().query(result, number)

    def document(self, texts: Iterable[str]) -> Iterator[str]:
        count = 0
        for count, text in enumerate(texts, 1):  # noqa: B007
            yield text
        yield f"# BLAST processed {count} queries\n"
