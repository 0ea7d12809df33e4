"""The course of one query from round to round: what is included, and the profile that follows."""

import hashlib
import math
from dataclasses import replace

import numpy as np

from hypsi.core import tuning
from hypsi.core.errors import warn
from hypsi.core.hits import Hit
from hypsi.core.msa import Msa
from hypsi.core.options import Options
from hypsi.core.progress import Progress
from hypsi.methods.iterate.hits import Hits
from hypsi.methods.iterate.inclusion import included_hits
from hypsi.methods.iterate.recruit import recruited
from hypsi.methods.iterate.result import Result, RoundSummary
from hypsi.methods.iterate.round import Round
from hypsi.profile.annotations import History
from hypsi.profile.build import estimate_columns
from hypsi.profile.model import Profile, annotated
from hypsi.profile.recipe import choose_recipe
from hypsi.stats.calibrate import calibrated


class Course:
    """Search with `profile`, give the round to `advance`, and repeat until `finished`.

    `database` is the targets' fingerprint. Without `report_every_round`, only the last result lists its hits.
    """

    def __init__(
        self, profile: Profile, database: str, options: Options, progress: Progress, report_every_round: bool
    ) -> None:
        self.profile, self.finished = _moved_to(calibrated(profile), database), False
        self._options, self._progress, self._report_every_round = options, progress, report_every_round
        self._first_rounds: dict[int, int] = {}
        self._summaries: tuple[RoundSummary, ...] = ()

    def advance(self, scored: Round) -> Result:
        profile, options = self.profile, self._options
        is_last = len(self._summaries) + 1 == options.iterations
        # Inclusion leaves echoes out, so a report that came second would align their targets again.
        shown = scored.report() if self._report_every_round or is_last else None
        included = included_hits(scored, options)
        indices = included.indices.tolist()
        with self._progress.timing("profile"):
            digests, before = [_digest(scored, index) for index in indices], profile.history
            history = _after(before, digests, included.log_evalues)
            gained = history.members - before.members
            following = _next_profile(profile, included, options) if gained else profile
            converged = following is profile
        with self._progress.timing("calibration"):
            self.profile = calibrated(annotated(following, history=history))
        lost = before.members - history.members
        if drifted := len(lost & history.sure):
            warn(
                f"{profile.id}: round {history.round} lost {drifted:,} of the {len(history.sure):,} hits "
                "that were sure in the first round; the profile may be drifting to another family"
            )
        summary = RoundSummary(number=history.round, included=len(indices), new=len(gained), lost=len(lost))
        self._summaries += (summary,)
        self.finished = converged or is_last
        first_rounds = self._first_rounds = dict.fromkeys(indices, history.round) | self._first_rounds

        def with_history(hit: Hit) -> Hit:
            digest = _digest(scored, hit.index)
            return replace(
                hit,
                included=digest in history.members,
                first_round=first_rounds.get(hit.index),
                entry_log_evalue=history.entries.get(digest),
            )

        if shown is None:
            shown = scored.report() if self.finished else included.where(slice(0))
        return Result(
            hits=shown.mapped(with_history).settled(),
            profile=self.profile,
            searched_with=profile,
            converged=converged,
            rounds=self._summaries,
            _included=included,
        )


def _after(history: History, digests: list[int], log_evalues: np.ndarray) -> History:
    """The history after a round that included these targets."""
    # Rounding hides the instruction sets' differences from the checkpoint.
    entries = dict(zip(digests, log_evalues.round(2).tolist(), strict=True))
    sure = history.sure
    if not history.entries:
        sure = frozenset(digest for digest, each in entries.items() if each <= math.log(tuning.SURE_EVALUE))
    # A version 1 checkpoint does not say at which E-values its members entered.
    for digest in history.members - history.entries.keys():
        entries.pop(digest, None)
    entries.update(history.entries)
    return replace(history, round=history.round + 1, members=frozenset(digests), entries=entries, sure=sure)


def _moved_to(profile: Profile, database: str) -> Profile:
    """Rows from another database cannot be found again, so they stay in every later profile."""
    if profile.history.database == database:
        return profile
    rounds, from_sequence = profile.history.round, profile.history.from_sequence
    return annotated(
        profile, history=History(rounds, database, len(profile.msa or "-"), from_sequence=from_sequence)
    )


def _digest(scored: Round, index: int) -> int:
    digest = hashlib.blake2b(scored.codes_of(index).tobytes(), digest_size=7, salt=b"%d" % index)
    return int.from_bytes(digest.digest(), "little")


def _next_profile(profile: Profile, included: Hits, options: Options) -> Profile:
    """The profile of the seed rows and the included domains; the same object if they add no row."""
    current = profile.msa or Msa(profile.id, (profile.id,), (profile.sequence,))
    seeds = current.with_rows(range(min(profile.history.seed_rows, len(current))))
    msa = recruited(seeds, included)
    if msa.rows == current.rows:
        return profile
    recipe = choose_recipe(options, profile.recipe)
    probabilities, transitions = estimate_columns(msa, recipe, profile.knowledge)
    return replace(
        profile, probabilities=probabilities, transitions=transitions, statistics=None, msa=msa, recipe=recipe
    )
