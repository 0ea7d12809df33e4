"""A hit is only as sure as the weakest step that led to it.

A target that enters in a later round was brought in by the rows that the round before added. Its *parent* is
the one of those that it resembles most.
"""

import itertools
import math
from collections import Counter

import numpy as np

from hypsi.core.msa import Msa
from hypsi.engine import Hits
from hypsi.methods.iterate import tuning
from hypsi.profile.annotations import History
from hypsi.profile.model import Profile
from hypsi.profile.rows import nearest_rows

_BATCH = 2000


def parents_of(hits: Hits, profile: Profile, history: History) -> list[int]:
    """Each new hit's parent, among the rows of the profile that found it. Empty in round one."""
    numbers = [n for n, target in enumerate(history.row_targets) if target in history.newest]
    if not numbers or profile.msa is None:
        return []
    rows, parents = hits.rows_of(np.arange(len(hits)), hits.table["first"]), []
    while batch := list(itertools.islice(rows, _BATCH)):
        headers, letters = zip(*batch, strict=True)
        nearest = nearest_rows(Msa("", headers, letters).codes, profile.msa.codes[numbers])
        parents += [history.row_targets[numbers[n]] for n in nearest.tolist()]
    return parents


def weakest_step(history: History, digest: int) -> int:
    """Of a target and its ancestors, the one that entered with the highest E-value."""
    weakest = digest
    for _ in range(history.round):
        if (digest := history.parents.get(digest, 0)) not in history.entries:
            break
        if history.entries[digest] > history.entries.get(weakest, -math.inf):
            weakest = digest
    return weakest


def takeover_warnings(profile: Profile) -> list[str]:
    history, limit = profile.history, math.log(tuning.DOUBTFUL_EVALUE)
    steps = [(target, weakest_step(history, target)) for target in history.row_targets]
    behind = Counter(step for target, step in steps if step != target and history.entries[step] > limit)
    if profile.msa is not None and 2 * behind.total() > len(steps):
        ((step, count),) = behind.most_common(1)
        is_row = step in history.row_targets
        name = profile.msa.headers[history.row_targets.index(step)].split()[0] if is_row else "a hit"
        return [
            f"{profile.id}: another family may have taken over the profile. {behind.total():,} of its "
            f"{len(steps):,} rows came in behind doubtful hits, {count:,} of them behind {name}, which "
            f"entered at E = {math.exp(history.entries[step]):.1g}. If that hit is false, --exclude it"
        ]
    return []
