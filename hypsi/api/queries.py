"""Queries, from whatever a program has them in."""

import io
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sized
from dataclasses import dataclass, replace
from typing import Any, Protocol

from hypsi.core.errors import InputError, held_warnings
from hypsi.core.msa import Msa
from hypsi.core.sequence import Protein
from hypsi.io.alignments.master_row import with_chosen_master
from hypsi.io.queries import Query, as_queries, parse_queries, read_queries
from hypsi.io.sequences.frames import NO_TRANSLATION, Translation
from hypsi.io.source import AnyPath, decode_line
from hypsi.profile.model import Profile


class _Record(Protocol):
    """Biopython's `SeqRecord`."""

    id: Any
    description: Any

    @property
    def seq(self) -> Any: ...


class _Letters(Protocol):
    """Biopython's `Seq`."""

    def transcribe(self) -> Any: ...


class _Alignment(Protocol):
    """Biopython's `MultipleSeqAlignment` or `Alignment`."""

    @property
    def substitutions(self) -> Any: ...


OneQuery = AnyPath | _Record | _Letters | _Alignment | Profile | Protein | tuple[str, Any]
Queries = OneQuery | Iterable[OneQuery] | Mapping[str, Any]

# A dot is a gap to the readers, so "query.fa" would otherwise be searched as the peptide QUERYFA.
_FILE_NAME = re.compile(
    r"[^>\n]*(/[^\n]*|\.(fa|faa|fas|fasta|pep|txt|sto|a2m|a3m|afa|aln|chk|hmm|pssm|asn|gb|gbk|gp|gz|bz2|xz|zst))"
)


@dataclass(frozen=True)
class Reading:
    """How queries are read: the keywords of the same names, and the translation."""

    msa: bool = False
    master: int | str | None = None
    mask_lower_case: bool = False
    translation: Translation = NO_TRANSLATION

    def many(self, given: Any) -> Iterator[Query]:
        """Here a str of one line is a file's name, and nothing else."""
        if isinstance(given, os.PathLike) or (isinstance(given, str) and "\n" not in given):
            return self._of_file(given)
        if is_one(given):
            return self._of_item(given)
        if hasattr(given, "columns"):
            raise TypeError(
                "queries cannot be a data frame; give one of its columns, or (name, sequence) pairs"
            )
        items = given.items() if isinstance(given, Mapping) else given
        if self.msa or self.master is not None:
            items = list(items)
            if not any(
                isinstance(item, Profile | Msa | os.PathLike) or _is_alignment(item) for item in items
            ):
                return self._of_text("".join(_as_fasta(item, number) for number, item in enumerate(items, 1)))
        return (query for item in items for query in self._of_item(item))

    def one(self, given: Any) -> Query:
        """Here a str of one line is a sequence, unless it is plainly a file's name."""
        is_rows = isinstance(given, Iterable) and not is_one(given)
        found = list(self.many(given) if is_rows else self._of_item(given))
        if len(found) != 1:
            advice = "; search_many takes several, and msa=True makes one of an alignment" * (len(found) > 1)
            raise InputError(f"expected one query, and found {len(found)}{advice}")
        return found[0]

    def count(self, given: Any, reads_file: bool) -> int | None:
        """None if it cannot be known beforehand."""
        if isinstance(given, str | os.PathLike):
            if not (reads_file and ("\n" in str(given) or os.path.isfile(given))):
                return None
            with held_warnings():
                return sum(1 for _ in self.many(given))
        is_listed = isinstance(given, Sized) and not (is_one(given) or self.translation.frames or self.msa)
        return len(given) if is_listed else None

    def _of_file(self, path: AnyPath) -> Iterator[Query]:
        return read_queries(path, may_be_empty=True, **self._keywords)

    def _of_text(self, text: str) -> Iterator[Query]:
        return parse_queries(text, **self._keywords)

    @property
    def _keywords(self) -> dict[str, Any]:
        masks = self.mask_lower_case
        return {
            "msa": self.msa,
            "master": self.master,
            "lower_case_masks": masks,
            "translation": self.translation,
        }

    def _of_item(self, item: Any) -> Iterator[Query]:
        if isinstance(item, os.PathLike) or (
            isinstance(item, str) and _FILE_NAME.fullmatch(item) and _names_file(item)
        ):
            return self._of_file(item)
        if isinstance(item, io.IOBase):
            item = item.read()
        if isinstance(item, str | bytes):
            return self._of_text(item if isinstance(item, str) else decode_line(item))
        if _is_alignment(item):
            return replace(self, msa=True)._of_text(format(item, "fasta"))
        if isinstance(item, Msa):
            return iter([with_chosen_master(item, self.master, item.name)])
        if isinstance(item, tuple | list) or (
            self.mask_lower_case and not isinstance(item, Profile | Protein)
        ):
            return self._of_text(_as_fasta(item, 1))
        return as_queries(item, self.translation)


def is_one(given: Any) -> bool:
    """Whether it is one thing, although a loop over it may give its letters, rows or lines."""
    kinds = (str, bytes, os.PathLike, io.IOBase, Profile, Protein, Msa)
    is_letters = type(given).__module__ == "Bio.Seq" or (
        hasattr(given, "seq") and not hasattr(given, "columns")
    )
    return isinstance(given, kinds) or is_letters or _is_alignment(given)


def _is_alignment(item: Any) -> bool:
    return type(item).__module__ == "Bio.Align"


def _names_file(text: str) -> bool:
    """A row of an A2M alignment has dots and lower case too, but has upper case, and is no file."""
    return os.path.exists(text) or "/" in text or text.count(".") <= 2


def _as_fasta(item: Any, number: int) -> str:
    if isinstance(item, tuple | list):
        if len(item) != 2:
            raise TypeError(f"a query cannot be a {type(item).__name__}, unless it is a name and a sequence")
        header, item = str(item[0]), item[1]
    elif hasattr(item, "id"):
        header = f"{item.id} {item.description.removeprefix(item.id).removeprefix('<unknown description>')}"
    else:
        header = f"Query_{number}"
    letters = getattr(item, "seq", getattr(item, "residues", item))
    if not hasattr(letters, "upper"):
        raise InputError(f"the sequence of {header} must be text, not {type(letters).__name__}")
    return f">{' '.join(header.split())}\n{decode_line(letters) if isinstance(letters, bytes) else letters}\n"
