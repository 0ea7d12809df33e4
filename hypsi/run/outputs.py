"""Where results go: standard output or whole files, checked before any work."""

import contextlib
import os
import stat
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator

from hypsi.core.atomic import whole_file
from hypsi.core.errors import HypsiError, OptionError
from hypsi.io.source import AnyPath

STANDARD_OUTPUT = ("-", "/dev/stdout")


def names_folder(path: str | None) -> bool:
    return path is not None and (path.endswith(os.sep) or os.path.isdir(path))


def _encoded(text: str | bytes) -> bytes:
    return text.encode("utf-8", "replace") if isinstance(text, str) else text


@contextlib.contextmanager
def open_output(path: AnyPath | None) -> Iterator[Callable[[str | bytes], None]]:
    """A function that writes UTF-8: to standard output for None or "-", or else to a file, kept if whole."""
    if path is None or path in STANDARD_OUTPUT:
        yield _write_stdout
        return
    with whole_file(path) as stream:

        def write(text: str | bytes) -> None:
            stream.write(_encoded(text))
            stream.flush()

        yield write


def _write_stdout(text: str | bytes) -> None:
    if sys.stdout is None:
        raise HypsiError("standard output is closed")
    unwritten = memoryview(_encoded(text))
    try:
        # Under PYTHONUNBUFFERED this is a raw file, which may take only a part.
        while unwritten:
            unwritten = unwritten[sys.stdout.buffer.write(unwritten) :]
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise HypsiError(f"standard output: cannot write: {error.strerror}") from error


def check_outputs(
    outputs: Iterable[AnyPath | None], inputs: Iterable[AnyPath | None] = (), files: Iterable[str] = ()
) -> None:
    """Refuse, before any work, outputs that cannot be written, that coincide, or that are also read.

    `inputs` are as the user named them, and `files` are known to be single files.
    """
    paths = [os.fspath(path) for path in outputs if path is not None and path != "-"]
    read = set()
    if any(map(os.path.isfile, paths)):
        behind = [path for name in inputs if name is not None for path in _files_behind(name)]
        read = set(map(_identity, [*behind, *files])) - {None}
    written, folders = set(), set()
    for path in paths:
        if not path:
            raise OptionError("an output's path is empty")
        if names_folder(path):
            raise HypsiError(f"{path}: cannot write: it names a folder")
        if os.path.exists(path) and not os.access(path, os.W_OK):
            raise HypsiError(f"{path}: cannot write: Permission denied")
        if is_stream(path):
            continue
        real = os.path.realpath(path)
        if _identity(path) in read:
            raise OptionError(f"{path} is an input, and writing to it would destroy it")
        if real in written:
            raise OptionError(f"{path} is named for two outputs")
        written.add(real)
        try:
            with contextlib.suppress(FileNotFoundError):
                os.stat(path)
            if os.path.dirname(real) not in folders:
                tempfile.TemporaryFile(dir=os.path.dirname(real)).close()
                folders.add(os.path.dirname(real))
        except OSError as error:
            raise HypsiError(f"{path}: cannot write: {error.strerror}") from error


def is_stream(path: AnyPath | None) -> bool:
    """Whether `path` is standard input or output, a pipe or a device."""
    if path is None or path in ("-", "/dev/stdin", "/dev/stdout", "/dev/stderr"):
        return True
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def is_null(path: AnyPath | None) -> bool:
    """Whether what is written there is thrown away."""
    return path is not None and os.path.realpath(path) == os.devnull and path not in STANDARD_OUTPUT


def _files_behind(name: AnyPath) -> list[AnyPath | int]:
    """Any input may be the name of a BLAST database."""
    from hypsi.db.blast.file_names import files_of, taxonomy_files

    if name == "-":
        return [0]
    blast = files_of(os.fspath(name))
    return [name, *blast, *(taxonomy_files() if blast else ())]


def _identity(path: AnyPath | int) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
