"""The protein chains of a PDB or mmCIF file. gemmi reads mmCIF, and knows the modified residues."""

import functools
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from hypsi.core.errors import HypsiError, InputError
from hypsi.io.source import Source
from hypsi.io.structures.annotated import Chain
from hypsi.io.structures.assignment import BACKBONE, assign_states
from hypsi.io.structures.pdb import pdb_residues
from hypsi.io.structures.residues import ATOMS, LAST_OXYGENS, Point, Residue, protein_chains

_SUFFIXES = re.compile(r"(\.(pdb\d*|ent|cif|mmcif))?(\.(gz|bz2|xz|zst))?$", re.IGNORECASE)
_PDB_LINE = re.compile(r"(ATOM  |HETATM)[ \d]{4}|HEADER {4}|CRYST1 |REMARK [ \d]{3}|SEQRES ")
_MISSING = (math.nan, math.nan, math.nan)
_LARGEST_FILE = 2_000_000_000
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

    @functools.cache
    def tabulated(name: str) -> str:
        known = gemmi.find_tabulated_residue(name) if name.isascii() else None
        return (known.one_letter_code.upper().strip() or "X") if known and known.is_amino_acid() else ""

    residues, title = pdb_residues(source) if kind == "PDB" else _mmcif_residues(source, gemmi)
    found, chains = protein_chains(residues, tabulated), []
    name = "_".join(_SUFFIXES.sub("", Path(source.name).name).split()) or "structure"
    for label, members in found.items():
        header = " ".join([name + f"_{'_'.join(label.split())}" * (len(found) > 1), *title.split()])
        letters = "".join(residue.letter(tabulated) for residue in members)
        backbone = np.array(list(map(_backbone, members)))
        chains.append(Chain(header, letters, assign_states(backbone, np.array(list(letters)) == "P")))
    return chains


def _backbone(residue: Residue) -> list[Point]:
    atoms = residue.atoms
    oxygen = next((atoms[name] for name in LAST_OXYGENS if name in atoms), _MISSING)
    return [atoms.get(name, oxygen if name == "O" else _MISSING) for name in BACKBONE]


def _mmcif_residues(source: Source, gemmi: Any) -> tuple[list[Residue], str]:
    blocks = (block.translate(_AS_ASCII) for _, block in source.blocks())
    data = Source(blocks, source.name).read(_LARGEST_FILE)
    try:
        structure = gemmi.make_structure_from_block(gemmi.cif.read_string(data)[0])
    except (RuntimeError, ValueError, IndexError) as error:
        cause = " ".join(re.sub(r"^(string|data):(\d+)\S*", r"line \2:", str(error)).split())
        raise InputError(f"damaged mmCIF file: {cause}", source.name) from None
    residues = []
    for chain in structure[0] if len(structure) else ():
        for each in chain.first_conformer():
            if each.entity_type in (gemmi.EntityType.Polymer, gemmi.EntityType.Unknown):
                residue = Residue(chain.name, each.subchain, str(each.seqid), each.name, each.het_flag == "H")
                for atom in each:
                    if atom.name in ATOMS and math.isfinite(sum(point := tuple(atom.pos.tolist()))):
                        residue.atoms.setdefault(atom.name, point)
                residues.append(residue)
    return residues, dict(structure.info.items()).get("_struct.title", "")
