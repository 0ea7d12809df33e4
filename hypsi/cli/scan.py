"""`hypsi scan`."""

from typing import Any

import click

from hypsi.cli import shared
from hypsi.cli.family_shared import feature_options, feature_settings, jump_options, reworded
from hypsi.core.errors import OptionError
from hypsi.core.keywords import ScanKeywords
from hypsi.core.options import Options
from hypsi.methods.jump.settings import JumpSettings
from hypsi.methods.scan.cutoffs import CUTOFF_NAMES, Cutoffs
from hypsi.methods.scan.method import DEFAULT_EVALUE, METHODS, Scan
from hypsi.reports.columns import TAXON_COLUMNS, chosen_columns
from hypsi.reports.domtbl import DomainTableReport
from hypsi.reports.formats import ANNOTATING_LAYOUTS, LAYOUTS, make_report
from hypsi.reports.html.scan_page import ScanPage
from hypsi.reports.report import Report
from hypsi.reports.views.scan import ScanView
from hypsi.run.driver import Batch, run_batch

_REPORTS: dict[str, type[Report]] = LAYOUTS | {
    "html": ScanPage,
    **ANNOTATING_LAYOUTS,
    "domtbl": DomainTableReport,
}


def _cutoff_options(command: shared.Command) -> shared.Command:
    below = "With a cutoff, also show the families that only hypsi finds, marked as below it."
    click.option("--show-below-cutoff", is_flag=True, help=below)(command)
    for kind, name in reversed(CUTOFF_NAMES.items()):
        text = f"Report what passes each model's {name} cutoff, as hmmscan --cut_{kind} does."
        click.option(f"--cut-{kind}", is_flag=True, help=text)(command)
    return command


def _cutoffs(flags: dict[str, Any]) -> Cutoffs:
    kinds = [kind for kind in CUTOFF_NAMES if flags.pop(f"cut_{kind}")]
    if len(kinds) > 1:
        raise OptionError("give only one of --cut-ga, --cut-tc and --cut-nc")
    return Cutoffs(kinds[0] if kinds else None, flags.pop("show_below_cutoff"))


@reworded("evalue", "Report families up to this E-value.", default=DEFAULT_EVALUE)
@reworded("max_hits", "List at most N families a query. The chain still comes from all.")
@reworded("gap_open", "Cost of opening a gap.  [default: as in search, or in jump]")
@reworded("gap_extend", "Cost of each gap position.  [default: as in search, or in jump]")
@click.command("scan")
@click.argument("query")
@click.argument("library")
@click.option(
    "--method",
    type=click.Choice(METHODS),
    default=METHODS[0],
    show_default=True,
    help="Align to each family's profile, jump among its rows, or model its features.",
)
@shared.search_options(*ScanKeywords.__annotations__)
@click.option("--embeddings", is_flag=True, help="Also compare a language model's readings of both sides.")
@_cutoff_options
@jump_options
@feature_options
@shared.msa_option
@shared.master_option
@shared.mask_option
@shared.format_option(*_REPORTS)
@shared.columns_option
@click.option("--chain-only", is_flag=True, help="In tsv, give only the chain's domains, in order.")
@shared.batch_options
def command(
    library: str, method: str, options: Options, format_name: str, chain_only: bool, **flags: Any
) -> None:
    """Find known families and their order in proteins.

    For each protein in QUERY: the families found, the best one's margin over its rival on the same stretch,
    and the chain of domains, with repeats and circular permutations flagged. A query may also be a family:
    an alignment, a checkpoint or an HMM. Its profile is then aligned to each family's.

    LIBRARY is a file or a folder of checkpoints, PSSMs, HMMs or alignments, or an HH-suite database. It is
    calibrated once, and E-values count its families. With --method features it holds saved feature models,
    or members, aligned or not, in a file for each family.

    \b
    Examples:
      hypsi scan proteins.fa Pfam-A.hmm
      hypsi scan genome.gbk Pfam/ --cut-ga --format summary
      hypsi scan family.a3m pdb70 --embeddings
      hypsi scan proteins.fa alignments/ --method jump --format html -o domains.html
    """
    if chain_only and format_name != "tsv":
        raise OptionError("--chain-only needs --format tsv; the other formats show the chain anyway")
    columns, cutoffs = chosen_columns(flags.pop("columns"), format_name), _cutoffs(flags)
    if taxa := TAXON_COLUMNS.keys() & columns:
        raise OptionError(f"a family has no taxon, so scan has no column {min(taxa)}")
    if cutoffs.kind and cutoffs.shows_below and format_name == "tsv" and "flags" not in columns:
        raise OptionError("in tsv, --show-below-cutoff needs a column for its mark: add --columns std,flags")
    view = ScanView(method, chain_only)
    jumping = JumpSettings(jump_cost=flags.pop("jump_cost"), max_rows=flags.pop("max_rows"))
    batch = Batch(
        method=Scan(
            options,
            method,
            jumping,
            feature_settings(flags),
            flags.pop("with_profile"),
            cutoffs,
            flags.pop("embeddings"),
        ),
        targets=library,
        report=lambda context, first: make_report(_REPORTS[format_name], context, view, columns),
        reading=shared.reading_flags(flags),
        settings={"format": format_name, "chain_only": chain_only, "columns": columns},
        **flags,
    )
    run_batch(batch)
