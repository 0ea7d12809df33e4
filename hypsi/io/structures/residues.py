"""The residues of a structure, and the protein chains that they form."""

import itertools
import math
import string
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

Point = tuple[float, float, float]

_STANDARD = dict(
    zip(
        "ALA ARG ASN ASP CYS GLN GLU GLY HIS ILE LEU LYS MET PHE PRO SER THR TRP TYR VAL".split(),  # noqa: SIM905
        "ARNDCQEGHILKMFPSTWYV",
        strict=True,
    )
)
# Amber, CHARMM, GROMACS and PDB2PQR name a residue by its protons and bridges.
_RENAMED = {
    "H": "HID HIE HIP HSD HSE HSP HIN HSC",
    "C": "CYX CYM CYN CYD",
    "D": "ASH AS4",
    "E": "GLH GL4",
    "K": "LYN LSN LYP",
    "R": "ARN AR0",
    "Y": "TYM",
    "Q": "QLN",
}
_LETTERS = _STANDARD | {name: letter for letter, names in _RENAMED.items() for name in names.split()}
# The oxygens at the end of a chain, as various programs name them.
LAST_OXYGENS = ("OC1", "OT1", "O1", "OXT", "OC2", "OT2", "O2")
# The atoms that are looked at. OG tells homoserine, which the PDB calls HSE, from CHARMM's histidine.
ATOMS = frozenset(("N", "CA", "C", "O", "OG", *LAST_OXYGENS))
# In angstroms. Neighbouring alpha carbons are 3.8 apart.
_LONGEST_STEP = 4.5
# A shorter chain is a ligand, and has no element to give.
_FEWEST_RESIDUES = 5


@dataclass
class Residue:
    """`number` is as the file writes it. `follows_end` says that a TER record stands before it."""

    chain: str
    segment: str
    number: str
    name: str
    is_hetero: bool
    follows_end: bool = False
    atoms: dict[str, Point] = field(default_factory=dict)

    def letter(self, tabulated: Callable[[str], str]) -> str:
        """Empty if it is no amino acid. `tabulated` gives the letter for a name of the PDB's, or nothing."""
        if "CA" not in self.atoms:
            return ""
        # A fourth letter tells protons (HISE), or in front the end of a chain (NALA).
        names = (
            (self.name[:3], self.name[1:] * (self.name[:1] in "NC")) if len(self.name) == 4 else (self.name,)
        )
        known = next((_LETTERS[name] for name in names if name in _LETTERS), "")
        if not known or (self.name == "HSE" and "OG" in self.atoms):
            known = tabulated(self.name)
        return known or ("X" if self.atoms.keys() >= {"N", "C"} else "")

    def is_bonded_to(self, other: "Residue") -> bool:
        return math.dist(self.atoms["CA"], other.atoms["CA"]) < _LONGEST_STEP


def protein_chains(residues: Iterable[Residue], tabulated: Callable[[str], str]) -> dict[str, list[Residue]]:
    """By distinct names. Simulation programs often leave out chain letters, or give all chains the same."""
    chains: list[list[Residue]] = []
    # For each chain letter: its latest chain, and the residue numbers in that.
    latest: dict[str, tuple[list[Residue], set[str]]] = {}
    has_ended = False
    for residue in residues:
        has_ended = has_ended or residue.follows_end
        if not residue.letter(tabulated):
            continue
        chain, numbers = latest.get(residue.chain, ([], set()))
        if not chain or _starts_chain(residue, chain[-1], has_ended, numbers):
            chain, numbers = latest[residue.chain] = [], set()
            chains.append(chain)
        chain.append(residue)
        numbers.add(residue.number)
        has_ended = False
    chains = [kept for chain in chains if len(kept := _without_ligands(chain, tabulated)) >= _FEWEST_RESIDUES]
    return dict(zip(_names([chain[0] for chain in chains]), chains, strict=True))


def _starts_chain(residue: Residue, before: Residue, has_ended: bool, numbers: set[str]) -> bool:
    """A gap alone is a missing loop, and so is a TER record inside a chain that has a letter."""
    is_last = not before.atoms.keys().isdisjoint(LAST_OXYGENS) and not before.is_hetero
    is_marked = residue.segment != before.segment or (has_ended and not residue.chain)
    return (is_last or is_marked or residue.number in numbers) and not residue.is_bonded_to(before)


def _without_ligands(chain: list[Residue], tabulated: Callable[[str], str]) -> list[Residue]:
    """An unusual residue belongs to the chain only if it is bonded to it."""
    bonds = [False, *(one.is_bonded_to(other) for one, other in itertools.pairwise(chain)), False]
    return [
        residue
        for residue, before, after in zip(chain, bonds, bonds[1:], strict=False)
        if before or after or not (residue.is_hetero or residue.letter(tabulated) == "X")
    ]


def _names(firsts: list[Residue]) -> list[str]:
    """A chain's letter, or its segment, where that is its own; otherwise the next letter that is free."""
    chains, segments = Counter(each.chain for each in firsts), Counter(each.segment for each in firsts)
    names = [
        each.chain if each.chain and chains[each.chain] == 1
        else each.segment if segments[each.segment] == 1 and each.segment not in chains
        else ""
        for each in firsts
    ]  # fmt: skip
    free = (
        name for name in (*string.ascii_uppercase, *map(str, range(1, len(names) + 1))) if name not in names
    )
    return [name or next(free) for name in names]
