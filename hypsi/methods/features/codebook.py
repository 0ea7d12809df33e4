"""What all feature models share. training/codebook.py makes it from Swiss-Prot."""

import functools
import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hypsi.align.windows import BEFORE, WINDOW
from hypsi.core.alphabet import UNKNOWN

CODEBOOK_FILE = Path(__file__).with_name("codebook.npz")


# The length of each protein's stretch in the sample.
SEGMENT = 256


class Codebook(NamedTuple):
    """Scales, wavelets and principal components are all linear, so `projection` holds them as one table.

    The Gaussians have `means`, `priors` and one `variance`. `sample` joins stretches of real proteins.
    """

    projection: np.ndarray
    means: np.ndarray
    priors: np.ndarray
    variance: float
    sample: np.ndarray
    digest: str


@functools.cache
def codebook() -> Codebook:
    with np.load(CODEBOOK_FILE) as saved:
        projection, means, priors = (saved[name].astype(float) for name in ("projection", "means", "priors"))
        digest = hashlib.sha256(saved["projection"].tobytes() + saved["means"].tobytes()).hexdigest()[:16]
        return Codebook(projection, means, priors, float(saved["variance"]), saved["sample"], digest)


def features_of(projection: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """A vector for each residue. Beyond the ends stands X, the average residue."""
    padded = np.pad(codes, (BEFORE, WINDOW - 1 - BEFORE), constant_values=UNKNOWN)
    features = projection[0][padded[: len(codes)]]
    for place in range(1, WINDOW):
        features += projection[place][padded[place : place + len(codes)]]
    return features
