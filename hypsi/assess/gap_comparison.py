"""One query searched with position-specific gap costs, and with uniform ones."""

import json
import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from itertools import groupby

import numpy as np

from hypsi.assess.tables import HitTable
from hypsi.core.hits import Hit
from hypsi.core.options import Options, inclusion_threshold
from hypsi.core.progress import Progress
from hypsi.core.sequence import Protein
from hypsi.core.targets import Targets
from hypsi.io.queries import Query
from hypsi.methods.iterate.result import Result
from hypsi.methods.method import Method
from hypsi.profile.model import Profile
from hypsi.profile.recipe import Recipe, choose_recipe
from hypsi.reports.profile_view import GapCosts, gap_costs

SPECIFIC, UNIFORM = "position-specific", "uniform"
# A place is cheap or dear where a gap is at least this many times likelier or rarer than under uniform costs.
NOTABLE_ODDS = 2.0


@dataclass(frozen=True)
class PairedHit:
    """A target's two log E-values, None where a search did not report it.

    `change` is "gained" if only position-specific costs bring it under the inclusion threshold, "lost" if
    only uniform costs do, and otherwise "both" or "neither".
    """

    id: str
    description: str
    specific: float | None
    uniform: float | None
    change: str


@dataclass(frozen=True)
class GapRegion:
    """Gaps are "cheap" or "dear" between columns `first` and `last`, from 1. `cost` is the extreme."""

    kind: str
    first: int
    last: int
    cost: float


@dataclass(frozen=True)
class GapComparison:
    """`sequence` and `costs` are those of the position-specific profile."""

    query: str
    sequence: str
    costs: GapCosts
    hits: tuple[PairedHit, ...]

    def count(self, *changes: str) -> int:
        return sum(hit.change in changes for hit in self.hits)

    def as_line(self) -> str:
        return json.dumps(astuple(self), default=lambda array: array.tolist()) + "\n"

    @classmethod
    def from_line(cls, line: str) -> "GapComparison":
        query, sequence, (insertion, deletion, *units), hits = json.loads(line)
        costs = GapCosts(np.array(insertion), np.array(deletion), *units)
        return cls(query, sequence, costs, tuple(PairedHit(*hit) for hit in hits))


@dataclass(frozen=True)
class CompareGaps(Method[GapComparison]):
    """Without `iterates_profiles`, a fixed comparison takes a profile or an alignment as it is."""

    fixed: bool
    iterates_profiles: bool

    def result(self, query: Query, targets: Targets, progress: Progress) -> GapComparison:
        as_it_is = self.fixed and not self.iterates_profiles and not isinstance(query, Protein)
        options = replace(self.options, iterations=1) if as_it_is else self.options
        return compare_gaps(query, targets, options, progress, fixed=self.fixed)


def compare_gaps(
    query: Query, targets: Targets, options: Options, progress: Progress, *, fixed: bool
) -> GapComparison:
    """With `fixed`, the last round's profile is searched again with nothing changed but its transitions.

    Otherwise each kind of cost gets a whole iteration of its own.
    """
    from hypsi.engine import search_once
    from hypsi.methods.iterate.method import start_profile
    from hypsi.stats.calibrate import calibrated

    options = replace(options, max_hits=None, evalue=max(options.evalue, inclusion_threshold(options)))
    specific_options, uniform_options = (replace(options, gap_costs=kind) for kind in (SPECIFIC, UNIFORM))
    # Gap costs in the options would overwrite the transitions of an HMM, which has no alignment to recount.
    imported = isinstance(query, Profile) and (query.msa is None or query.recipe is None)
    start_options = (
        replace(specific_options, gap_open=None, gap_extend=None) if imported else specific_options
    )
    start = start_profile(query, start_options)
    specific = _last_round(start, targets, specific_options, progress)
    flattened = specific.searched_with if fixed else start
    recipe = choose_recipe(uniform_options, flattened.recipe)
    flattened = calibrated(with_uniform_costs(flattened, recipe))
    if fixed:
        uniform = search_once(flattened, targets, uniform_options, progress)
    else:
        uniform = tuple(_last_round(flattened, targets, uniform_options, progress).hits)
    profile = specific.searched_with
    hits = pair_hits(specific.hits, uniform, inclusion_threshold(options))
    return GapComparison(profile.id, profile.sequence, gap_costs(profile, recipe), hits)


def with_uniform_costs(profile: Profile, recipe: Recipe) -> Profile:
    """The same match probabilities under the recipe's uniform gap costs, not yet calibrated."""
    transitions = np.tile(recipe.uniform_transitions(), (len(profile), 1))
    # A profile that is uniform already keeps its statistics, so that no noise passes for a difference.
    statistics = profile.statistics if np.allclose(transitions, profile.transitions) else None
    return replace(
        profile, transitions=transitions, statistics=statistics, recipe=replace(recipe, gap_costs=UNIFORM)
    )


def _last_round(profile: Profile, targets: Targets, options: Options, progress: Progress) -> Result:
    from hypsi.methods.iterate.iteration import Iteration
    from hypsi.methods.iterate.loop import rounds_by_query

    return next(rounds_by_query([Iteration(profile, options)], targets, progress, most=1))[0]


def pair_hits(specific: Sequence[Hit], uniform: Sequence[Hit], threshold: float) -> tuple[PairedHit, ...]:
    """Every target of either list, by the better of its two E-values."""
    changes = {
        (True, True): "both",
        (True, False): "gained",
        (False, True): "lost",
        (False, False): "neither",
    }
    sides = [{hit.index: hit.log_evalue for hit in hits} for hits in (specific, uniform)]
    ranked = sorted((*specific, *uniform), key=lambda hit: (hit.log_evalue, hit.index))
    paired = []
    for index, hit in {hit.index: hit for hit in ranked}.items():
        first, second = (side.get(index, math.inf) <= math.log(threshold) for side in sides)
        values = sides[0].get(index), sides[1].get(index)
        paired.append(PairedHit(hit.id, hit.description, *values, changes[first, second]))
    return tuple(paired)


def gap_regions(costs: GapCosts) -> list[GapRegion]:
    """The runs of cheap and of dear places, for insertions and deletions taken together."""
    odds = (np.exp(-costs.scale * costs.insertion) + np.exp(-costs.scale * costs.deletion)) / 2
    cost = -np.log(odds) / costs.scale
    margin = math.log(NOTABLE_ODDS) / costs.scale
    sides = np.sign(cost - costs.uniform) * (np.abs(cost - costs.uniform) >= margin)
    regions = []
    for side, run in groupby(range(len(cost)), key=lambda place: sides[place]):
        places = list(run)
        if side:
            extreme = float(side * (side * cost[places]).max())
            regions.append(GapRegion("dear" if side > 0 else "cheap", places[0] + 1, places[-1] + 2, extreme))
    return regions


def hit_tables(comparisons: Sequence[GapComparison]) -> dict[str, HitTable]:
    """The two searches as tables to assess, the uniform one first."""
    tables: dict[str, HitTable] = {UNIFORM: {}, SPECIFIC: {}}
    for comparison in comparisons:
        for hit in comparison.hits:
            for name, log_evalue in ((SPECIFIC, hit.specific), (UNIFORM, hit.uniform)):
                if log_evalue is not None:
                    found = tables[name].setdefault(comparison.query, {})
                    found[hit.id] = min(math.exp(log_evalue), found.get(hit.id, math.inf))
    return tables
