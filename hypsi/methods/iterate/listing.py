"""A single round of which only the best hits are wanted."""

import numpy as np

from hypsi.align.striped import StripedProfile
from hypsi.align.striped_pairs import EXACT_BELOW, SURE
from hypsi.core import tuning
from hypsi.core.options import Options
from hypsi.core.progress import Progress
from hypsi.core.targets import arrays_of
from hypsi.methods.iterate.course import Course
from hypsi.methods.iterate.result import Result
from hypsi.methods.iterate.round import Round
from hypsi.methods.iterate.sweep import Candidates
from hypsi.profile.model import Profile
from hypsi.seeding.diagonals import SATURATED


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


def round_of(profile: Profile, candidates: Candidates, options: Options, progress: Progress) -> Round:
    """Where ranked candidates hold far more close relatives than the list has places, only the best count."""
    if (ranks := candidates.ranks) is None:
        return Round(profile, candidates, options, progress)
    assert options.max_hits is not None
    order, (residues, offsets) = np.argsort(-ranks, kind="stable"), arrays_of(candidates.targets)
    size = int(tuning.SHORTLIST_A_PLACE * options.max_hits) + tuning.SHORTLIST_SPARE

    def among(chosen: np.ndarray) -> Round:
        places, scores = candidates.places[chosen], np.full(len(chosen), SURE)
        # SURE is only an upper bound, which the closest relatives can have for nothing.
        unsure = ranks[chosen] < SATURATED + EXACT_BELOW
        with progress.timing("hybrid", len(places)) as stage:
            starts, ends = offsets[places[unsure]], offsets[places[unsure] + 1]
            scores[unsure] = StripedProfile(profile).scores(residues, starts, ends)
            stage.passed = len(places)
        kept = Candidates(
            candidates.targets, places, candidates.indices[chosen], scores, candidates.log_trials[chosen]
        )
        return Round(profile, kept, options, progress)

    if len(order) > size and ranks[order[size - 1]] >= SATURATED:
        short = among(np.sort(order[:size]))
        hits = short.report()
        # Biased targets can fill the shortlist, and then lose their scores to the null model.
        if len(hits) == options.max_hits and hits.scores.min() >= SATURATED:
            return short
    return among(np.arange(len(order)))
