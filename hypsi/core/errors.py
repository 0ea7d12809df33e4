"""What hypsi raises and warns with."""

import os
import warnings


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
    warnings.warn(message, HypsiWarning, stacklevel=2)
