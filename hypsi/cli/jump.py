"""`hypsi jump`."""

from typing import Any

import click

from hypsi.cli import shared
from hypsi.cli.family_shared import jump_options, reworded
from hypsi.core.keywords import JumpKeywords
from hypsi.core.options import Options
from hypsi.methods.jump.method import Jump
from hypsi.methods.jump.settings import JUMP_GAP_EXTEND, JUMP_GAP_OPEN, JumpSettings
from hypsi.reports.formats import LAYOUTS
from hypsi.reports.html.jump_page import JumpPage
from hypsi.reports.views.jump import JumpView
from hypsi.run.driver import Batch, run_batch

_REPORTS = LAYOUTS | {"html": JumpPage}


@reworded("gap_open", f"Cost of opening a gap.  [default: {JUMP_GAP_OPEN:g}]")
@reworded("gap_extend", f"Cost of each gap position.  [default: {JUMP_GAP_EXTEND:g}]")
@click.command("jump")
@click.argument("alignment")
@click.argument("database")
@jump_options
@shared.search_options(*JumpKeywords.__annotations__)
@shared.master_option
@click.option("--msa", is_flag=True, expose_value=False, hidden=True)
@shared.format_option(*_REPORTS)
@shared.batch_options
def command(alignment: str, database: str, options: Options, format_name: str, **flags: Any) -> None:
    """Search with the rows of an alignment, by jumping alignment.

    Each target is aligned to one row at a time, and pays --jump-cost to change row. --format pairwise shows
    which row each stretch follows.

    ALIGNMENT is Stockholm, Clustal, aligned FASTA, A2M or A3M, or a checkpoint that holds its alignment.
    DATABASE is anything that search takes.

    \b
    Example:
      hypsi jump family.sto swissprot.fa --format pairwise
    """
    batch = Batch(
        method=Jump(options, JumpSettings(jump_cost=flags.pop("jump_cost"), max_rows=flags.pop("max_rows"))),
        query=alignment,
        targets=database,
        report=lambda context, first: _REPORTS[format_name](context, JumpView()),
        reading=shared.reading_flags(flags) | {"msa": True},
        settings={"format": format_name},
        **flags,
    )
    run_batch(batch)
