"""The iterated search, as a method of the driver."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from hypsi.core.msa import Msa
from hypsi.core.options import Options, thread_count
from hypsi.core.progress import Progress
from hypsi.core.targets import Targets
from hypsi.core.threads import ordered_map
from hypsi.io.queries import Query, as_query
from hypsi.methods.iterate.course import Course
from hypsi.methods.iterate.listing import Listing
from hypsi.methods.iterate.loop import run_group, run_rounds
from hypsi.methods.iterate.result import Result
from hypsi.methods.iterate.sweep import Search
from hypsi.methods.method import Method, Sharing, shared_pass
from hypsi.profile.build import profile_from_msa, profile_from_sequence, with_options
from hypsi.profile.model import Profile
from hypsi.profile.recipe import choose_recipe
from hypsi.stats.calibrate import calibrated


@dataclass(frozen=True)
class Iterate(Method[Result]):
    """`lists_only` says that nothing but the alignments of the hits will be read from a batch's results."""

    lists_only: bool = field(default=False, kw_only=True)

    def sharing(self, targets: Targets) -> Sharing:
        return shared_pass(targets)

    def result(self, query: Query, targets: Targets, progress: Progress) -> Result:
        return deque(self.rounds(query, targets, progress), maxlen=1)[0]

    def results(self, queries: Sequence[Query], targets: Targets, progress: Progress) -> Iterator[Result]:
        searches = [(query, self.options) for query in queries]
        is_cut = self.lists_only and self.options.iterations == 1 and self.options.max_hits is not None
        course = Listing if is_cut else Course
        return (rounds[-1] for rounds in histories(searches, targets, progress, most=1, course=course))

    def rounds(
        self, query: Query, targets: Targets, progress: Progress, every: bool = False
    ) -> Iterator[Result]:
        """Without `every`, only the last round lists its hits."""
        profile = start_profile(query, self.options)
        for result in run_rounds(profile, targets, self.options, progress, report_every_round=every):
            progress.interim(0, result)
            yield result

    def notes(self, result: Result) -> list[str]:
        return [
            f"{result.profile.id} round {each.number}: {each.included} included, {each.new} new, "
            f"{each.lost} lost{'; converged' * (result.converged and each is result.rounds[-1])}"
            for each in result.rounds
        ]


def histories(
    searches: Sequence[tuple[Query, Options]],
    targets: Targets,
    progress: Progress,
    *,
    every: bool = False,
    most: int | None = None,
    share: float | None = None,
    course: Callable[..., Any] = Course,
) -> Iterator[list[Result]]:
    """The rounds of each query of a group, or the `most` last of them, as soon as its turn has come."""
    threads = min(thread_count(searches[0][1].threads), len(searches))

    def start(search: tuple[Query, Options]) -> Search:
        profile = start_profile(*search)
        return Search(profile, search[1], share, shortlists=course is Listing and not profile.history.round)

    started = list(ordered_map(start, searches, threads))
    rounds: dict[int, deque[Result]] = {place: deque(maxlen=most) for place in range(len(searches))}
    finished, turn = set(), 0
    for place, result, is_last in run_group(started, targets, progress, every, course):
        progress.interim(place, result)
        rounds[place].append(result)
        if is_last:
            finished.add(place)
        while turn in finished:
            yield list(rounds.pop(turn))
            turn += 1


def start_profile(query: Query | str, options: Options) -> Profile:
    """The calibrated profile that round one searches with."""
    query = as_query(query)
    if isinstance(query, Profile):
        return calibrated(with_options(query, options))
    if isinstance(query, Msa):
        return calibrated(profile_from_msa(query.on_master_columns(), choose_recipe(options)))
    return calibrated(profile_from_sequence(query, choose_recipe(options)))
