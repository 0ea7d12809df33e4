"""Standard error: notices, warnings and the progress bar."""

import contextlib
import functools
import logging
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import click

from hypsi.core.errors import HypsiWarning

log = logging.getLogger("hypsi")

_CLEAR_LINE = "\r\x1b[K"
_BAR_STEPS = 1000
_drawing = threading.RLock()


def on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def print_line(message: str) -> None:
    """One line, whatever a file name or header in it holds. A closed standard error stops no search."""
    text = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in message)
    with _drawing, contextlib.suppress(AttributeError, OSError):
        sys.stderr.write(f"{_CLEAR_LINE if on_terminal() else ''}{text}\n")
        sys.stderr.flush()


class _Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print_line(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


def _show_warning(shown: set[str], message: Warning | str, *_where: Any, **_named: Any) -> None:
    # Python's own memory of warnings is by their place in the code, and any import may clear it.
    if str(message) not in shown:
        shown.add(str(message))
        log.warning("%s", message)


@contextlib.contextmanager
def messages_on_stderr() -> Iterator[None]:
    """Show what the logger "hypsi" says at INFO and above, and each distinct warning once."""
    handler, level = _Lines(), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", HypsiWarning)
            warnings.showwarning = functools.partial(_show_warning, set())
            yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """A function that any thread may call with the fraction done. It draws only on a terminal."""
    if not (on_terminal() and log.isEnabledFor(logging.INFO)):
        yield lambda fraction: None
        return
    bar = click.progressbar(length=_BAR_STEPS, label=label, file=sys.stderr, width=24)

    def show(fraction: float) -> None:
        with _drawing, contextlib.suppress(OSError):
            bar.update(max(0, round(fraction * _BAR_STEPS) - bar.pos))

    try:
        bar.render_progress()
        yield show
    finally:
        with _drawing, contextlib.suppress(OSError):
            sys.stderr.write(_CLEAR_LINE + "\x1b[?25h")
            sys.stderr.flush()
