"""The columns that `--columns` can choose for `tsv`. They have BLAST's names, and `flags` is hypsi's own."""

import re
from dataclasses import dataclass
from typing import Any

from hypsi.core.errors import OptionError
from hypsi.io.text import one_line, one_word, title_of
from hypsi.reports.tabular import COLUMNS, STANDARD_COLUMNS, Column, TabularReport, table_text

# BLAST's word for a value that the database does not have.
_ABSENT = "N/A"


def _of_taxon(label: str, field: str) -> Column:
    return Column(label, lambda row: one_line(str(getattr(row.taxon, field) or _ABSENT)))


def _taxon_ids(row: Any) -> str:
    return ";".join(map(str, sorted(filter(None, (row.taxon.id, *row.taxon.others))))) or _ABSENT


TAXON_COLUMNS = {
    "staxid": _of_taxon("subject tax id", "id"),
    "staxids": Column("subject tax ids", _taxon_ids),
    "ssciname": _of_taxon("subject sci name", "name"),
    "scomname": _of_taxon("subject com name", "common_name"),
    "sblastname": _of_taxon("subject blast name", "group"),
    "sskingdom": _of_taxon("subject super kingdom", "kingdom"),
}
CHOICES = COLUMNS | {
    "qseqid": Column("query id", lambda row: one_word(row.query.id)),
    "sseqid": Column("subject id", lambda row: one_word(row.hit.id)),
    "qacc": Column("query acc.", lambda row: one_word(getattr(row.query, "accession", "") or row.query.id)),
    "sacc": Column("subject acc.", lambda row: one_word(row.accession or row.hit.id)),
    "qtitle": Column("query title", lambda row: title_of(row.query)),
    "stitle": Column("subject title", lambda row: title_of(row.hit)),
    "salltitles": Column("subject titles", lambda row: title_of(row.hit)),
    "flags": Column("flags", lambda row: ",".join(row.hit.flags) or "-"),
    **TAXON_COLUMNS,
}


def chosen_columns(text: str | None, format_name: str) -> tuple[str, ...]:
    """The names in `text`, which commas or spaces part. As in BLAST, "std" stands for the usual twelve."""
    if text is None:
        return STANDARD_COLUMNS
    if format_name != "tsv":
        raise OptionError("--columns needs --format tsv")
    words = re.findall(r"[^\s,]+", text)
    if not words or (unknown := next((word for word in words if word not in ("std", *CHOICES)), None)):
        cause = f"has no column {unknown}" if words else "is empty"
        raise OptionError(f"--columns {cause}; choose from std, {', '.join(sorted(CHOICES))}")
    return tuple(name for word in words for name in (STANDARD_COLUMNS if word == "std" else [word]))


@dataclass
class ChosenColumnsReport(TabularReport):
    columns: tuple[str, ...]

    def query(self, result: Any, number: int) -> str:
        if self.columns == STANDARD_COLUMNS and (text := self.view.standard_table(result)) is not None:
            return text
        return table_text(self.view.rows(result), [CHOICES[name] for name in self.columns])
