"""Which files make up a library: one file, or a folder as people keep it and as Pfam distributes it."""

import os
from typing import NamedTuple

from hypsi.core.errors import InputError, warn
from hypsi.io.ffindex import database_named_by, ffindex_files
from hypsi.io.folders import files_in
from hypsi.io.profiles.kinds import is_profile
from hypsi.io.profiles.pfam_table import is_pfam_table
from hypsi.io.recognition import text_format
from hypsi.io.source import open_source
from hypsi.methods.features.model import MODEL_SIGNATURE

# hmmpress puts the models themselves in this file. The other three, and hmmfetch's, are indexes.
_PRESSED = ".h3m"
_INDEX_SUFFIXES = (".h3f", ".h3i", ".h3p", ".ssi")
_COMPRESSED = (".gz", ".bz2", ".xz", ".zst")
_NO_FAMILY = "no checkpoint, PSSM, HMM or alignment"


class LibraryFiles(NamedTuple):
    """The files with families, and those that give their clans, as Pfam-A.hmm.dat does."""

    families: list[str]
    tables: list[str]


def library_files(library: str) -> LibraryFiles:
    """The file itself with the table beside it, or what the folder and its subfolders hold."""
    if library == "-" or not os.path.isdir(library):
        return _one_file(library)
    paths = dict.fromkeys(map(database_named_by, files_in(library, _INDEX_SUFFIXES)))
    kinds = {path: _kind_of(path) for path in _without_copies(list(paths))}
    families, tables, skipped = (
        [path for path in kinds if kinds[path] == k] for k in ("families", "table", "")
    )
    if not families:
        raise InputError(f"this folder holds {_NO_FAMILY}", library)
    if skipped:
        warn(f"skipped {_first_of(skipped)}: {_NO_FAMILY}")
    return LibraryFiles(families, tables)


def _one_file(path: str) -> LibraryFiles:
    # Workflow systems leave an empty file under a pressed library's name.
    is_absent = path != "-" and (
        not os.path.exists(path) or (os.path.isfile(path) and not os.path.getsize(path))
    )
    if is_absent and os.path.isfile(path + _PRESSED):
        path += _PRESSED
    if not os.path.isfile(path):
        return LibraryFiles([path], [])
    if _kind_of(path) == "table":
        raise InputError(
            "this table has clans and no models; give the HMM file beside it, or their folder", path
        )
    plain = _plain_name(path)
    stems = (plain, plain.removesuffix(".hmm"))
    beside = (f"{stem}.dat{suffix}" for stem in stems for suffix in ("", *_COMPRESSED))
    return LibraryFiles(
        [path], [name for name in beside if os.path.isfile(name) and _kind_of(name) == "table"][:1]
    )


def _plain_name(path: str) -> str:
    return os.path.splitext(path)[0] if path.endswith((_PRESSED, *_COMPRESSED)) else path


def _without_copies(paths: list[str]) -> list[str]:
    """Of X, X.h3m and X.gz, only the first with content is read, or each family would be its own rival."""
    forms: dict[str, list[str]] = {}
    for path in paths:
        forms.setdefault(_plain_name(path), []).append(path)
    kept, unread = [], []
    for own in forms.values():
        if len(own) > 1:
            own.sort(
                key=lambda path: (
                    not os.path.isfile(path) or not os.path.getsize(path),
                    path.endswith(_COMPRESSED),
                )
            )
        kept.append(own[0])
        unread += [path for path in own[1:] if path.endswith(_COMPRESSED)]
    if unread:
        warn(f"skipped {_first_of(unread)}: another form of the same name lies beside it")
    return kept


def _first_of(paths: list[str]) -> str:
    return paths[0] + (f" and {len(paths) - 1:,} more" if len(paths) > 1 else "")


def _kind_of(path: str) -> str:
    """Gives "families", "table", or nothing for any other file."""
    if ffindex_files(path):
        return "families"
    # A quotation in Markdown starts like a FASTA record.
    if path.lower().endswith(".md") or (os.path.exists(path) and not os.path.isfile(path)):
        return ""
    with open_source(path) as source:
        if is_profile(source.head):
            return "families"
        try:
            lines = source.head_lines()
        except InputError:
            return ""
    kind = text_format(lines)
    if kind == "stockholm" and is_pfam_table(lines):
        return "table"
    has_records = any(line.lstrip().startswith((">", MODEL_SIGNATURE)) for line in lines)
    return "families" if kind in ("stockholm", "clustal") or has_records else ""
