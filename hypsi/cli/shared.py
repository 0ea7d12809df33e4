"""Options that several commands share."""

import dataclasses
import functools
import logging
from collections.abc import Callable, Iterable
from typing import Any

import click

from hypsi.core import options as defaults
from hypsi.core.options import CHOICES, Options
from hypsi.core.selectors import SELECTORS
from hypsi.run.console import log

Command = Callable[..., Any]

# For each field of Options: its type, the name of its value, and what it does.
_FIELDS: dict[str, tuple[type, str | None, str]] = {
    "iterations": (int, "N", "Run at most N rounds, stopping on convergence."),
    "evalue": (float, "E", "Report hits up to this E-value."),
    "inclusion_evalue": (
        float,
        "E",
        f"Build the next profile from hits up to E.  [default: {defaults.DEFAULT_INCLUSION_EVALUE}]",
    ),
    "inclusion_rule": (
        str,
        None,
        "Weigh that E-value by the alignment's support.  [default: support; with --inclusion-evalue, evalue]",
    ),
    "max_hits": (int, "N", "Cut the report to N hits a query, after the final ranking."),
    "matrix": (str, "NAME|FILE", f"Substitution matrix.  [default: {defaults.DEFAULT_MATRIX}]"),
    "prior": (
        str,
        None,
        f"Source of pseudocounts.  [default: {defaults.DEFAULT_PRIOR}; with --matrix, matrix]",
    ),
    "model": (str, "NAME|FOLDER", f"The prior's language model.  [default: {defaults.DEFAULT_MODEL}]"),
    "device": (
        str,
        "DEVICE",
        "Where that model runs: cpu, auto, or one of torch's, such as cuda.  [default: cpu]",
    ),
    "gap_costs": (str, None, "Learn gap costs for each column (the default), or keep them the same."),
    "gap_open": (float, "X", f"Cost of opening a gap.  [default: {defaults.DEFAULT_GAP_OPEN:g}]"),
    "gap_extend": (float, "X", f"Cost of each gap position.  [default: {defaults.DEFAULT_GAP_EXTEND:g}]"),
    "pseudocount": (float, "X", "Weight of the prior against the observed residues."),
    "seeding": (str, None, "The filter that picks targets to align; none aligns them all."),
    "word_size": (int, "N", f"Word length for --seeding words.  [default: {defaults.DEFAULT_WORD_SIZE}]"),
    "word_threshold": (float, "X", "Lowest score of a word for --seeding words."),
    "edge_correction": (str, None, "How E-values allow for finite sequence lengths."),
    "bias_correction": (bool, None, "Discount what biased composition and repeats explain."),
    "sum_domains": (bool, None, "Score a target by all its domains together, as HMMER does."),
    "fast": (bool, None, "With --max-hits, align only a shortlist of the close relatives. It can miss hits."),
    "embeddings": (
        bool,
        None,
        "Also compare a language model's vectors of query and target. It finds the most.",
    ),
    "embedding_candidates": (
        int,
        "N",
        "If the database has no embeddings, the model reads N doubtful hits a round.",
    ),
    "database_size": (int, "N", "Give E-values for a database of N residues."),
    "database_sequences": (int, "N", "Give E-values for a database of N sequences."),
    "translate": (bool, None, "Read nucleotides as the open reading frames of all six frames."),
    "genetic_code": (int, "N", "NCBI's table for --translate, and for genes that state none."),
    "min_orf_length": (int, "N", "With --translate, leave out frames of fewer than N residues."),
    "threads": (int, "N", "Threads to use. The results do not depend on it.  [default: every core]"),
}
RECIPE_FIELDS = ("matrix", "prior", "model", "device", "gap_costs", "gap_open", "gap_extend", "pseudocount")


def search_options(*only: str, without: Iterable[str] = ()) -> Callable[[Command], Command]:
    """Add a flag for the named fields of Options, or for all. The command receives them as `options`."""
    names = [
        f.name for f in dataclasses.fields(Options) if f.name in (only or _FIELDS) and f.name not in without
    ]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_options(*args: Any, **values: Any) -> Any:
            options = Options(**{name: values.pop(name) for name in names})
            return command(*args, options=options, **values)

        for name in reversed(names):
            _flag(name)(with_options)
        return with_options

    return decorate


def _flag(name: str) -> Callable[[Command], Command]:
    kind, metavar, text = _FIELDS[name]
    flag = name.replace("_", "-")
    return click.option(
        f"--{flag}/--no-{flag}" if kind is bool else f"--{flag}",
        type=click.Choice(CHOICES[name]) if name in CHOICES else kind,
        default=getattr(Options, name),
        show_default=True,
        metavar=metavar,
        help=text,
    )


def _be_quiet(context: click.Context, parameter: click.Parameter, quiet: bool) -> None:
    if quiet:
        log.setLevel(logging.WARNING)


quiet_option = click.option(
    "--quiet", "-q", is_flag=True, expose_value=False, callback=_be_quiet, help="Show no progress."
)
output_option = click.option("--output", "-o", metavar="PATH", help="Write here, not to standard output.")
msa_option = click.option("--msa", is_flag=True, help="QUERY is one aligned FASTA, not many queries.")
master_option = click.option(
    "--master",
    metavar="N|ID",
    callback=lambda context, parameter, row: int(row) if row and row.isdecimal() else row,
    help="The alignment row that leads the profile: its number from 1, or its identifier.  [default: 1]",
)
mask_option = click.option(
    "--mask-lower-case", "lower_case_masks", is_flag=True, help="Do not score a query's lower-case letters."
)
columns_option = click.option(
    "--columns", metavar="NAME,NAME", help="The columns of tsv, by BLAST's names; std is the usual twelve."
)


def format_option(*formats: str) -> Callable[[Command], Command]:
    """The command receives `format_name`. The first format is the default."""
    return click.option(
        "--format",
        "format_name",
        type=click.Choice(formats),
        default=formats[0],
        show_default=True,
        help="Layout of the results.",
    )


def batch_options(command: Command) -> Command:
    """The flags of the driver. The command receives `resume`, `scheduler` and `output`."""
    spread = "Spread the work over this Dask scheduler's workers."
    click.option("--scheduler", metavar="ADDRESS", help=spread)(command)
    click.option("--resume", is_flag=True, help="Finish the --output of a run that was stopped.")(command)
    where = "Write here, not to standard output. A folder gets a file for each query."
    return quiet_option(click.option("--output", "-o", metavar="PATH", help=where)(command))


def selection_options(command: Command) -> Command:
    """The flags that `Selection.of` reads."""
    click.option("--no-taxid-expansion", is_flag=True, help="Leave out the descendants of the taxa.")(command)
    for name, (metavar, text) in reversed(SELECTORS.items()):
        click.option(f"--{name.replace('_', '-')}", metavar=metavar, help=text)(command)
    return command


def reading_flags(flags: dict[str, Any]) -> dict[str, Any]:
    """Takes out the flags that say how queries are read."""
    return {name: flags.pop(name) for name in ("msa", "master", "lower_case_masks") if name in flags}
