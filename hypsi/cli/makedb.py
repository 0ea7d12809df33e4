"""`hypsi makedb`."""

import click

from hypsi.cli.shared import quiet_option
from hypsi.core.errors import OptionError
from hypsi.run.console import log
from hypsi.run.outputs import check_outputs, is_stream


@click.command("makedb")
@click.argument("source", metavar="INPUT")
@click.argument("output")
@quiet_option
def command(source: str, output: str) -> None:
    """Pack a database once, for memory-mapped searches.

    INPUT is protein FASTA, compressed or not, a BLAST database, or - for standard input. OUTPUT is one
    file, which any command takes as its DATABASE.
    """
    from hypsi.db.packing import pack

    if is_stream(output):
        raise OptionError("a packed database must be written to a file")
    check_outputs([output], [source])
    sequences, residues = pack(source, output)
    log.info("%s: %s sequences, %s residues", output, f"{sequences:,}", f"{residues:,}")
