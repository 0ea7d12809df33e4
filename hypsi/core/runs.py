"""Runs of neighbouring places in an array."""

import numpy as np


def places_of_runs(firsts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Every place of each run, end to end.

    >>> places_of_runs(np.array([7, 0, 2]), np.array([2, 0, 3])).tolist()
    [7, 8, 2, 3, 4]
    """
    return np.repeat(firsts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
