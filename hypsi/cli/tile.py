"""`hypsi tile`."""

from typing import Any

import click

from hypsi.cli import shared
from hypsi.cli.family_shared import reworded
from hypsi.core.errors import OptionError
from hypsi.core.keywords import TileKeywords
from hypsi.core.options import Options
from hypsi.methods.tile.method import Tiling
from hypsi.methods.tile.tuning import CANDIDATES
from hypsi.reports.formats import LAYOUTS
from hypsi.reports.html.tile_page import TilePage
from hypsi.reports.views.tile import TileView
from hypsi.run.driver import Batch, run_batch

_REPORTS = LAYOUTS | {"html": TilePage}


@reworded("evalue", "Take tiles from structures up to this E-value.")
@reworded("max_hits", f"Chain the best N structures on each part of a query.  [default: {CANDIDATES}]")
@click.command("tile")
@click.argument("query")
@click.argument("structures")
@click.option(
    "--secondary-structure", metavar="FILE", help="For STRUCTURES in FASTA: H, E or C for each residue."
)
@shared.search_options(*TileKeywords.__annotations__)
@shared.mask_option
@shared.format_option(*_REPORTS)
@shared.batch_options
def command(
    structures: str, secondary_structure: str | None, options: Options, format_name: str, **flags: Any
) -> None:
    """Explain proteins as chains of elements from known structures.

    For each protein in QUERY: the helices, strands and coils that tile it, their sources, repeats and
    circular permutations, and a vote of helix, strand or coil for each residue.

    STRUCTURES is a PDB or mmCIF file or a folder of them, the PDB's ss.txt, or FASTA with
    --secondary-structure. It is read once, and cached.

    \b
    Examples:
      hypsi tile proteins.fa models/ --format html -o tiles.html
      hypsi tile proteins.fa domains.fa --secondary-structure domains.ss
    """
    if secondary_structure == "-" and (flags["scheduler"] or "-" in (structures, flags["query"])):
        raise OptionError("--secondary-structure needs a file, with --scheduler or another standard input")
    batch = Batch(
        method=Tiling(options, secondary_structure),
        targets=structures,
        report=lambda context, first: _REPORTS[format_name](context, TileView()),
        reading=shared.reading_flags(flags),
        settings={"format": format_name},
        **flags,
    )
    run_batch(batch)
