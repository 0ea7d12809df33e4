"""All the files that the name of a BLAST database stands for."""

import contextlib
import os

from hypsi.core.errors import InputError
from hypsi.db.blast import alias
from hypsi.db.blast.search_path import find_file
from hypsi.db.taxonomy import TREE_FILE

_ENDINGS = "pal pin phr psq paa pab pac pdb phd phi pjs pnd pni pog pos pot ppd ppi psd psi ptf pto".split()  # noqa: SIM905
_TAXONOMY_FILES = ("taxdb.bti", "taxdb.btd", TREE_FILE)


def files_of(name: str) -> list[str]:
    """Its alias files, their lists, and each volume's files, with those that only BLAST itself reads."""
    paths, bases = list[str](), alias.locate(name)
    seen = set(map(os.path.realpath, bases))
    for base in bases:
        paths += filter(os.path.isfile, (f"{base}.{ending}" for ending in _ENDINGS))
        with contextlib.suppress(InputError):  # Opening the database reports that.
            listed, lists = alias.named_in(base + ".pal") if os.path.isfile(base + ".pal") else ([], [])
            paths += lists
            bases += [each for each in listed if os.path.realpath(each) not in seen]
            seen.update(map(os.path.realpath, listed))
    return paths


def taxonomy_files() -> list[str]:
    return [path for name in _TAXONOMY_FILES if (path := find_file(name))]
