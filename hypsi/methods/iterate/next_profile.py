"""The profile that a round's included hits make."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hypsi.core import tuning
from hypsi.core.choices import EXCLUDED, WHOLE
from hypsi.core.options import Options
from hypsi.db.blast.identifiers import Identifiers
from hypsi.db.lookup import entries_naming
from hypsi.engine import Hits
from hypsi.methods.iterate.history import digests_of
from hypsi.profile.build import estimate_columns, rows_that_count
from hypsi.profile.model import Profile, seed_rows
from hypsi.profile.recipe import choose_recipe


def next_profile(profile: Profile, included: list[Hits], options: Options) -> Profile:
    """From the seed rows and the included domains. It is the same object if they change no row.

    `profile` already has this round's history. The first of `included` are the rule's, and the rest forced.
    """
    msa, targets = seed_rows(profile)
    excluded = Identifiers(
        frozenset(c.identifier for c in profile.history.choices if (c.verdict, *c[2:]) == (EXCLUDED, *WHOLE))
    )
    kept = np.array([n for n, header in enumerate(msa.headers) if not (n and _is_named(excluded, header))])
    msa, targets, seeds = msa.with_rows(kept), [targets[n] for n in kept], len(kept)
    # A forced hit's row is whole, and stays however like another it is.
    forced = [row for part in included[1:] for row in _rows_of(part, trusted=False)]
    domains, protected = (
        itertools.chain(forced, _rows_of(included[0], trusted=True)),
        [row[2] for row in forced],
    )
    # The rows are thinned as they come, so that memory stays bounded.
    while batch := list(itertools.islice(domains, 2 * tuning.MOST_CELLS // msa.width + 1)):
        headers, rows, digests = zip(*batch, strict=True)
        msa, targets = replace(msa, headers=msa.headers + headers, rows=msa.rows + rows), [*targets, *digests]
        kept = np.union1d(rows_that_count(msa), np.flatnonzero(np.isin(targets, protected)))
        msa, targets, seeds = msa.with_rows(kept), [targets[n] for n in kept], int(np.sum(kept < seeds))
    if msa.rows == (profile.msa.rows if profile.msa else (profile.sequence,)):
        return profile
    recipe = choose_recipe(options, profile.recipe)
    probabilities, transitions = estimate_columns(msa, recipe, profile.knowledge)
    history = replace(profile.history, seed_rows=seeds, row_targets=tuple(targets))
    rebuilt = replace(profile, probabilities=probabilities, transitions=transitions, msa=msa)
    return replace(rebuilt, statistics=None, recipe=recipe, history=history)


def _rows_of(hits: Hits, trusted: bool) -> Iterator[tuple[str, str, int]]:
    """The header, the row and the target's digest of each domain."""
    (owners, numbers), digests = hits.domain_numbers(), digests_of(hits)
    rows = hits.rows_of(owners, numbers, trusted=trusted)
    return ((*row, digests[owner]) for row, owner in zip(rows, owners.tolist(), strict=True))


def _is_named(identifiers: Identifiers, header: str) -> bool:
    """A row's name may end in its span."""
    word = "".join(header.split()[:1])
    return bool(identifiers.entries) and any(
        entries_naming(identifiers, each) for each in (word, word.rpartition("/")[0])
    )
