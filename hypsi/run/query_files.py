"""The files that are saved for each query: checkpoints, PSSMs, models and alignments."""

import functools
import os
import re
from collections.abc import Iterable, Iterator, Sequence

from hypsi.core.errors import HypsiError, OptionError
from hypsi.core.msa import Msa
from hypsi.io.alignments.writers import SUFFIXES, format_msa
from hypsi.io.profiles.kinds import KINDS, profile_bytes
from hypsi.methods.iterate.result import Result
from hypsi.run.job import Contents, Saved
from hypsi.run.outputs import STANDARD_OUTPUT, names_folder, open_output

# File systems allow 255 bytes, and a counter and a suffix must fit too.
_LONGEST_NAME = 120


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
    """`kind` is a format of profiles or of alignments. A checkpoint is saved after every round."""
    return Saved(
        path, (KINDS | SUFFIXES)[kind], functools.partial(_contents, kind), interim=kind == "checkpoint"
    )


def _contents(kind: str, result: Result) -> Contents:
    profile = result.profile
    if kind in KINDS:
        # Lazily, since a checkpoint that its last round has saved is not written again.
        return {"": map(profile_bytes, [profile], [kind])}
    msa = profile.msa or Msa(profile.id, (profile.id,), (profile.sequence,))
    return {"": [format_msa(msa, kind).encode("utf-8", "replace")]}


class QueryFiles:
    """The path of each of `saved` is a file for one query, or else a folder."""

    def __init__(self, saved: Sequence[Saved], identifiers: Sequence[str]) -> None:
        self._saved, self._count = saved, len(identifiers)
        paths = {each.path for each in saved if each.path not in STANDARD_OUTPUT}
        self._folders = sorted(path for path in paths if self._count > 1 or names_folder(path))
        self._names = list(distinct_names(identifiers)) if self._folders else []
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
        return (self.path(saved, number) for saved in self._saved for number in range(1, self._count + 1))

    def write(self, saved: Saved, number: int, contents: Contents) -> None:
        for ending, pieces in contents.items():
            with open_output(self.path(saved, number) + ending) as write:
                for piece in pieces:
                    write(piece)
