"""The layout of HMMER's tables, whose cells are parted by spaces."""

from collections.abc import Iterable, Mapping

from hypsi.core.hits import Alignment
from hypsi.io.text import one_line
from hypsi.reports.evalue_text import machine_evalue

# Each column's heading and width. A negative width puts it to the left.
Columns = tuple[tuple[str, int], ...]
DOMAIN_COLUMNS = (
    *(("target name", -20), ("accession", -10), ("tlen", 5)),
    *(("query name", -20), ("accession", -10), ("qlen", 5)),
    *(("E-value", 9), ("score", 6), ("bias", 5), ("#", 3), ("of", 3)),
    *(("c-Evalue", 9), ("i-Evalue", 9), ("score", 6), ("bias", 5)),
    *(("from", 5), ("to", 5)) * 3,
    ("acc", 4),
    ("description of target", -1),
)


def evalue(log_evalue: float) -> str:
    return machine_evalue(log_evalue, 2)


def accuracy(domain: Alignment) -> str:
    """The mean posterior probability of the pairs."""
    return f"{sum(domain.posteriors) / (len(domain) - domain.gaps) / 100:.2f}"


def table_line(columns: Columns, cells: Iterable[object]) -> str:
    padded = (
        f"{cell!s:{'<' if width < 0 else '>'}{abs(width)}}"
        for (_, width), cell in zip(columns, cells, strict=True)
    )
    return " ".join(padded) + "\n"


def table_head(columns: Columns, groups: str) -> str:
    """Three lines of comment, which is how many some parsers skip."""
    names = table_line(columns, ["# target name", *(name for name, _ in columns[1:])])
    rule = table_line(columns, ("-" * max(abs(width), len(name)) for name, width in columns))
    return f"# Columns: full sequence, {groups}\n{names}#{rule[1:]}"


def table_foot(facts: Mapping[str, str]) -> str:
    return (
        "#\n" + "".join(f"# {name + ':':17}{one_line(fact)}\n" for name, fact in facts.items()) + "# [ok]\n"
    )
