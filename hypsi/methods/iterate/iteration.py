"""One query's state from round to round. A round depends only on its profile and the database."""

import itertools
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hypsi.core.choices import EXCLUDED, FORCED, Choice, parsed_choices, updated
from hypsi.core.errors import warn
from hypsi.core.options import Options
from hypsi.core.progress import Progress
from hypsi.core.targets import Targets
from hypsi.engine import FOLLOW, TEST, Hits, Round, Search, completed
from hypsi.methods.iterate.history import after_round, digests_of, moved_to, upgraded
from hypsi.methods.iterate.inclusion import included_hits, widest_inclusion
from hypsi.methods.iterate.next_profile import next_profile
from hypsi.methods.iterate.result import Result, RoundSummary
from hypsi.methods.iterate.steering import chosen_targets, steered
from hypsi.methods.iterate.weakest_step import parents_of, takeover_warnings, weakest_step
from hypsi.profile.annotations import History
from hypsi.profile.model import Profile, annotated, seed_rows
from hypsi.stats.calibrate import calibrated

_NAMED = 20


class Wanted(NamedTuple):
    """Without `every_round`, only the last result lists its hits. Without `last_profile`, its profile is the
    one that it searched with. Without `objects`, its hits stay in arrays, and lack their history.
    """

    every_round: bool = False
    last_profile: bool = True
    objects: bool = True


_USUAL = Wanted()


class Iteration:
    """Run its `search`, give the round to `advance`, and repeat until it is `finished`.

    `wanted` says what will be read from its results. `is_selection` says that the user limited the database.
    """

    def __init__(
        self, profile: Profile, options: Options, wanted: Wanted = _USUAL, *, is_selection: bool = False
    ) -> None:
        self.wanted, self.is_selection = wanted, is_selection
        self.profile, self.options, self.finished = profile, options, False
        self.choices = profile.history.choices
        self.choose(parsed_choices(options.include, options.exclude), options.forget)
        self._first_rounds: dict[int, int] = {}
        self._summaries: tuple[RoundSummary, ...] = ()
        self._shortlisted = False

    def choose(self, given: tuple[Choice, ...], forget: tuple[str, ...]) -> None:
        self.choices = updated(self.choices, given, forget)

    @property
    def _is_last(self) -> bool:
        return len(self._summaries) + 1 == self.options.iterations

    def search(self) -> Search:
        listed = bool(self.wanted.every_round or self._is_last or self.choices)
        needed = max(self.options.evalue * listed, widest_inclusion(self.options))
        return Search(self.profile, self.options, needed, inside=FOLLOW if listed else TEST)

    def advance(self, found: Round, targets: Targets, progress: Progress) -> Any:
        searched_with, is_last = self.profile, self._is_last
        with progress.timing("profile"):
            chosen, included = (
                chosen_targets(self.choices, targets),
                [included_hits(found.for_profile, self.options)],
            )
            if chosen:
                included = steered(included[0], found.hits, chosen, targets, self.options)
            history, summary = self._remembered(included, targets, chosen)
            profile = annotated(searched_with, history=history)
            converged = not summary.new and self.choices == searched_with.history.choices
            following = profile
            if not converged and (self.wanted.last_profile or not is_last):
                following = next_profile(profile, included, self.options)
                converged = following is profile
        with progress.timing("calibration"):
            self.profile = calibrated(following)
        indices = np.concatenate([part.indices for part in included])
        self._first_rounds = dict.fromkeys(indices.tolist(), history.round) | self._first_rounds
        self._summaries, self.finished = (*self._summaries, summary), converged or is_last
        self._shortlisted |= found.is_shortlisted
        if self.finished:
            for message in takeover_warnings(self.profile):
                warn(message)
        is_listed = self.finished or self.wanted.every_round
        shown = completed(found, progress) if is_listed else found.hits.where(slice(0))
        return Result(
            hits=self._with_history(shown, indices, chosen).settled() if self.wanted.objects else shown,
            profile=self.profile,
            searched_with=searched_with,
            converged=converged,
            rounds=self._summaries,
            shortlisted=self._shortlisted,
            _included=included,
        )

    def _remembered(
        self, included: list[Hits], targets: Targets, chosen: dict[int, list[Choice]]
    ) -> tuple[History, RoundSummary]:
        """The history after this round. It warns of what the user would not expect in it."""
        profile, before = self.profile, moved_to(self.profile, targets)
        for part in included:
            before = upgraded(profile, before, part)
        digests, parents = [digests_of(part) for part in included], dict[int, int]()
        for part, own in zip(included, digests, strict=True):
            is_new = np.array([digest not in before.entries for digest in own], bool)
            children = itertools.compress(own, is_new)
            parents |= dict(zip(children, parents_of(part.where(is_new), profile, before), strict=False))
        members, log_evalues = [*itertools.chain(*digests)], np.concatenate([p.log_evalues for p in included])
        history = replace(after_round(before, members, log_evalues), choices=self.choices)
        history = replace(history, parents={**parents, **before.parents})
        # A target that another database had is not lost by being absent from this one.
        is_moved = before.database != profile.history.database
        lost = frozenset() if is_moved else before.members - history.members
        if (drifted := len(lost & history.sure)) and self.choices == before.choices:
            warn(
                f"{profile.id}: round {history.round} lost {drifted:,} of the {len(history.sure):,} hits "
                "that were sure in the first round; the profile may be drifting to another family"
            )
        if is_moved and self.is_selection:
            _warn_of_rows_outside(annotated(profile, history=history))
        found = {each.identifier for own in chosen.values() for each in own}
        if unknown := [
            c.identifier for c in self.choices if c not in before.choices and c.identifier not in found
        ]:
            warn(f"{targets.name} has no sequence with the chosen identifier {_listed(unknown)}")
        new = sum(digest not in before.members for digest in members)
        return history, RoundSummary(number=history.round, included=len(members), new=new, lost=len(lost))

    def _with_history(self, hits: Hits, included: np.ndarray, chosen: dict[int, list[Choice]]) -> Hits:
        table, digests = hits.table.copy(), digests_of(hits)
        history = upgraded(self.profile, self.profile.history, hits)
        table["included"] = np.isin(hits.indices, included)
        table["first_round"] = [self._first_rounds.get(index, 0) for index in hits.indices.tolist()]
        table["entry"] = [history.entries.get(digest, np.nan) for digest in digests]
        table["weakest"] = [history.entries.get(weakest_step(history, digest), np.nan) for digest in digests]
        table["has_entered"] = ~np.isnan(table["entry"])
        for verdict in (FORCED, EXCLUDED):
            named = [index for index, own in chosen.items() if any(each.verdict == verdict for each in own)]
            table[verdict] = np.isin(hits.indices, named)
        return replace(hits, table=table)


def _warn_of_rows_outside(profile: Profile) -> None:
    """A list or a taxon limits the search, and not what the checkpoint had already learned."""
    msa, targets = seed_rows(profile)
    numbers = [n for n in range(1, len(msa)) if targets[n] or profile.history.keyed_by_position]
    if numbers:
        warn(
            f"{profile.id}: the profile keeps earlier hits that this selection does not include: "
            f"{_listed([msa.headers[n].split()[0] for n in numbers])}. --exclude takes a hit out"
        )


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_NAMED]) + f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)
