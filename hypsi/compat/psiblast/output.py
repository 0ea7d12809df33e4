"""What `hypsi psiblast` prints: the choice of -outfmt, and the flags that cut a report."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

from hypsi.compat.psiblast.text import PsiblastTextReport
from hypsi.core.errors import OptionError, warn
from hypsi.core.hits import Hit
from hypsi.methods.iterate.result import Result
from hypsi.reports.report import Report, ReportContext
from hypsi.reports.tabular import (
    TAXONOMY_COLUMNS,
    CommentedReport,
    TabularReport,
    choose_columns,
)
from hypsi.reports.views.search import SearchView
from hypsi.reports.xml import XmlReport

_TEXT, _XML, _TABS, _COMMENTED, _COMMAS = "0", "5", "6", "7", "10"
_USUAL_HITS, _USUAL_ALIGNMENTS = 500, 250


@dataclass(frozen=True, kw_only=True)
class Output:
    format: str
    columns: tuple[str, ...]
    delimiter: str
    descriptions: int
    alignments: int
    line_length: int
    most_domains: int | None
    least_coverage: float

    @classmethod
    def from_flags(cls, flags: dict[str, Any]) -> Self:
        # Some wrappers pass their quotes through.
        format, *words = flags["outfmt"].strip("'\" ").split() or [""]
        if format not in (_TEXT, _XML, _TABS, _COMMENTED, _COMMAS):
            raise OptionError(f"hypsi psiblast does not support -outfmt {format}; it has 0, 5, 6, 7 and 10")
        if words and format in (_TEXT, _XML):
            warn(f"-outfmt {format} has no columns, so those named are ignored")
        delimiter = "," if format == _COMMAS else "\t"
        if words and (chosen := re.fullmatch("delim=(.+)", words[0])):
            delimiter, words = chosen[1], words[1:]
        columns = choose_columns(words)
        if absent := [name for name in columns if name in TAXONOMY_COLUMNS]:
            warn(f"hypsi reads no taxonomy, so {', '.join(absent)} will be N/A")
        if format != _TEXT and flags["num_descriptions"] is not None:
            warn(f"-num_descriptions is ignored with -outfmt {format}; -max_target_seqs cuts that report")

        def limit(name: str, usual: int) -> int:
            return flags["max_target_seqs"] or (usual if flags[name] is None else flags[name])

        return cls(
            format=format,
            columns=columns,
            delimiter=delimiter,
            descriptions=limit("num_descriptions", _USUAL_HITS) if format == _TEXT else 0,
            alignments=limit("num_alignments", _USUAL_ALIGNMENTS if format == _TEXT else _USUAL_HITS),
            line_length=flags["line_length"],
            most_domains=flags["max_hsps"],
            least_coverage=flags["qcov_hsp_perc"],
        )

    @property
    def shows_every_round(self) -> bool:
        """Bare tables cannot mark where a round ends, so they hold the last one only."""
        return self.format not in (_TABS, _COMMAS)

    def cut(self, result: Result, query_offset: int) -> Result:
        """The round as it is reported, with positions on the whole query."""
        hits: list[Hit] = []
        for hit in result.hits:
            domains = [
                replace(d, query_start=d.query_start + query_offset, query_end=d.query_end + query_offset)
                for d in hit.domains
                if self._covers(d.query_end - d.query_start, len(result.searched_with))
            ]
            if domains:
                hits.append(replace(hit, domains=tuple(domains[: self.most_domains])))
        if self.least_coverage:
            # A hit that lost its best domain ranks by the next.
            hits.sort(key=lambda hit: hit.log_evalue)
        return replace(result, hits=tuple(hits[: max(self.descriptions, self.alignments)]))

    def _covers(self, span: int, length: int) -> bool:
        # Rounded like the qcovhsp column, where only the whole query is 100.
        return span == length or min(99.99, 100 * span / length + 0.5) >= self.least_coverage

    def report(self, context: ReportContext) -> Report:
        layout: Report
        if self.format == _TEXT:
            layout = PsiblastTextReport(
                context, SearchView(), self.descriptions, self.alignments, self.line_length
            )
        elif self.format == _XML:
            layout = XmlReport(context, SearchView())
        else:
            kind = CommentedReport if self.format == _COMMENTED else TabularReport
            layout = kind(context, SearchView(), self.columns, self.delimiter)
        return _Rounds(context, layout.view, layout, self.shows_every_round)


@dataclass
class _Rounds(Report):
    """A layout of one round, for a result that is a list of them."""

    layout: Report
    every: bool

    def query(self, result: list[Result], number: int) -> str:
        return "".join(self.layout.query(each, number) for each in (result if self.every else result[-1:]))

    def document(self, texts: Iterable[str]) -> Iterator[str]:
        return self.layout.document(texts)
