"""`hypsi psiblast`."""

from typing import Any

import click

from hypsi.compat.psiblast.flags import FLAGS, PsiblastCommand, check_flags


@click.command(
    "psiblast",
    cls=PsiblastCommand,
    params=FLAGS,
    context_settings={"help_option_names": ["-h", "-help", "--help"]},
)
def command(**flags: Any) -> None:
    """Search with psiblast's own flags, meanings and defaults.

    Any other flag is refused by name, or ignored with a warning if it cannot change the answer.

    \b
    Example:
      hypsi psiblast -query query.fa -db swissprot -num_iterations 3 -outfmt 6
    """
    check_flags(flags)
    # Imported here so that -help does not wait for the search engine.
    from hypsi.compat.psiblast.method import run_psiblast

    run_psiblast(flags)
