"""The files beside the report: the two tables, the alignment and the model."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

from hypsi.compat.jackhmmer.rounds import Found
from hypsi.core.sequence import split_header
from hypsi.core.version import __version__
from hypsi.io.alignments.writers import Rows, msa_lines
from hypsi.io.profiles.hmmer_writer import format_hmm
from hypsi.io.text import one_line, one_word, title_of
from hypsi.reports.hmmer_table import DOMAIN_COLUMNS, accuracy, evalue, table_foot, table_head, table_line

_HIT_COLUMNS = (
    *(("target name", -20), ("accession", -10), ("query name", -20), ("accession", -10)),
    *(("E-value", 9), ("score", 6), ("bias", 5)) * 2,
    ("exp", 5),
    *((name, 3) for name in ("reg", "clu", "ov", "env", "dom", "rep", "inc")),
    ("description of target", -1),
)
# Scores have their correction in them, and hypsi does not keep it apart.
NO_BIAS = "0.0"


def around_table(of_domains: bool, query: str, database: str) -> tuple[str, str]:
    """The comments before the first line and after the last."""
    columns = DOMAIN_COLUMNS if of_domains else _HIT_COLUMNS
    groups = (
        "this domain, its place on the query, on the target and as an envelope"
        if of_domains
        else "best domain, counts of domains"
    )
    facts = {"Program": "jackhmmer", "Version": f"hypsi {__version__}", "Pipeline mode": "SEARCH"}
    facts |= {"Query file": query, "Target file": database}
    return table_head(columns, groups), table_foot(facts)


def hit_lines(found: Found) -> Iterator[str]:
    for hit, domains in found.with_domains():
        scores = (
            cell
            for each in (hit, hit.alignment)
            for cell in (evalue(each.log_evalue), f"{found.bits(each):.1f}", NO_BIAS)
        )
        count = len(hit.domains)
        counts = (
            f"{count}.0",
            count,
            0,
            0,
            count,
            count,
            len(domains),
            sum(each.included for each in domains),
        )
        names = (one_word(hit.id), "-", one_word(found.profile.id), "-")
        yield table_line(_HIT_COLUMNS, (*names, *scores, *counts, one_line(hit.description) or "-"))


def domain_lines(found: Found) -> Iterator[str]:
    for hit, domains in found.with_domains():
        names = (one_word(hit.id), "-", hit.length, one_word(found.profile.id), "-", len(found.profile))
        whole = (evalue(hit.log_evalue), f"{found.bits(hit):.1f}", NO_BIAS)
        for number, domain, bits, log_conditional, _ in domains:
            scores = (
                number,
                len(domains),
                evalue(log_conditional),
                evalue(domain.log_evalue),
                f"{bits:.1f}",
                NO_BIAS,
            )
            spans = (
                domain.query_start + 1,
                domain.query_end,
                *(domain.target_start + 1, domain.target_end) * 2,
            )
            yield table_line(
                DOMAIN_COLUMNS,
                (*names, *whole, *scores, *spans, accuracy(domain), one_line(hit.description) or "-"),
            )


def alignment_lines(kind: str, found: Found) -> Iterator[str]:
    profile = found.profile

    def read() -> Iterator[tuple[str, str]]:
        rows = ((_as_part(header), row) for header, row in found.hits.rows_of(*found.row_numbers))
        return itertools.chain([(title_of(profile), profile.sequence)], rows)

    return msa_lines(Rows(f"{one_word(profile.id)}-i{found.number}", len(profile), read), kind)


def _as_part(header: str) -> str:
    name, description = split_header(header)
    return f"{name} [subseq from] {description or name.rpartition('/')[0]}"


def model_name(found: Found) -> str:
    """A later model is named after the round that gave its alignment."""
    return one_word(found.profile.id) + f"-i{found.number - 1}" * (found.number > 1)


def model_lines(found: Found) -> Iterator[str]:
    yield format_hmm(replace(found.profile, id=model_name(found)))
