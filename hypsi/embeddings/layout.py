"""The sizes of what is stored for a sequence."""

from typing import Any

import numpy as np

CODE_BYTES = 12
LEVELS = 2 * CODE_BYTES
REGION_BYTES = 128
CALIBRATION_VALUES = 4
# A region is about as long as a domain, and neighbours overlap by at least half.
REGION_LENGTH, REGION_STEP = 128, 64


def region_count(lengths: Any) -> Any:
    """For one length, or an array of them."""
    return np.maximum((np.asarray(lengths) - REGION_LENGTH + REGION_STEP * 3 // 2) // REGION_STEP, 1)


def region_bounds(length: int) -> np.ndarray:
    """The start and end of each region. They are evenly spaced, and cover the sequence."""
    count = int(region_count(length))
    seams = np.arange(count + 2) * length // (count + 1)
    return np.stack([seams[:-2], seams[2:]], axis=1)
