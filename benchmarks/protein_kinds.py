"""Rough rules for the kinds of protein that look alike without being related."""

import numpy as np
from Bio.SeqUtils.ProtParamData import kd

from hypsi.methods.iterate.signal_peptide import signal_length


def _means(values: list[float], window: int) -> np.ndarray:
    return np.convolve(values, np.ones(window) / window, "valid") if len(values) >= window else np.zeros(1)


def has_membrane_helix(letters: str) -> bool:
    """Kyte and Doolittle's rule, behind any signal peptide."""
    return bool(_means([kd.get(letter, 0) for letter in letters[40:]], 19).max() > 1.8)


def has_disorder(letters: str) -> bool:
    """Sixty residues with almost none of those that pack a core."""
    return bool(_means([letter not in "WFYILVCM" for letter in letters], 60).max() > 0.87)


def has_coiled_coil(letters: str) -> bool:
    """Six heptads without proline, whose first and fourth places are greasy and whose others are not."""
    heptads = np.resize([1, -0.4, -0.4, 1, -0.4, -0.4, -0.4], 42)
    greasy = np.convolve([letter in "LIVMFY" for letter in letters], heptads, "valid")
    return len(letters) >= 42 and bool(((greasy >= 7) & (_means([c == "P" for c in letters], 42) == 0)).any())


KINDS = {
    "membrane": has_membrane_helix,
    "disordered": has_disorder,
    "coiled-coil": has_coiled_coil,
    "secreted": lambda letters: signal_length(letters) > 0,
}
