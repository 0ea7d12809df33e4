"""The two ways to look for one family in a batch of proteins.

Both give each protein what it would get alone: an E-value is the chance in that protein, times the number of
families.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from hypsi.align.jump_model import RowModel
from hypsi.core.hits import Hit
from hypsi.core.options import DEFAULT_INCLUSION_EVALUE, Options
from hypsi.core.targets import Targets
from hypsi.engine import search_once
from hypsi.io.queries import Query
from hypsi.methods.iterate.method import start_profile
from hypsi.methods.jump.search import JumpSearch, calibrate
from hypsi.methods.jump.settings import JumpSettings, rows_of
from hypsi.profile.model import Profile
from hypsi.profile.recipe import choose_recipe
from hypsi.stats.evalue import SearchSpace
from hypsi.stats.jump import JumpStatistics

# The filter lets through this share of unrelated families, as hmmscan's does, but at least so many.
_FILTER_SHARE, _FILTER_COUNT = 0.02, 10
# Scoring a batch this small in full is quicker than setting up the filter, and rules out most families.
_FEW_RESIDUES = 10_000


@dataclass(frozen=True)
class Family:
    id: str
    description: str
    length: int
    model: Profile | tuple[RowModel, JumpStatistics]


@dataclass(frozen=True)
class Finder:
    """Jumping alignment if it has `jumping` settings, and hybrid alignment if not."""

    options: Options
    jumping: JumpSettings | None = None

    @property
    def settings(self) -> str:
        """Everything that a calibration depends on, beside the family."""
        if self.jumping:
            return repr((self.jumping.max_rows, self.jumping.scoring(self.options)))
        # What the user leaves alone comes from each checkpoint, so it matters which options were given.
        recipe = choose_recipe(self.options)
        return repr(
            (recipe, [getattr(self.options, name) is None for name in vars(recipe) if name != "threads"])
        )

    def prepare(self, source: Query, file: str) -> Family:
        description = source.description if isinstance(source, Profile) else ""
        if self.jumping:
            model = self.jumping.model(rows_of(source, file), self.jumping.scoring(self.options))
            return Family(model.id, description, model.width, (model, calibrate(model)))
        profile = start_profile(source, self.options)
        fields = (profile.id, profile.sequence, profile.probabilities, profile.transitions)
        return Family(profile.id, description, len(profile), Profile(*fields, statistics=profile.statistics))

    def find(self, family: Family, proteins: Targets, family_count: int, threads: int) -> list[Hit]:
        options = replace(self.options, threads=threads, max_hits=None)
        if isinstance(family.model, Profile):
            return _hybrid_hits(family.model, proteins, options, family_count)
        return JumpSearch(*family.model, options, SearchSpace(family_count)).hits(proteins)


def _hybrid_hits(profile: Profile, proteins: Targets, options: Options, family_count: int) -> list[Hit]:
    options = replace(options, sum_domains=True, database_sequences=family_count, database_size=None)
    if proteins.residue_count < _FEW_RESIDUES:
        unfiltered = replace(options, seeding="none", word_size=None, word_threshold=None)
        if not search_once(profile, proteins, unfiltered):
            return []
    hits = search_once(profile, proteins, options, pass_rate=max(_FILTER_SHARE, _FILTER_COUNT / family_count))
    return [replace(hit, included=hit.evalue <= DEFAULT_INCLUSION_EVALUE) for hit in hits]
