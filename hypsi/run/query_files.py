"""The files that are saved for each query: checkpoints, PSSMs, models and alignments."""

import contextlib
import functools
import itertools
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from hypsi.core.errors import HypsiError, OptionError
from hypsi.io.alignments.writers import SUFFIXES, Rows, kind_for_path, msa_lines
from hypsi.io.profiles.kinds import KINDS, profile_bytes
from hypsi.methods.iterate.result import Result
from hypsi.profile.model import seed_rows
from hypsi.run.job import Contents, Saved
from hypsi.run.outputs import check_outputs, is_null, is_stream, names_folder, open_output

# File systems allow 255 bytes, and a counter and a suffix must fit too.
_LONGEST_NAME = 120
_PIECE_BYTES = 1 << 20


def distinct_names(identifiers: Iterable[str]) -> Iterator[str]:
    """A harmless file name for each identifier. They differ even where the file system ignores case."""
    next_counter: dict[str, int] = {}
    for identifier in identifiers:
        stem = re.sub(r"[^A-Za-z0-9_.-]|^[.-]|\.(?=\.)|\.$", "_", identifier[:_LONGEST_NAME]) or "query"
        name = stem
        while name.lower() in next_counter:
            name = f"{stem}-{next_counter[stem.lower()]}"
            next_counter[stem.lower()] += 1
        next_counter[name.lower()] = 2
        yield name


def saved_profile(path: str, kind: str) -> Saved:
    """`kind` is a format of profiles. A checkpoint is saved after every round."""
    return Saved(path, KINDS[kind], functools.partial(_profile, kind), interim=kind == "checkpoint")


def saved_alignment(path: str, most_rows: int | None = None, thinned: bool = False) -> Saved:
    """The query's rows, and then every included hit, best first; or else the profile's `thinned` rows."""
    kind = kind_for_path(path)
    return Saved(path, SUFFIXES[kind], functools.partial(_alignment, kind, most_rows, thinned))


def _profile(kind: str, result: Result) -> Contents:
    # Lazily, since a checkpoint that its last round has saved is not written again.
    return {"": map(profile_bytes, [result.profile], [kind])}


def _alignment(kind: str, most_rows: int | None, thinned: bool, result: Result) -> Contents:
    profile, included = result.profile, None if thinned else result._included
    msa = profile.msa if included is None and profile.msa else seed_rows(profile)[0]

    def read() -> Iterator[tuple[str, str]]:
        rows = itertools.chain(
            zip(msa.headers, msa.rows, strict=True), *(part.rows() for part in included or ())
        )
        return itertools.islice(rows, most_rows)

    return {"": Streamed(lambda: msa_lines(Rows(msa.name, msa.width, read, result.profile.accession), kind))}


@dataclass(frozen=True)
class Streamed:
    """A file's text, made as it is written. A worker sends it whole."""

    lines: Callable[[], Iterable[str]]

    def __iter__(self) -> Iterator[bytes]:
        piece = bytearray()
        for line in self.lines():
            piece += line.encode("utf-8", "replace")
            if len(piece) >= _PIECE_BYTES:
                yield bytes(piece)
                piece.clear()
        yield bytes(piece)

    def __reduce__(self) -> tuple[type, tuple[list[bytes]]]:
        return list, (list(self),)


class QueryFiles:
    """The path of each of `saved` is a file for one query, or else a folder."""

    def __init__(self, saved: Sequence[Saved], identifiers: Sequence[str]) -> None:
        self._saved, self._count = saved, len(identifiers)
        paths = {each.path for each in saved if not is_stream(each.path) and each.around is None}
        self._folders = sorted(path for path in paths if self._count > 1 or names_folder(path))
        self._names = list(distinct_names(identifiers)) if self._folders else []
        self._stack, self._shared = contextlib.ExitStack(), dict[str, Callable[[str | bytes], None]]()
        # For the files whose names are known only once they are written.
        self.check: Callable[[list[str | None]], None] = check_outputs
        if "" in paths:
            raise OptionError("a checkpoint, PSSM, model or alignment needs a file name")
        for folder in self._folders:
            try:
                os.makedirs(folder, exist_ok=True)
            except FileExistsError:
                raise HypsiError(f"{folder} is a file, but many queries need a folder") from None
            except OSError as error:
                raise HypsiError(f"{folder}: cannot make the folder: {error.strerror}") from error

    def path(self, saved: Saved, number: int) -> str:
        if saved.path not in self._folders:
            return saved.path
        return os.path.join(saved.path, self._names[number - 1] + saved.suffix)

    def all_paths(self) -> Iterator[str]:
        return (
            self.path(saved, number)
            for saved in self._saved
            for number in range(1, 1 + (1 if saved.around else self._count))
        )

    @contextlib.contextmanager
    def shared_files(self) -> Iterator[None]:
        """The files that all queries share appear when this ends, unless it fails."""
        with self._stack:
            yield
            for saved in self._saved:
                if saved.around is not None and any(saved.around):
                    self._writer(saved)(saved.around[1])

    def _writer(self, saved: Saved) -> Callable[[str | bytes], None]:
        if saved.path not in self._shared:
            self._shared[saved.path] = self._stack.enter_context(open_output(saved.path))
            self._shared[saved.path](saved.around[0] if saved.around else "")
        return self._shared[saved.path]

    def write(self, saved: Saved, number: int, contents: Contents) -> None:
        for ending, pieces in contents.items() if not is_null(saved.path) else ():
            path = self.path(saved, number) + ending
            if ending:
                self.check([path])
            # A pipe's reader would stop at the end of the first query's text.
            is_shared = saved.around is not None or is_stream(saved.path)
            with contextlib.nullcontext(self._writer(saved)) if is_shared else open_output(path) as write:
                for piece in pieces:
                    write(piece)
