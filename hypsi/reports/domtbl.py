"""The `domtbl` report of `scan`: the table of `hmmscan --domtblout`."""

import math
import re
from collections.abc import Iterator

from hypsi.core.version import __version__
from hypsi.io.text import one_line, one_word
from hypsi.methods.scan.result import BELOW_CUTOFF, SUM_ONLY, FamilyHit, HmmerAlignment, ScanResult
from hypsi.reports.hmmer_table import DOMAIN_COLUMNS, accuracy, evalue, table_foot, table_head, table_line
from hypsi.reports.report import Report


class DomainTableReport(Report):
    suffix = ".domtbl"

    def begin(self) -> str:
        return table_head(
            DOMAIN_COLUMNS, "this domain, its place on the model, on the protein and as an envelope"
        )

    def query(self, result: ScanResult, number: int) -> str:
        # As in hmmscan's table, a family has no line if none of its domains passes the cutoff.
        families = (family for family in result.families if SUM_ONLY not in family.flags)
        return "".join(line for family in families for line in self._lines(result, family))

    def end(self) -> str:
        facts = {"Program": "hypsi scan", "Version": __version__, "Pipeline mode": "SCAN"}
        return table_foot(facts | {"Target file": self.context.database} | self.context.ingredients())

    def _lines(self, result: ScanResult, family: FamilyHit) -> Iterator[str]:
        # A line that starts with "#" would be a comment.
        target = (re.sub("^(?=#)", "_", one_word(family.id)), family.accession or "-", family.length)
        query = (one_word(result.protein.id), "-", len(result.protein))
        whole = (evalue(family.log_evalue), f"{family.bit_score:.1f}", f"{family.bias:.1f}")
        mark = f"[{BELOW_CUTOFF}] " * (BELOW_CUTOFF in family.flags)
        description = (mark + one_line(family.description)).strip() or "-"
        # A conditional E-value counts only the families that were reported.
        log_share = math.log(len(result.families) / self.context.sequence_count)
        for count, domain in enumerate(sorted(family.domains, key=lambda domain: domain.target_start), 1):
            envelope, bias = (domain.target_start + 1, domain.target_end), 0.0
            if isinstance(domain, HmmerAlignment):
                envelope, bias = (domain.envelope_start + 1, domain.envelope_end), domain.bias
            evalues = (evalue(domain.log_evalue + log_share), evalue(domain.log_evalue))
            scores = (count, len(family.domains), *evalues, f"{domain.bit_score:.1f}", f"{bias:.1f}")
            spans = (domain.query_start + 1, domain.query_end, domain.target_start + 1, domain.target_end)
            cells = (*target, *query, *whole, *scores, *spans, *envelope, accuracy(domain), description)
            yield table_line(DOMAIN_COLUMNS, cells)
