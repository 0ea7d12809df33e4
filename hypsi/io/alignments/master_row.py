"""Choosing the row of an alignment that stands for it as the query."""

import re

from hypsi.core.errors import InputError
from hypsi.core.msa import Msa
from hypsi.core.sequence import split_header
from hypsi.io.sequences.records import shortened


def with_chosen_master(msa: Msa, master: int | str | None, source: str) -> Msa:
    """`master` is a row's identifier, or its number from 1. Left at None, it is the first row."""
    if master is not None:
        chosen = _with_all_master_residues(msa.with_master(_row_index(msa, master, source)))
        named_after_master = msa.name == split_header(msa.headers[0])[0]
        name = split_header(chosen.headers[0])[0] if named_after_master else msa.name
        msa = Msa(name, chosen.headers, chosen.rows, chosen.accession)
    if not re.search("[A-Z]", msa.rows[0]):
        label = shortened(split_header(msa.headers[0])[0])
        raise InputError(f"the master row, {label}, has no residues; choose another", source)
    return msa


def _row_index(msa: Msa, master: int | str, source: str) -> int:
    if isinstance(master, str):
        identifiers = [split_header(header)[0] for header in msa.headers]
        # Pfam and HMMER add the aligned range to a name.
        for names in (identifiers, [re.sub(r"/\d+-\d+$", "", name) for name in identifiers]):
            if master in names:
                return names.index(master)
        if not re.fullmatch(r"-?[0-9]{1,18}", master):
            raise InputError(
                f"alignment {shortened(msa.name)} has no row named {shortened(master)!r}", source
            )
    if not 1 <= int(master) <= len(msa):
        cause = (
            f"alignment {shortened(msa.name)} has rows 1 to {len(msa)}, so row {master} cannot be the master"
        )
        raise InputError(cause, source)
    return int(master) - 1


def _with_all_master_residues(msa: Msa) -> Msa:
    """Make columns of what the master inserts. A3M does not align insertions: other rows get gaps."""
    if not re.search("[a-z]", msa.rows[0]):
        return msa
    gaps = ["-" * len(inserted) for inserted in re.split("[A-Z-]", msa.rows[0])]
    rows = [msa.rows[0].upper()]
    for row in msa.rows[1:]:
        # Each piece is a column with what is inserted after it; the first has no column.
        pieces = re.split("(?=[A-Z-])", row)
        rows.append("".join(piece + gap for piece, gap in zip(pieces, gaps, strict=True)))
    return Msa(msa.name, msa.headers, tuple(rows), msa.accession)
