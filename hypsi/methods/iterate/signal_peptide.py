"""Unrelated secreted proteins share a signal peptide, so a match that is mostly one shows no kinship."""

import numpy as np

from hypsi.align.steps import matrix_scores
from hypsi.engine import Hits
from hypsi.methods.iterate import tuning
from hypsi.profile.model import letter_weights

# Kyte and Doolittle (1982). Importing Biopython's copy would take a twentieth of a small search's time.
_HYDROPATHY = {"I": 4.5, "V": 4.2, "L": 3.8, "F": 2.8, "C": 2.5, "M": 1.9, "A": 1.8, "G": -0.4, "T": -0.7}
_HYDROPATHY |= {"S": -0.8, "W": -0.9, "Y": -1.3, "P": -1.6, "H": -3.2, "K": -3.9, "R": -4.5}
_HYDROPATHY |= dict.fromkeys("EQDN", -3.5)


def signal_length(sequence: str) -> int:
    """About where the sequence's signal peptide ends, or 0. A protein that is little else has none."""
    core, reach = tuning.SIGNAL_CORE, tuning.SIGNAL_LENGTH - tuning.SIGNAL_TAIL
    sums = np.cumsum([0, *(_HYDROPATHY.get(letter, 0) for letter in sequence[:reach])])
    starts = np.flatnonzero(sums[core:] - sums[:-core] >= core * tuning.SIGNAL_HYDROPATHY)
    end = int(starts[-1]) + core + tuning.SIGNAL_TAIL if len(starts) else 0
    return end if 2 * end <= len(sequence) else 0


def is_mostly_signal(hits: Hits) -> np.ndarray:
    """Whether a hit's best domain pairs the starts of both proteins, and scores more there than after."""
    profile, end = hits.profile, signal_length(hits.profile.sequence)
    if not end:
        return np.zeros(len(hits), bool)
    paths, scores = hits.paths(np.arange(len(hits)), hits.table["first"]), np.zeros((2, len(hits)))
    for columns, own in zip((slice(end), slice(end, None)), scores, strict=True):
        table = np.zeros((len(profile), 32))
        table[columns, : len(letter_weights(profile))] = np.log(letter_weights(profile).T[columns])
        matrix_scores(paths, table, (0.0, 0.0), own)
    return (scores[0] > scores[1]) & (paths.records["target_start"] < tuning.SIGNAL_LENGTH)
