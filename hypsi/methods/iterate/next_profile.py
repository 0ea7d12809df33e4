"""The profile that a round's included hits make."""

from dataclasses import replace

import numpy as np

from hypsi.core import tuning
from hypsi.core.options import Options
from hypsi.engine import Hits
from hypsi.profile.build import estimate_columns, rows_that_count
from hypsi.profile.model import Profile, seed_rows
from hypsi.profile.recipe import choose_recipe


def next_profile(profile: Profile, included: Hits, digests: list[int], options: Options) -> Profile:
    """From the seed rows and the included domains. It is the same object if they change no row.

    `profile` already has the history of this round, and `digests` are those of the included targets.
    """
    msa, targets = seed_rows(profile)
    seeds, (owners, numbers) = len(msa), included.domain_numbers()
    # The rows are thinned as they come, so that memory stays bounded.
    step = 2 * tuning.MOST_CELLS // msa.width + 1
    for at in range(0, len(owners), step):
        own = owners[at : at + step]
        headers, rows = zip(*included.rows_of(own, numbers[at : at + step], trusted=True), strict=True)
        msa, targets = (
            replace(msa, headers=msa.headers + headers, rows=msa.rows + rows),
            [*targets, *(digests[n] for n in own)],
        )
        kept = rows_that_count(msa)
        msa, targets, seeds = msa.with_rows(kept), [targets[n] for n in kept], int(np.sum(kept < seeds))
    if msa.rows == (profile.msa.rows if profile.msa else (profile.sequence,)):
        return profile
    recipe = choose_recipe(options, profile.recipe)
    probabilities, transitions = estimate_columns(msa, recipe, profile.knowledge)
    history = replace(profile.history, seed_rows=seeds, row_targets=tuple(targets))
    columns = {"probabilities": probabilities, "transitions": transitions}
    return replace(profile, **columns, statistics=None, msa=msa, recipe=recipe, history=history)  # type: ignore[arg-type]
