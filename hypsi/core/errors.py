"""What hypsi raises and warns with."""

import contextlib
import os
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

_held: ContextVar[list[str] | None] = ContextVar("held warnings", default=None)


class HypsiError(Exception):
    """A failure that the user can mend. Its message is one line."""


class InputError(HypsiError, ValueError):
    """A file or sequence that cannot be used. The command line exits with status 1."""

    def __init__(
        self, cause: str, path: str | os.PathLike[str] | None = None, line: int | None = None
    ) -> None:
        place = [os.fspath(path)] if path is not None else []
        place += [f"line {line}"] if line is not None else []
        super().__init__(f"{', '.join(place)}: {cause}" if place else cause)


class OptionError(HypsiError, ValueError):
    """An impossible option. The command line exits with status 2."""


class HypsiWarning(UserWarning):
    """Something that the user should know, and that does not stop the work."""


def warn(message: str) -> None:
    if (held := _held.get()) is None:
        warnings.warn(message, HypsiWarning, stacklevel=2)
    else:
        held.append(message)


@contextlib.contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collects what `warn` is told, here and in the threads of `ordered_map`. Other threads go on warning."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)
