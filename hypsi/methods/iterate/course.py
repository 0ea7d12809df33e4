"""The course of one query from round to round: what is included, and the profile that follows."""

import hashlib
import math
from dataclasses import replace

from hypsi.core.msa import Msa
from hypsi.core.options import Options
from hypsi.methods.iterate.hits import Hits
from hypsi.methods.iterate.recruit import recruited
from hypsi.methods.iterate.result import Result, RoundSummary
from hypsi.methods.iterate.round import Round
from hypsi.methods.watch import Watch
from hypsi.profile.build import estimate_columns
from hypsi.profile.model import Profile, annotated
from hypsi.profile.recipe import choose_recipe
from hypsi.stats.calibrate import calibrated


class Course:
    """Search with `profile`, give the round to `advance`, and repeat until `finished`.

    `database` is the targets' fingerprint. Without `report_every_round`, only the last result lists its hits.
    """

    def __init__(
        self, profile: Profile, database: str, options: Options, watch: Watch, report_every_round: bool
    ) -> None:
        self.profile, self.finished = _moved_to(calibrated(profile), database), False
        self._options, self._watch, self._report_every_round = options, watch, report_every_round
        self._first_rounds: dict[int, int] = {}
        self._summaries: tuple[RoundSummary, ...] = ()

    def advance(self, scored: Round) -> Result:
        profile, options = self.profile, self._options
        number = profile.history.round + 1
        included = scored.hits(options.inclusion_evalue)
        indices = included.indices.tolist()
        first_rounds = self._first_rounds = dict.fromkeys(indices, number) | self._first_rounds
        with self._watch.timing("profile"):
            members, before = frozenset(_digest(scored, n) for n in indices), profile.history.members
            following = _next_profile(profile, included, options) if members - before else profile
            converged = following is profile
            following = annotated(following, history=replace(profile.history, round=number, members=members))
        with self._watch.timing("calibration"):
            self.profile = calibrated(following)
        summary = RoundSummary(
            number=number, included=len(members), new=len(members - before), lost=len(before - members)
        )
        self._summaries += (summary,)
        self.finished = converged or len(self._summaries) == options.iterations
        shown = scored.report() if self._report_every_round or self.finished else included.where(slice(0))
        return Result(
            hits=shown.mapped(lambda hit: replace(hit, first_round=first_rounds.get(hit.index))).settled(),
            profile=self.profile,
            searched_with=profile,
            converged=converged,
            rounds=self._summaries,
            _included=included.with_domains_up_to(math.log(options.inclusion_evalue)),
        )


def _moved_to(profile: Profile, database: str) -> Profile:
    """Rows from another database cannot be found again, so they stay in every later profile."""
    if profile.history.database == database:
        return profile
    return annotated(
        profile,
        history=replace(
            profile.history, database=database, seed_rows=len(profile.msa or "-"), members=frozenset()
        ),
    )


def _digest(scored: Round, index: int) -> int:
    digest = hashlib.blake2b(scored.codes_of(index).tobytes(), digest_size=7, salt=b"%d" % index)
    return int.from_bytes(digest.digest(), "little")


def _next_profile(profile: Profile, included: Hits, options: Options) -> Profile:
    """The profile of the seed rows and the included domains; the same object if they add no row."""
    current = profile.msa or Msa(profile.id, (profile.id,), (profile.sequence,))
    seeds = current.with_rows(range(min(profile.history.seed_rows, len(current))))
    msa = recruited(seeds, included, options.inclusion_evalue)
    if msa.rows == current.rows:
        return profile
    recipe = choose_recipe(options, profile.recipe)
    probabilities, transitions = estimate_columns(msa, recipe, profile.knowledge)
    return replace(
        profile, probabilities=probabilities, transitions=transitions, statistics=None, msa=msa, recipe=recipe
    )
