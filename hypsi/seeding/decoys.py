"""Random targets, whose scores set every filter's thresholds."""

import functools
from collections.abc import Callable

import numpy as np

from hypsi.core.alphabet import random_codes

# Takes the residues and a run of offsets, and gives a score for each target.
Scorer = Callable[[np.ndarray, np.ndarray], np.ndarray]
# The lengths and numbers of the targets. They set a threshold to about a third of the pass rate.
DECOYS = {64: 256, 256: 256, 1024: 96}


@functools.cache
def _decoys() -> tuple[np.ndarray, np.ndarray]:
    offsets = np.cumsum([0, *(length for length, count in DECOYS.items() for _ in range(count))])
    return random_codes(np.random.default_rng(0), (offsets[-1],)), offsets


def decoy_scores(score: Scorer) -> list[np.ndarray]:
    return np.split(score(*_decoys()), np.cumsum(list(DECOYS.values()))[:-1])
