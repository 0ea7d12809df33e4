"""hypsi compare-gaps: position-specific against uniform gap costs."""

import functools
from typing import Any

import click
from click.core import ParameterSource

from hypsi.assess.assessment import Assessment
from hypsi.assess.gap_comparison import CompareGaps
from hypsi.assess.gap_report import FORMATS, GapReport
from hypsi.assess.labels import read_labels
from hypsi.cli import shared
from hypsi.cli.assess_options import check_paths, plot_option, sampling_options
from hypsi.core.errors import InputError
from hypsi.core.options import Options
from hypsi.reports.report import View
from hypsi.run.driver import Batch, run_batch
from hypsi.run.outputs import names_folder


@click.command("compare-gaps")
@click.argument("query")
@click.argument("database")
@click.option(
    "--mode",
    type=click.Choice(("fixed", "iterated")),
    default="fixed",
    show_default=True,
    help="Compare on one profile, which isolates the gap costs, or on two whole iterations.",
)
@click.option("--labels", "labelled", metavar="FILE", help="Known labels, as for assess: also compare ROC.")
@shared.search_options(without=("gap_costs", "embeddings", "embedding_candidates"))
@shared.msa_option
@shared.master_option
@shared.mask_option
@sampling_options
@shared.format_option(*FORMATS)
@shared.batch_options
@plot_option
def command(
    database: str, mode: str, labelled: str | None, options: Options, format_name: str, **flags: Any
) -> None:
    """Search with position-specific and with uniform gap costs, and show what changes.

    In the fixed mode, a sequence is first iterated to a profile. A profile or an alignment is taken as it
    is, unless --iterations is given.
    """
    plot, sampling = flags.pop("plot"), {name: flags.pop(name) for name in ("pooled", "samples", "seed")}
    check_paths(
        [flags["query"], database, labelled], None if names_folder(flags["output"]) else flags["output"], plot
    )
    labels = read_labels(labelled) if labelled is not None else None
    assess = None if labels is None else functools.partial(Assessment, labels, **sampling)
    rounds_given = click.get_current_context().get_parameter_source("iterations") != ParameterSource.DEFAULT

    def check(names: list[str]) -> None:
        if labels is not None and labels.by_id.keys().isdisjoint(names):
            raise InputError(f"no query has a label here; the first is {names[0]}", labelled)

    batch = Batch(
        method=CompareGaps(options, mode == "fixed", rounds_given),
        targets=database,
        report=lambda context, first: GapReport(context, View(), format_name, mode == "fixed", assess, plot),
        reading=shared.reading_flags(flags),
        check=check,
        **flags,
    )
    run_batch(batch)
