"""The `hypsi` command: finds the subcommand, and turns every failure into one line and an exit status."""

import atexit
import contextlib
import functools
import gc
import importlib
import os
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any, NoReturn

import click

from hypsi.core.errors import HypsiError, OptionError
from hypsi.core.version import __version__
from hypsi.run.console import messages_on_stderr, print_line

# Command NAME is `command` in hypsi/cli/NAME.py. The summaries are here so that --help loads none of them.
COMMANDS = {
    "search": "Find the relatives of proteins, alignments or profiles in a database.",
    "makedb": "Pack a database once, for memory-mapped searches.",
    "profile": "Build, convert, show and plot profiles.",
    "psiblast": "Search with psiblast's own flags.",
    "jackhmmer": "Search with jackhmmer's own flags.",
    "assess": "Measure hit tables against known labels.",
    "compare-gaps": "Compare position-specific with uniform gap costs.",
    "jump": "Search with the rows of an alignment, by jumping alignment.",
    "scan": "Find known families and their order in proteins.",
    "features": "Search with a model of a family's chemistry.",
    "tile": "Explain proteins as chains of elements from known structures.",
}
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS")
# Python's own default is at most 2,000.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
# Beyond 0, 1 and 2: EX_SOFTWARE of sysexits.h, and what a shell reports for death by SIGINT and SIGPIPE.
_DEFECT, _INTERRUPTED, _PIPE_CLOSED = 70, 130, 141


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return importlib.import_module(f"hypsi.cli.{cmd_name.replace('-', '_')}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        # click would answer these two in its own way, with status 1.
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            raise click.Abort from None
        except BrokenPipeError:
            _discard_stdout()
            return _PIPE_CLOSED

    def main(self, *args: Any, **kwargs: Any) -> NoReturn:
        _set_up_process()
        kwargs["standalone_mode"] = False
        status: int | None
        try:
            with messages_on_stderr(), _terminate_like_ctrl_c():
                status = super().main(*args, **kwargs)
                if sys.stdout is not None:
                    sys.stdout.flush()
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            status = error.exit_code
        except Exception as error:
            if os.environ.get("HYPSI_DEBUG"):
                raise
            if isinstance(error, OSError | HypsiError):
                _flush_or_discard_stdout()
            message, status = _explain(error)
            print_line(f"error: {message}")
        sys.exit(status)


@functools.cache
def _set_up_process() -> None:
    # hypsi's own threads fill the cores. BLAS reads these when numpy loads, which a subcommand does.
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
    if os.environ.pop("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        print_line("warning: NUMBA_DISABLE_JIT is ignored, since hypsi's kernels exist only as compiled code")
    # Collecting among numba's many lasting objects, during import and at exit, slows a small search.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def _explain(error: Exception) -> tuple[str, int]:
    match error:
        case click.UsageError(ctx=click.Context(command_path=command)):
            return f"{' '.join(error.format_message().split())} (see '{command} --help')", 2
        case click.ClickException():
            return error.format_message(), error.exit_code
        case click.Abort():
            return "interrupted", _INTERRUPTED
        case HypsiError():
            return str(error), 2 if isinstance(error, OptionError) else 1
        case MemoryError():
            return "out of memory; fewer --threads or a database packed by 'hypsi makedb' need less", 1
        case RuntimeError() if "start new thread" in str(error):
            return "the system allows no more threads or memory; try fewer --threads", 1
        case OSError():
            place = "" if error.filename is None else f"{error.filename}: "
            return f"{place}{error.strerror or error}", 1
    return f"a defect in hypsi ({type(error).__name__}: {error}); HYPSI_DEBUG=1 shows where", _DEFECT


@contextlib.contextmanager
def _terminate_like_ctrl_c() -> Iterator[None]:
    """Batch systems stop a job with SIGTERM, and unfinished files should be tidied then too."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _flush_or_discard_stdout() -> None:
    try:
        sys.stdout.flush()
    except (AttributeError, OSError):
        _discard_stdout()


def _discard_stdout() -> None:
    """Python flushes standard output as it exits, and would report the same failure again."""
    with contextlib.suppress(AttributeError, OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())


@click.group("hypsi", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="hypsi %(version)s")
def main() -> None:
    """Find a protein's remote relatives by iterated hybrid alignment.

    Start with: hypsi search QUERY DATABASE
    """


def standalone(name: str) -> NoReturn:
    """One command as an executable of its own, for pipelines that take one path."""
    main.main([name, *sys.argv[1:]], prog_name="hypsi")


def psiblast() -> NoReturn:
    standalone("psiblast")


def jackhmmer() -> NoReturn:
    standalone("jackhmmer")
