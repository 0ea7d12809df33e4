"""A batch's output file, which can be finished after a kill.

Results grow in OUTPUT.partial, and become OUTPUT when complete. OUTPUT.journal has a line of JSON
that identifies the run, then the size and CRC-32 of each query's text. A resumed run keeps the queries whose
bytes still match, so neither file has to reach the disk before the other.
"""

import contextlib
import itertools
import json
import os
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, BinaryIO

from hypsi.core.atomic import whole_file
from hypsi.core.errors import HypsiError, InputError, warn

_FORMAT = "hypsi journal 2"


def working_files(path: str) -> tuple[str, str]:
    """The partial output and its journal."""
    real = os.path.realpath(path)
    return f"{real}.partial", f"{real}.journal"


class ResumableOutput:
    """`finished` is the number of queries whose text is safely written."""

    def __init__(self, path: str, results: BinaryIO, journal: BinaryIO) -> None:
        self._path, self._results, self._journal = path, results, journal
        self.finished = 0

    def append(self, text: str) -> None:
        """Write one query's text."""
        data = text.encode("utf-8", "replace")
        with _writing(self._path):
            self._results.write(data)
            self._results.flush()
            self._journal.write(b"%d %d\n" % (len(data), zlib.crc32(data)))
            self._journal.flush()
        self.finished += 1

    def texts(self) -> Iterator[str]:
        self._journal.seek(0)
        self._results.seek(0)
        for line in itertools.islice(self._journal, 1, None):
            yield self._results.read(int(line.split()[0])).decode()

    def start(self, run: dict[str, Any], resume: bool) -> None:
        header = self._journal.readline()
        if resume and header.endswith(b"\n"):
            self._refuse_another_run(header, run)
            self._keep_intact_queries()
            return
        if self._journal.readline():
            warn(f"{self._path}: an unfinished run is started again; --resume would have kept its results")
        for stream in (self._journal, self._results):
            stream.seek(0)
            stream.truncate()
        self._journal.write(json.dumps({"format": _FORMAT} | run).encode() + b"\n")
        self._journal.flush()

    def _refuse_another_run(self, header: bytes, run: dict[str, Any]) -> None:
        try:
            before = json.loads(header)
        except ValueError:
            before = None
        if not isinstance(before, dict) or before.get("format") != _FORMAT:
            raise InputError("cannot resume: its journal is damaged; leave out --resume", self._path)
        changed = [name for name, value in run.items() if before.get(name) != value]
        if changed:
            raise InputError(
                f"cannot resume: {', '.join(changed)} changed; leave out --resume to start again", self._path
            )

    def _keep_intact_queries(self) -> None:
        size_on_disk = os.fstat(self._results.fileno()).st_size
        results_end, journal_end = 0, self._journal.tell()
        while (line := self._journal.readline(64)).endswith(b"\n"):
            size, _, checksum = line.strip().partition(b" ")
            if not size.isdigit() or results_end + int(size) > size_on_disk:
                break
            if checksum != b"%d" % zlib.crc32(self._results.read(int(size))):
                break
            results_end, journal_end = self._results.tell(), self._journal.tell()
            self.finished += 1
        for stream, end in ((self._results, results_end), (self._journal, journal_end)):
            stream.seek(end)
            stream.truncate()


@contextlib.contextmanager
def resumable_output(
    path: str, run: dict[str, Any], document: Callable[[Iterable[str]], Iterable[str]] = iter, *, resume: bool
) -> Iterator[ResumableOutput]:
    """`run` holds, as JSON values, all that decides the output's bytes. Its keys appear in messages."""
    partial, journal_path = working_files(path)
    with _open(journal_path, path) as journal:
        _lock(journal, path)
        with _open(partial, path) as results:
            output = ResumableOutput(path, results, journal)
            with _writing(path):
                output.start(run, resume)
            try:
                yield output
            except BaseException:
                if not output.finished:
                    os.unlink(partial)
                    os.unlink(journal_path)
                raise
            with whole_file(path) as stream:
                stream.writelines(piece.encode("utf-8", "replace") for piece in document(output.texts()))
            with _writing(path):
                os.unlink(partial)
                os.unlink(journal_path)


@contextlib.contextmanager
def _writing(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise HypsiError(f"{path}: cannot write: {error.strerror or error}") from error


@contextlib.contextmanager
def _open(name: str, path: str) -> Iterator[BinaryIO]:
    with _writing(path):
        stream = os.fdopen(os.open(name, os.O_RDWR | os.O_CREAT, 0o666), "r+b")
    try:
        yield stream
    finally:
        # Every write is flushed, so closing can only repeat a failure that is already on its way out.
        with contextlib.suppress(OSError):
            stream.close()


def _lock(journal: BinaryIO, path: str) -> None:
    if sys.platform == "win32":
        return
    import fcntl

    try:
        fcntl.flock(journal, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise HypsiError(f"{path}: another run is writing it") from None
    except OSError:
        pass  # Some network file systems have no locks.
