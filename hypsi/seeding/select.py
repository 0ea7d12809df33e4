"""The interface of every filter: which targets deserve the full recurrence.

The filter NAME is `make_filter(profile, options)` in the module of that name.
"""

import importlib
import math

import numpy as np

from hypsi.core import tuning
from hypsi.core.alphabet import UNKNOWN, encode
from hypsi.core.options import Options
from hypsi.profile.model import Profile, gappiness


class Filter:
    """Gives each target a score, which has to reach a threshold. This one passes every target.

    A threshold never falls with the share of random targets that it passes. So a pass that does not know the
    database's size yet can let too many through, and drop the others afterwards.
    """

    def needed(self, lengths: np.ndarray, share: float) -> np.ndarray:
        return np.zeros(len(lengths))

    def passing(
        self, residues: np.ndarray, starts: np.ndarray, ends: np.ndarray, share: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of the targets that pass, and their scores."""
        return np.arange(len(starts)), np.zeros(len(starts))


def pass_share(target_count: float) -> float:
    """The share of unrelated targets to let through. It never depends on a reporting threshold."""
    return max(tuning.FILTER_SHARE, tuning.FILTER_COUNT / max(target_count, 1))


def widening(profile: Profile) -> float:
    """The factor by which very cheap gaps, which filters cannot follow, raise the pass rate."""
    return math.exp(tuning.CHEAP_GAPS_WIDENING * min(max(gappiness(profile) - tuning.CHEAP_GAPS, 0), 10))


def needs_every_member(profile: Profile) -> bool:
    """Whether the query is so short that a cluster's representative could fail to speak for a member."""
    return int((encode(profile.sequence) != UNKNOWN).sum()) < tuning.SHORT_QUERY


def filter_for(profile: Profile, options: Options) -> Filter:
    if options.seeding == "none":
        return Filter()
    return importlib.import_module(f"hypsi.seeding.{options.seeding}").make_filter(profile, options)
