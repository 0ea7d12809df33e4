"""The iteration. A round depends only on its profile and the database, so a restart loses nothing."""

from collections.abc import Iterator

from hypsi.core.options import Options
from hypsi.core.targets import Targets, fingerprint_of
from hypsi.methods.iterate.course import Course
from hypsi.methods.iterate.result import Result
from hypsi.methods.iterate.round import Round
from hypsi.methods.iterate.sweep import sweep
from hypsi.methods.watch import Watch
from hypsi.profile.model import Profile

# The part of the progress bar that the pass over the database takes.
_SCORING_SHARE = 0.85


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
    course, done = Course(profile, fingerprint_of(targets), options, watch, report_every_round), 0
    while not course.finished:
        scoring = watch.part(done / options.iterations, _SCORING_SHARE / options.iterations)
        aligning = watch.part(
            (done + _SCORING_SHARE) / options.iterations, (1 - _SCORING_SHARE) / options.iterations
        )
        candidates = sweep(course.profile, targets, options, scoring)
        yield course.advance(Round(course.profile, candidates, options, aligning))
        done += 1
