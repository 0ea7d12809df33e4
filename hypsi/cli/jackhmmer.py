"""`hypsi jackhmmer`."""

from typing import Any

import click

from hypsi.compat.jackhmmer.flags import FLAGS, JackhmmerCommand, check_flags


@click.command("jackhmmer", cls=JackhmmerCommand, params=FLAGS)
@click.pass_context
def command(context: click.Context, **flags: Any) -> None:
    """Search with jackhmmer's own flags, meanings and reports.

    Flags that cannot change the answer, such as --F2 and --seed, are accepted. Others are refused by name.
    A current copy of SEQDB by `hypsi makedb` is searched in its place.

    \b
    Example:
      hypsi jackhmmer -N 1 -A hits.sto -o /dev/null query.fa uniref90.fa
    """
    check_flags(context)
    # Imported here so that -h does not wait for the search engine.
    from hypsi.compat.jackhmmer.method import run_jackhmmer

    run_jackhmmer(flags)
