"""`hypsi makedb`."""

import click

from hypsi.cli.shared import quiet_option
from hypsi.core.errors import OptionError
from hypsi.io.source import open_binary
from hypsi.run.console import log, progress_bar
from hypsi.run.outputs import check_outputs, is_stream


@click.command("makedb")
@click.argument("source", metavar="INPUT")
@click.argument("output")
@click.option(
    "--cluster", is_flag=True, help="Group close relatives, so that searches filter one of each first."
)
@click.option("--cluster-table", metavar="FILE", help="Take the groups from a table of MMseqs2 or DIAMOND.")
@click.option("--word-index", is_flag=True, help="Store the index that makes --seeding words the fast mode.")
@quiet_option
def command(source: str, output: str, cluster: bool, cluster_table: str | None, word_index: bool) -> None:
    """Pack a database once, for faster searches.

    INPUT is protein FASTA, compressed or not, a packed or BLAST database, or - for standard input. OUTPUT is
    one file, which any command takes as its DATABASE.
    """
    from hypsi.db.packing import pack

    if is_stream(output):
        raise OptionError("a packed database must be written to a file")
    if source == cluster_table == "-":
        raise OptionError("the sequences and the cluster table cannot both be standard input")
    check_outputs([output], [source, cluster_table])
    if not is_stream(cluster_table):
        open_binary(cluster_table or "").close()  # A wrong name shows now, and not after the packing.
    with progress_bar("packing") as progress:
        size, filtered = pack(
            source,
            output,
            cluster=cluster,
            cluster_table=cluster_table,
            word_index=word_index,
            progress=progress,
        )
    log.info("%s: %s sequences, %s residues", output, f"{size.sequences:,}", f"{size.residues:,}")
    if cluster or cluster_table is not None:
        share = f"{filtered.residues / size.residues:.0%}"
        log.info("%s representatives hold %s of the residues", f"{filtered.sequences:,}", share)
