"""The residues of a PDB file, also as simulation programs write it."""

import math
from collections.abc import Iterator

from hypsi.core.errors import InputError
from hypsi.io.source import Source
from hypsi.io.structures.residues import ATOMS, Residue

# No force field adds a fourth letter to these, so one that follows them is the first of the chain's name.
_NEVER_LONGER = frozenset(("ALA", "GLY", "ILE", "LEU", "PHE", "VAL"))


def pdb_residues(source: Source) -> tuple[list[Residue], str]:
    """Those of the first model or frame that have an alpha carbon, and the title."""
    title: list[str] = []
    residues = [residue for residue in _residues(source, title) if "CA" in residue.atoms]
    # Column 21 is the last letter of a residue's name, as in HISE, or else the first of a chain's.
    long_chains = {
        each.name[3] + each.chain for each in residues if each.name[3:] and each.name[:3] in _NEVER_LONGER
    }
    for residue in residues:
        if residue.name[3:] and residue.name[3] + residue.chain in long_chains:
            residue.name, residue.chain = residue.name[:3], residue.name[3] + residue.chain
    return residues, "".join(title)


def _residues(source: Source, title: list[str]) -> Iterator[Residue]:
    residue, place, has_ended = None, None, False
    for number, line in source.lines():
        if not line.startswith(("ATOM", "HETATM")):
            if residue and line.startswith(("END", "MODEL")):
                break
            has_ended = has_ended or line.startswith("TER")
            title += [line[10:72].rstrip()] * line.startswith("TITLE ")
            continue
        if (atom := line[12:16].strip()) not in ATOMS:
            continue
        name, is_alternative = line[17:21].strip(), line[16:17].strip()
        if (
            residue
            and place == (line[21:27], line[72:76])
            and not has_ended
            and (is_alternative or name == residue.name)
        ):
            if name != residue.name:  # Another amino acid is modelled at the same place.
                continue
        else:
            yield from [residue] if residue else ()
            chain, segment, place = line[21:22].strip(), line[72:76].strip(), (line[21:27], line[72:76])
            residue = Residue(chain, segment, line[22:27].strip(), name, line[0] == "H", has_ended)
            has_ended = False
        try:
            x, y, z = float(line[30:38]), float(line[38:46]), float(line[46:54])
        except ValueError:
            raise InputError("damaged PDB file: the atom has no coordinates", source.name, number) from None
        if math.isfinite(x + y + z):
            residue.atoms.setdefault(atom, (x, y, z))
    yield from [residue] if residue else ()
