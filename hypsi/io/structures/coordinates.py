"""The protein chains of a PDB or mmCIF file, through gemmi."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from hypsi.core.errors import HypsiError, InputError
from hypsi.io.source import Source
from hypsi.io.structures.annotated import Chain
from hypsi.io.structures.assignment import BACKBONE, assign_states

_SUFFIXES = re.compile(r"(\.(pdb\d*|ent|cif|mmcif))?(\.(gz|bz2|xz|zst))?$", re.IGNORECASE)
_PDB_LINE = re.compile(r"(ATOM  |HETATM)[ \d]{4}|HEADER {4}|CRYST1 |REMARK [ \d]{3}|SEQRES ")
# A shorter chain is a ligand, and has no element to give.
_FEWEST_RESIDUES = 5
_LARGEST_FILE = 2_000_000_000
# Old files keep a serial number where the element and the charge now stand.
_PDB_COLUMNS = 72
# gemmi's strings have to be UTF-8.
_AS_ASCII = b"?" + bytes(range(1, 128)) + b"?" * 128


def coordinate_format(head_lines: list[str]) -> str | None:
    """Gives "PDB", "mmCIF" or None."""
    for line in head_lines:
        if line.startswith(">"):
            break
        if line.lstrip().lower().startswith("data_"):
            return "mmCIF"
        if _PDB_LINE.match(line):
            return "PDB"
    return None


def read_coordinates(source: Source, kind: str) -> list[Chain]:
    """Of the first model, and only residues that have an alpha carbon. The list may be empty."""
    try:
        import gemmi
    except ImportError:
        raise HypsiError("PDB and mmCIF files need gemmi: pip install 'hypsi[structures]'") from None
    data = Source((block.translate(_AS_ASCII) for _, block in source.blocks()), source.name).read(
        _LARGEST_FILE
    )
    try:
        if kind == "PDB":
            structure = gemmi.read_pdb_string(data, max_line_length=_PDB_COLUMNS)
        else:
            structure = gemmi.make_structure_from_block(gemmi.cif.read_string(data)[0])
        structure.merge_chain_parts()
        structure.setup_entities()
    except (RuntimeError, ValueError, IndexError) as error:
        cause = " ".join(re.sub(r"^(string|data):(\d+)\S*", r"line \2:", str(error)).split())
        raise InputError(f"damaged {kind} file: {cause}", source.name) from None
    found = [
        (chain.name, letters)
        for chain in (structure[0] if len(structure) else ())
        if (letters := _residues_and_states(chain, gemmi))
    ]
    name = "_".join(_SUFFIXES.sub("", Path(source.name).name).split()) or "structure"
    title = " ".join(dict(structure.info.items()).get("_struct.title", "").split())
    return [Chain(f"{name}{f'_{chain}' * (len(found) > 1)} {title}".strip(), *each) for chain, each in found]


def _residues_and_states(chain: Any, gemmi: Any) -> tuple[str, str] | None:
    letters, backbone = "", []
    for residue in chain.first_conformer():
        known = gemmi.find_tabulated_residue(residue.name)
        atoms = [residue.find_atom(name, "*") for name in BACKBONE]
        is_listed = known is not None and known.is_amino_acid()
        if residue.entity_type == gemmi.EntityType.Polymer and atoms[1] and (is_listed or all(atoms[:3])):
            points = [atom.pos.tolist() if atom else [np.nan] * 3 for atom in atoms]
            if np.isfinite(points[1]).all():
                letters += (known.one_letter_code.upper().strip() if is_listed else "") or "X"
                backbone.append(points)
    if len(letters) < _FEWEST_RESIDUES:
        return None
    return letters, assign_states(np.array(backbone), np.array(list(letters)) == "P")
