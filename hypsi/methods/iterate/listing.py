"""A single round of which only the best hits are wanted."""

from hypsi.methods.iterate.course import Course
from hypsi.methods.iterate.result import Result
from hypsi.methods.iterate.round import Round


class Listing(Course):
    """It builds no next profile, so hits past `max_hits` need not be aligned. It has no round to sum up."""

    def advance(self, scored: Round) -> Result:
        if self.profile.history.round:
            # A restart has earlier hits to lose, and the user has to hear of that.
            return super().advance(scored)
        self.finished, profile = True, self.profile
        return Result(
            hits=scored.report(), profile=profile, searched_with=profile, converged=False, rounds=()
        )
