"""Helix, strand or coil from coordinates. Predicted models often come without such records."""

import numpy as np

BACKBONE = ("N", "CA", "C", "O")
# Kabsch and Sander (1983): the coupling of the partial charges, and the weakest bond, in kcal/mol.
_COUPLING, _WEAKEST_BOND = 27.888, -0.5
# In angstroms: residues further apart have no hydrogen bond, and a longer peptide bond is a break.
_REACH, _LONGEST_PEPTIDE = 9.0, 2.5
# TM-align's rule: the distances between alpha carbons that are 2, 3 and 4 apart, and their slack.
_IDEAL_TRACES = {"H": ((5.45, 5.18, 6.37), 2.1), "E": ((6.1, 10.4, 13.0), 1.42)}


def assign_states(backbone: np.ndarray, is_proline: np.ndarray) -> str:
    """`backbone` is residues by BACKBONE by three coordinates. Only alpha carbons must not be NaN."""
    if np.isnan(backbone).any(axis=(1, 2)).mean() > 0.5:
        return _from_trace(backbone[:, 1])
    peptide = np.linalg.norm(backbone[1:, 0] - backbone[:-1, 2], axis=1) < _LONGEST_PEPTIDE
    segments = np.cumsum(np.append(0, ~peptide)).tolist()
    bonds = _hydrogen_bonds(backbone, np.append(False, peptide) & ~is_proline)
    states = np.full(len(backbone), "C")
    for first, last in _strands(bonds, segments):
        states[first : last + 1] = "E"
    # A helix is two turns in a row. Each kind has its letter, and those that it gives way to.
    for pitch, letter, stronger in ((4, "H", ""), (3, "G", "HE"), (5, "H", "GE")):
        turns = {i for i, j in bonds if j == i + pitch and segments[i] == segments[j]}
        for i in turns:
            if i - 1 in turns and set(stronger).isdisjoint(states[i : i + pitch]):
                states[i : i + pitch] = letter
    return "".join(states).replace("G", "H")


def _hydrogen_bonds(backbone: np.ndarray, has_hydrogen: np.ndarray) -> set[tuple[int, int]]:
    """Pairs of a residue's C=O and another's N-H, by the electrostatic energy of DSSP."""
    from scipy.spatial import cKDTree

    nitrogen, alpha, carbon, oxygen = backbone.transpose(1, 0, 2)
    near = cKDTree(alpha).query_pairs(_REACH, output_type="ndarray")
    i, j = np.concatenate([near, near[:, ::-1]]).T
    carbonyl = np.roll(carbon - oxygen, 1, axis=0)

    def closeness(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return 1 / np.linalg.norm(one[i] - other[j], axis=1)

    with np.errstate(all="ignore"):
        hydrogen = nitrogen + carbonyl / np.linalg.norm(carbonyl, axis=1, keepdims=True)
        repelled = closeness(oxygen, nitrogen) + closeness(carbon, hydrogen)
        energy = _COUPLING * (repelled - closeness(oxygen, hydrogen) - closeness(carbon, nitrogen))
    bonded = (energy < _WEAKEST_BOND) & has_hydrogen[j] & (j != i + 1)
    return set(zip(i[bonded].tolist(), j[bonded].tolist(), strict=True))


def _strands(bonds: set[tuple[int, int]], segments: list[int]) -> list[tuple[int, int]]:
    """The first and last residue of each bridge, and of each bulge between two bridges."""
    bridges = set()
    for i, j in {(min(a, b), max(a, b)) for x, y in bonds for a, b in ((x + 1, y), (x, y), (x + 1, y - 1))}:
        if (
            i > 0
            and i + 2 < j < len(segments) - 1
            and all(segments[k - 1] == segments[k + 1] for k in (i, j))
        ):
            if {(i - 1, j), (j, i + 1)} <= bonds or {(j - 1, i), (i, j + 1)} <= bonds:
                bridges.add((i, j, 1))
            elif {(i, j), (j, i)} <= bonds or {(i - 1, j + 1), (j - 1, i + 1)} <= bonds:
                bridges.add((i, j, -1))
    # A bulge adds at most one residue on one strand, and four on the other.
    steps = [(0, 0), *((a, b) for a in range(1, 6) for b in range(1, 6) if min(a, b) <= 2)]
    return [
        span
        for i, j, way in bridges
        for a, b in steps
        if (i + a, j + way * b, way) in bridges
        for span in ((i, i + a), (min(j, j + way * b), max(j, j + way * b)))
    ]


def _from_trace(points: np.ndarray) -> str:
    states = np.full(len(points), "C")
    middles = np.arange(2, len(points) - 2)
    for state, (ideals, slack) in _IDEAL_TRACES.items():
        errors = [
            np.linalg.norm(points[middles + start] - points[middles + start + apart], axis=1) - ideal
            for apart, ideal in enumerate(ideals, 2)
            for start in range(-2, 3 - apart)
        ]
        states[middles[(np.abs(errors) < slack).all(axis=0)]] = state
    return "".join(states)
