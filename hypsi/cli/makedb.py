"""`hypsi makedb`."""

from typing import Any

import click

from hypsi.cli.family_shared import reworded
from hypsi.cli.shared import quiet_option, search_options
from hypsi.core.keywords import TranslationKeywords
from hypsi.core.options import DEFAULT_MODEL
from hypsi.run.console import progress_bar
from hypsi.run.makedb import Packing, make_database


@reworded("model", f"The language model, or a folder that holds it.  [default: {DEFAULT_MODEL}]")
@reworded("threads", "Threads for that model.  [default: every core; on a worker, 1]")
@click.command("makedb")
@click.argument("source", metavar="INPUT")
@click.argument("output")
@click.option(
    "--cluster", is_flag=True, help="Group close relatives, so that searches filter one of each first."
)
@click.option("--cluster-table", metavar="FILE", help="Take the groups from a table of MMseqs2 or DIAMOND.")
@click.option("--word-index", is_flag=True, help="Store the index that makes --seeding words the fast mode.")
@click.option(
    "--embeddings",
    is_flag=True,
    help="Store a language model's reading of each sequence, or representative, for search --embeddings.",
)
@search_options("model", "device", "threads", *TranslationKeywords.__annotations__)
@click.option(
    "--reuse", metavar="DATABASE", multiple=True, help="Copy the embeddings of sequences that it has too."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run the model on this Dask scheduler's workers.")
@quiet_option
def command(source: str, output: str, **flags: Any) -> None:
    """Pack a database once, for faster searches.

    INPUT is protein FASTA, compressed or not, a packed or BLAST database, or - for standard input. OUTPUT is
    one file, which any command takes as its DATABASE. With --translate, INPUT is DNA or RNA, as FASTA,
    GenBank or EMBL.

    --embeddings can take hours. If the run is stopped, the same command goes on from there. If OUTPUT exists,
    only new and changed sequences are read.
    """
    with progress_bar("packing") as progress:
        make_database(source, output, Packing(**flags), progress)
