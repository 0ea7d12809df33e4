"""The two ways to look for one family in a batch of proteins.

Both give each protein what it would get alone: an E-value is the chance in that protein, times the number of
families.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hypsi.align.jump_model import RowModel
from hypsi.core.curation import NO_CURATION, Curation
from hypsi.core.hits import Hit
from hypsi.core.options import DEFAULT_INCLUSION_EVALUE, Options
from hypsi.core.targets import Targets, arrays_of
from hypsi.engine import search_once
from hypsi.io.queries import Query
from hypsi.methods.iterate.method import start_profile
from hypsi.methods.jump.search import JumpSearch, calibrate
from hypsi.methods.jump.settings import JumpSettings, rows_of
from hypsi.methods.scan.hybrid import hybrid_hits
from hypsi.methods.scan.library import FamilyBlock
from hypsi.profile.annotations import Statistics
from hypsi.profile.model import Profile
from hypsi.profile.recipe import choose_recipe
from hypsi.seeding.many_profiles import FilterTables, filter_tables, passing
from hypsi.seeding.select import pass_share
from hypsi.simd.jit import read_only
from hypsi.stats.evalue import SearchSpace
from hypsi.stats.jump import JumpStatistics

# The filter lets through this share of unrelated families, as hmmscan's does, but at least so many.
_FILTER_SHARE, _FEWEST_PASSING = 0.02, 10


class Columns(NamedTuple):
    """A calibrated profile in single precision, which is all that an HMM has, and halves the cache."""

    sequence: str
    probabilities: np.ndarray
    transitions: np.ndarray
    statistics: Statistics | None


@dataclass(frozen=True)
class Family:
    id: str
    description: str
    length: int
    model: Columns | tuple[RowModel, JumpStatistics]

    def profile(self, curation: Curation = NO_CURATION) -> Profile:
        assert isinstance(self.model, Columns)
        # It was checked when it was first made, and checking takes a tenth of the time of its search.
        profile = object.__new__(Profile)
        vars(profile).update(self.model._asdict(), id=self.id, curation=curation)
        for name in ("probabilities", "transitions"):
            vars(profile)[name] = read_only(getattr(profile, name).astype(np.float64))
        return profile


@dataclass(frozen=True)
class Finder:
    """Jumping alignment if it has `jumping` settings, and hybrid alignment if not."""

    options: Options
    jumping: JumpSettings | None = None
    # A cutoff is the same score in a library of any size, so the filter must not tighten as one grows.
    serves_cutoffs: bool = False

    @property
    def settings(self) -> str:
        """Everything that a calibration depends on, beside the family."""
        if self.jumping:
            return repr((self.jumping.max_rows, self.jumping.scoring(self.options)))
        # What the user leaves alone comes from each checkpoint, so it matters which options were given.
        recipe = choose_recipe(self.options)
        given = [getattr(self.options, name) is not None for name in vars(recipe) if name != "threads"]
        return repr((recipe, given, self.options.bias_correction))

    def prepare(self, source: Query, file: str) -> Family:
        description = source.description if isinstance(source, Profile) else ""
        if self.jumping:
            model = self.jumping.model(rows_of(source, file), self.jumping.scoring(self.options))
            return Family(model.id, description, model.width, (model, calibrate(model)))
        profile = start_profile(source, self.options)
        arrays = (profile.probabilities.astype(np.float32), profile.transitions.astype(np.float32))
        return Family(
            profile.id, description, len(profile), Columns(profile.sequence, *arrays, profile.statistics)
        )

    def tabulate(self, families: list[Family]) -> FilterTables | None:
        """What `candidates` needs of these families."""
        return (
            None if self.jumping else filter_tables([family.profile() for family in families], self.options)
        )

    def candidates(self, block: FamilyBlock, proteins: Targets, family_count: int) -> np.ndarray | None:
        """The block's families by the proteins: which pairs `find` should be given. None stands for all."""
        if self.jumping or self.options.seeding != "diagonals":
            return None
        return passing(block.tables(), *arrays_of(proteins), self._pass_rate(family_count))

    def find(self, family: Family, proteins: Targets, family_count: int, threads: int) -> list[Hit]:
        options = self._options if threads == 1 else replace(self._options, threads=threads)
        if not isinstance(family.model, Columns):
            return JumpSearch(*family.model, options, SearchSpace(family_count)).hits(proteins)
        if options.seeding == "diagonals":  # `candidates` has already chosen these proteins.
            hits = hybrid_hits(family.profile(), proteins, options, family_count)
        else:
            options = replace(options, database_sequences=family_count)
            hits = list(
                search_once(family.profile(), proteins, options, pass_rate=self._pass_rate(family_count))
            )
        return [replace(hit, included=hit.evalue <= DEFAULT_INCLUSION_EVALUE) for hit in hits]

    @cached_property
    def _options(self) -> Options:
        """For one family on one thread. `max_hits` cuts a protein's families, and not a family's proteins."""
        return replace(self.options, threads=1, max_hits=None, sum_domains=not self.jumping)

    def _pass_rate(self, family_count: int) -> float:
        rate = max(_FILTER_SHARE, _FEWEST_PASSING / family_count)
        # A larger library needs higher scores for the same E-value, and its filter may ask for more too.
        return rate if self.serves_cutoffs else min(rate, pass_share(family_count))
