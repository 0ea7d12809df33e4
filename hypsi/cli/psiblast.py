"""`hypsi psiblast`."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

import click

from hypsi.compat.psiblast.flags import FLAGS, PsiblastCommand, check_flags
from hypsi.core.errors import HypsiError
from hypsi.core.selectors import SELECTORS
from hypsi.db.blast.search_path import configured_folders
from hypsi.run.console import print_line
from hypsi.run.outputs import check_outputs

_INPUTS = (
    "query",
    "in_msa",
    "in_pssm",
    "db",
    "subject",
    "conffile",
    *(name for name in SELECTORS if name.endswith("list")),
)


@click.command(
    "psiblast",
    cls=PsiblastCommand,
    params=FLAGS,
    context_settings={"help_option_names": ["-h", "-help", "-help-full", "--help"]},
)
def command(**flags: Any) -> None:
    """Search with psiblast's own flags, meanings and defaults.

    Any other flag is refused by name, or ignored with a warning if it cannot change the answer. HYPSI_PRIOR,
    HYPSI_MODEL, HYPSI_DEVICE, HYPSI_SCHEDULER and HYPSI_RESUME set hypsi's own options.

    \b
    Example:
      hypsi psiblast -query query.fa -db swissprot -num_iterations 3 -outfmt 6
    """
    with _logged(flags), _configured(flags["conffile"]):
        check_flags(flags)
        # Imported here so that -help does not wait for the search engine.
        from hypsi.compat.psiblast.run import run_psiblast

        run_psiblast(flags)


@contextlib.contextmanager
def _logged(flags: dict[str, Any]) -> Iterator[None]:
    """With -logfile, messages go there. An error is on standard error too."""
    saved = [flags[name] for name in ("out", "out_pssm", "out_ascii_pssm")]
    check_outputs(
        [path for path in saved if path and os.path.isfile(path)], files=filter(None, [flags["conffile"]])
    )
    if flags["logfile"] in (None, "-"):
        yield
        return
    check_outputs([flags["logfile"], flags["out"]], [flags[name] for name in _INPUTS])
    with open(flags["logfile"], "a", encoding="utf-8") as stream, contextlib.redirect_stderr(stream):
        try:
            yield
        except HypsiError as error:
            print_line(f"error: {error}")
            raise


@contextlib.contextmanager
def _configured(path: str | None) -> Iterator[None]:
    before = os.environ.get("BLASTDB", "")
    if path is None:
        yield
        return
    os.environ["BLASTDB"] = os.pathsep.join([before, *configured_folders(path)])
    try:
        yield
    finally:
        os.environ["BLASTDB"] = before
