"""The iterated search, as a method of the driver."""

from collections import deque
from collections.abc import Iterator

from hypsi.core.msa import Msa
from hypsi.core.options import Options
from hypsi.core.targets import Targets
from hypsi.io.queries import Query, as_query
from hypsi.methods.iterate.loop import run_rounds
from hypsi.methods.iterate.result import Result
from hypsi.methods.method import Method
from hypsi.methods.watch import Watch
from hypsi.profile.build import profile_from_msa, profile_from_sequence, with_options
from hypsi.profile.model import Profile
from hypsi.profile.recipe import choose_recipe
from hypsi.stats.calibrate import calibrated


class Iterate(Method[Result]):
    def result(self, query: Query, targets: Targets, watch: Watch) -> Result:
        return deque(self.rounds(query, targets, watch), maxlen=1)[0]

    def rounds(self, query: Query, targets: Targets, watch: Watch, every: bool = False) -> Iterator[Result]:
        """Without `every`, only the last round lists its hits."""
        profile = start_profile(query, self.options)
        for result in run_rounds(profile, targets, self.options, watch, report_every_round=every):
            watch.interim(0, result)
            yield result

    def notes(self, result: Result) -> list[str]:
        return [
            f"{result.profile.id} round {each.number}: {each.included} included, {each.new} new, "
            f"{each.lost} lost{'; converged' * (result.converged and each is result.rounds[-1])}"
            for each in result.rounds
        ]


def start_profile(query: Query | str, options: Options) -> Profile:
    """The calibrated profile that round one searches with."""
    query = as_query(query)
    if isinstance(query, Profile):
        return calibrated(with_options(query, options))
    if isinstance(query, Msa):
        return calibrated(profile_from_msa(query.on_master_columns(), choose_recipe(options)))
    return calibrated(profile_from_sequence(query, choose_recipe(options)))
