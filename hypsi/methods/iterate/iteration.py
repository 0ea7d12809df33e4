"""One query's state from round to round. A round depends only on its profile and the database."""

from dataclasses import replace
from typing import Any

import numpy as np

from hypsi.core.errors import warn
from hypsi.core.options import Options
from hypsi.core.progress import Progress
from hypsi.core.targets import Targets, fingerprint_of, is_first_fingerprint
from hypsi.engine import Hits, Round, Search, completed
from hypsi.methods.iterate.history import after_round, digests_of, moved_to, upgraded
from hypsi.methods.iterate.inclusion import included_hits, widest_inclusion
from hypsi.methods.iterate.next_profile import next_profile
from hypsi.methods.iterate.result import Result, RoundSummary
from hypsi.profile.annotations import History
from hypsi.profile.model import Profile, annotated, seed_rows
from hypsi.stats.calibrate import calibrated

_NAMED_ROWS = 20


class Iteration:
    """Run its `search`, give the round to `advance`, and repeat until it is `finished`.

    Only the last result lists its hits, unless it `lists_every_round`. Unless it `builds_last_profile`, the
    last result's profile is the one that it searched with. `is_selection` says that the user limited
    the database.
    """

    def __init__(
        self,
        profile: Profile,
        options: Options,
        *,
        lists_every_round: bool = False,
        builds_last_profile: bool = True,
        is_selection: bool = False,
    ) -> None:
        self.profile, self.options, self.finished = profile, options, False
        self._lists_every_round, self._builds_last_profile = lists_every_round, builds_last_profile
        self._first_rounds: dict[int, int] = {}
        self._summaries: tuple[RoundSummary, ...] = ()
        self._is_selection, self._shortlisted = is_selection, False

    @property
    def _is_last(self) -> bool:
        return len(self._summaries) + 1 == self.options.iterations

    def search(self) -> Search:
        shown = self.options.evalue if self._lists_every_round or self._is_last else 0
        return Search(self.profile, self.options, max(shown, widest_inclusion(self.options)))

    def advance(self, found: Round, targets: Targets, progress: Progress) -> Any:
        searched_with, is_last = self.profile, self._is_last
        with progress.timing("profile"):
            included, database = included_hits(found.hits, self.options), _name_of(targets, searched_with)
            is_moved = database != searched_with.history.database
            before, digests = (
                upgraded(searched_with, moved_to(searched_with, database), included),
                digests_of(included),
            )
            profile = annotated(searched_with, history=after_round(before, digests, included.log_evalues))
            new = sum(digest not in before.members for digest in digests)
            # A target that another database had is not lost by being absent from this one.
            lost = frozenset() if is_moved else before.members - profile.history.members
            builds = bool(new) and (self._builds_last_profile or not is_last)
            following = next_profile(profile, included, digests, self.options) if builds else profile
            converged = following is profile if builds else not new
        with progress.timing("calibration"):
            self.profile = calibrated(following)
        history = self.profile.history
        _warn_of_drift(self.profile, len(lost & history.sure))
        if is_moved and self._is_selection:
            _warn_of_rows_outside(self.profile)
        self._summaries += (
            RoundSummary(number=history.round, included=len(included), new=new, lost=len(lost)),
        )
        self._first_rounds = dict.fromkeys(included.indices.tolist(), history.round) | self._first_rounds
        self._shortlisted |= found.is_shortlisted
        self.finished = converged or is_last
        shown = (
            completed(found, progress)
            if self.finished or self._lists_every_round
            else included.where(slice(0))
        )
        return Result(
            hits=self._with_history(shown, included, upgraded(self.profile, history, shown)).settled(),
            profile=self.profile,
            searched_with=searched_with,
            converged=converged,
            rounds=self._summaries,
            shortlisted=self._shortlisted,
            _included=included,
        )

    def _with_history(self, hits: Hits, included: Hits, history: History) -> Hits:
        table = hits.table.copy()
        table["included"] = np.isin(hits.indices, included.indices)
        table["first_round"] = [self._first_rounds.get(index, 0) for index in hits.indices.tolist()]
        table["entry"] = [history.entries.get(digest, np.nan) for digest in digests_of(hits)]
        table["has_entered"] = ~np.isnan(table["entry"])
        return replace(hits, table=table)


def _name_of(targets: Targets, profile: Profile) -> str:
    """A checkpoint of the first release goes on with the name that it has for its database."""
    known = profile.history.database
    return known if is_first_fingerprint(targets, known) else fingerprint_of(targets)


def _warn_of_drift(profile: Profile, lost: int) -> None:
    history = profile.history
    if lost:
        warn(
            f"{profile.id}: round {history.round} lost {lost:,} of the {len(history.sure):,} "
            "hits that were sure in the first round; the profile may be drifting to another family"
        )


def _warn_of_rows_outside(profile: Profile) -> None:
    """A list or a taxon limits the search, and not what the checkpoint had already learned."""
    msa, targets = seed_rows(profile)
    is_hit = [bool(target) or profile.history.keyed_by_position for target in targets]
    if names := [header.split()[0] for header, hit in list(zip(msa.headers, is_hit, strict=True))[1:] if hit]:
        more = f" and {len(names) - _NAMED_ROWS:,} more" * (len(names) > _NAMED_ROWS)
        warn(
            f"{profile.id}: the profile keeps earlier hits that this selection does not include: "
            f"{', '.join(names[:_NAMED_ROWS])}{more}. --exclude takes a hit out of the profile"
        )
