"""The iteration. A round depends only on its profile and the database, so a restart loses nothing."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace

from hypsi.core.hits import Hit
from hypsi.core.msa import Msa
from hypsi.core.options import Options
from hypsi.core.targets import Targets, codes_of, fingerprint_of
from hypsi.methods.iterate.recruit import recruited
from hypsi.methods.iterate.result import Result, RoundSummary
from hypsi.methods.iterate.round import Round
from hypsi.methods.watch import Watch
from hypsi.profile.annotations import History
from hypsi.profile.build import estimate_columns
from hypsi.profile.model import Profile, annotated
from hypsi.profile.recipe import choose_recipe
from hypsi.stats.calibrate import calibrated


def run_rounds(
    profile: Profile,
    targets: Targets,
    options: Options,
    watch: Watch | None = None,
    *,
    report_every_round: bool = True,
) -> Iterator[Result]:
    """Search until a round includes nothing new, at most `options.iterations` times.

    Without `report_every_round`, only the last result lists its hits.
    """
    watch = watch or Watch()
    database = fingerprint_of(targets)
    profile = _moved_to(calibrated(profile), database)
    first_rounds: dict[int, int] = {}
    summaries: tuple[RoundSummary, ...] = ()
    for remaining in reversed(range(int(options.iterations))):
        number = profile.history.round + 1
        scored = Round(profile, targets, options, watch, done=len(summaries))
        included = scored.hits(options.inclusion_evalue)
        for hit in included:
            first_rounds.setdefault(hit.index, number)
        with watch.timing("profile"):
            members, before = frozenset(_digest(targets, hit) for hit in included), profile.history.members
            following = _next_profile(profile, included, options) if members - before else profile
            converged = following is profile
            following = annotated(following, history=replace(profile.history, round=number, members=members))
        with watch.timing("calibration"):
            following = calibrated(following)
        summary = RoundSummary(
            number=number, included=len(members), new=len(members - before), lost=len(before - members)
        )
        summaries += (summary,)
        shown = scored.report() if report_every_round or converged or not remaining else ()
        yield Result(
            hits=tuple(replace(hit, first_round=first_rounds.get(hit.index)) for hit in shown),
            profile=following,
            searched_with=profile,
            converged=converged,
            rounds=summaries,
        )
        if converged:
            return
        profile = following


def _moved_to(profile: Profile, database: str) -> Profile:
    """Rows from another database cannot be found again, so they stay in every later profile."""
    if profile.history.database == database:
        return profile
    return annotated(profile, history=History(profile.history.round, database, len(profile.msa or "-")))


def _digest(targets: Targets, hit: Hit) -> int:
    digest = hashlib.blake2b(codes_of(targets, hit.index).tobytes(), digest_size=7, salt=b"%d" % hit.index)
    return int.from_bytes(digest.digest(), "little")


def _next_profile(profile: Profile, included: list[Hit], options: Options) -> Profile:
    """The profile of the seed rows and the included domains; the same object if they add no row."""
    current = profile.msa or Msa(profile.id, (profile.id,), (profile.sequence,))
    seeds = current.with_rows(range(min(profile.history.seed_rows, len(current))))
    msa = recruited(seeds, included, options.inclusion_evalue)
    if msa.rows == current.rows:
        return profile
    recipe = choose_recipe(options, profile.recipe)
    probabilities, transitions = estimate_columns(msa, recipe)
    return replace(
        profile, probabilities=probabilities, transitions=transitions, statistics=None, msa=msa, recipe=recipe
    )
