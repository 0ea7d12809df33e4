"""The interface of every filter: which targets deserve the full recurrence.

The filter NAME is `selector(profile, options, share)` in the module of that name.
"""

import importlib
import math
from collections.abc import Callable

import numpy as np

from hypsi.core import tuning
from hypsi.core.options import Options
from hypsi.profile.model import Profile, gappiness

# Takes the residues and a run of offsets, and gives the numbers of the targets that pass.
Selector = Callable[[np.ndarray, np.ndarray], np.ndarray]


def pass_share(target_count: float) -> float:
    """The share of unrelated targets to let through. It never depends on a reporting threshold."""
    return max(tuning.FILTER_SHARE, tuning.FILTER_COUNT / max(target_count, 1))


def selector_for(profile: Profile, options: Options, share: float) -> Selector:
    """Thresholds are set so that `share` of random targets would pass, or more if gaps are very cheap."""
    share *= math.exp(tuning.CHEAP_GAPS_WIDENING * min(max(gappiness(profile) - tuning.CHEAP_GAPS, 0), 10))
    if options.seeding == "none" or share >= 1:
        return lambda _, offsets: np.arange(len(offsets) - 1)
    return importlib.import_module(f"hypsi.seeding.{options.seeding}").selector(profile, options, share)
