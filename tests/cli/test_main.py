import errno
import logging
import os
import subprocess
import sys

import click
import pytest

from hypsi.cli import makedb
from hypsi.cli.main import COMMANDS, main
from hypsi.cli.shared import quiet_option
from hypsi.core.errors import HypsiError, InputError, OptionError, warn
from hypsi.core.version import __version__


@pytest.fixture
def run_body(run, monkeypatch):
    """Runs a function as the body of a subcommand."""
    monkeypatch.delenv("HYPSI_DEBUG", raising=False)

    def invoke(body, *flags):
        monkeypatch.setattr(makedb, "command", click.command("makedb")(quiet_option(lambda: body())))
        return run("makedb", *flags)

    return invoke


def raising(error):
    def body():
        raise error

    return body


def test_the_module_runs_as_the_command():
    done = subprocess.run([sys.executable, "-m", "hypsi", "--version"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, f"hypsi {__version__}\n")


@pytest.mark.parametrize("name", COMMANDS)
def test_every_listed_command_has_help(run, name):
    assert f"  {name} " in run("--help").stdout
    assert run(name, "--help").stdout.startswith(f"Usage: hypsi {name} ")


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (InputError("no good", "q.fa", 3), 1, "q.fa, line 3: no good"),
        (InputError("no good", "two\nlines\x1b[2J\udcff.fa"), 1, r"two\nlines\x1b[2J\udcff.fa"),
        (HypsiError("cannot write"), 1, "cannot write"),
        (OptionError("impossible"), 2, "impossible"),
        (MemoryError(), 1, "out of memory"),
        (OSError(errno.ENOSPC, "No space left on device", "big"), 1, "big: No space left"),
        (RuntimeError("can't start new thread"), 1, "--threads"),
        (KeyboardInterrupt(), 130, "interrupted"),
        (ZeroDivisionError("oops"), 70, "HYPSI_DEBUG=1"),
    ],
)
def test_a_failure_is_one_line_and_a_status(run_body, error, status, words):
    result = run_body(raising(error))
    assert (result.exit_code, result.stdout) == (status, "")
    [line] = result.stderr.splitlines()
    assert line.startswith("error: ")
    assert words in line


def test_debugging_lets_the_traceback_through(run_body, monkeypatch):
    monkeypatch.setenv("HYPSI_DEBUG", "1")
    with pytest.raises(ZeroDivisionError):
        run_body(raising(ZeroDivisionError()))


@pytest.mark.parametrize("arguments", [["serch"], ["--nope"], ["makedb"], ["makedb", "a", "b", "c"]])
def test_bad_usage_is_one_line_that_points_to_help(run, arguments):
    result = run(*arguments)
    [line] = result.stderr.splitlines()
    assert result.exit_code == 2
    assert line.endswith("--help')")


def test_quiet_hides_notices_but_not_warnings(run_body):
    def body():
        logging.getLogger("hypsi").info("compiling")
        for _ in range(2):
            warn("odd record")

    assert run_body(body, "--quiet").stderr == "warning: odd record\n"
    assert run_body(body).stderr == "compiling\nwarning: odd record\n"


def test_blas_runs_on_one_thread():
    program = """
import atexit, threadpoolctl
atexit.register(lambda: print({pool["num_threads"] for pool in threadpoolctl.threadpool_info()}))
from hypsi.cli.main import main
main(["search", "--help"])
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "8"}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == "{1}"


def test_each_option_is_explained():
    context = click.Context(main)
    for name in ("search", "makedb"):
        options = [p for p in main.get_command(context, name).params if isinstance(p, click.Option)]
        assert options
        assert [option.name for option in options if not option.help] == []
