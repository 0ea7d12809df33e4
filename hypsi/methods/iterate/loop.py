"""The iteration. A round depends only on its profile and the database, so a restart loses nothing."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from hypsi.core.options import Options, thread_count
from hypsi.core.progress import Progress
from hypsi.core.targets import Targets, fingerprint_of, is_first_fingerprint
from hypsi.core.threads import ordered_map
from hypsi.methods.iterate.course import Course
from hypsi.methods.iterate.listing import round_of
from hypsi.methods.iterate.result import Result
from hypsi.methods.iterate.sweep import Candidates, Search, shared_sweep
from hypsi.profile.model import Profile
from hypsi.stats.calibrate import calibrated

# The part of the progress bar that the pass over the database takes.
_SCORING_SHARE = 0.85


class Step(NamedTuple):
    """A round of the query at `place` in its group."""

    place: int
    result: Result
    is_last: bool


def run_rounds(
    profile: Profile,
    targets: Targets,
    options: Options,
    progress: Progress | None = None,
    *,
    report_every_round: bool = True,
) -> Iterator[Result]:
    """Search until a round includes nothing new, at most `options.iterations` times.

    Without `report_every_round`, only the last result lists its hits.
    """
    steps = run_group([Search(profile, options)], targets, progress or Progress(), report_every_round)
    return (step.result for step in steps)


def run_group(
    searches: Sequence[Search],
    targets: Targets,
    progress: Progress,
    every: bool,
    course: Callable[..., Any] = Course,
) -> Iterator[Step]:
    """The queries go from round to round together, so that each round reads the database once.

    `course` makes what takes a query from round to round.
    """
    threads, most = (
        thread_count(searches[0].options.threads),
        max(each.options.iterations for each in searches),
    )
    going = {place: each._replace(profile=calibrated(each.profile)) for place, each in enumerate(searches)}
    courses: dict[int, Course] = {}

    def advance(work: tuple[int, Candidates, int, Progress]) -> Step:
        place, candidates, own_threads, aligning = work
        profile, options = going[place].profile, replace(going[place].options, threads=own_threads)
        if place not in courses:
            courses[place] = course(profile, _name_of(targets, profile), options, progress, every)
        own = courses[place]
        return Step(place, own.advance(round_of(own.profile, candidates, options, aligning)), own.finished)

    for done in range(most):
        scoring = progress.part(done / most, _SCORING_SHARE / most)
        found = shared_sweep(list(going.values()), targets, scoring, threads)
        at_once, share = min(threads, len(found)), max(1, threads // len(found))
        aligning = progress.part((done + _SCORING_SHARE) / most, (1 - _SCORING_SHARE) / most)
        found.reverse()
        count = len(found)
        work = (
            (place, found.pop(), share, aligning.part(n / count, 1 / count))
            for n, place in enumerate(list(going))
        )
        for step in ordered_map(advance, work, at_once):
            going[step.place] = going[step.place]._replace(profile=courses[step.place].profile)
            if step.is_last:
                del going[step.place], courses[step.place]
            yield step
        if not going:
            return


def _name_of(targets: Targets, profile: Profile) -> str:
    """A checkpoint of the first release goes on with the name that it has for its database."""
    known = profile.history.database
    return known if is_first_fingerprint(targets, known) else fingerprint_of(targets)
