"""The two ways to look for one family in a batch of proteins.

Both give each protein what it would get alone: an E-value is the chance in that protein, times the number of
families.
"""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, replace

import numpy as np

from hypsi.align.jump_model import RowModel
from hypsi.align.striped import StripedProfile
from hypsi.core import tuning
from hypsi.core.hits import Hit
from hypsi.core.options import Options
from hypsi.core.progress import Progress
from hypsi.core.targets import Targets, arrays_of
from hypsi.io.queries import Query
from hypsi.methods.iterate.domains import headroom
from hypsi.methods.iterate.method import start_profile
from hypsi.methods.iterate.round import Round
from hypsi.methods.iterate.sweep import sweep
from hypsi.methods.jump.search import JumpSearch, calibrate
from hypsi.methods.jump.settings import JumpSettings, rows_of
from hypsi.profile.model import Profile
from hypsi.profile.recipe import choose_recipe
from hypsi.stats.evalue import SearchSpace, formula_of, log_expected
from hypsi.stats.jump import JumpStatistics

# The filter lets through this share of unrelated families, as hmmscan's does, but at least so many.
_FILTER_SHARE, _FILTER_COUNT = 0.02, 10
# Scoring a batch this small in full is quicker than setting up the filter, and rules out most families.
_FEW_RESIDUES = 10_000
# Keeps rounding from deciding a hit before its final E-value does.
_SLACK = 0.001
_LARGEST_EXPONENT = 700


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
    assert profile.statistics is not None
    formula = formula_of(profile, options)
    limit, log_families = math.log(options.evalue), math.log(family_count)
    residues, offsets = arrays_of(proteins)
    asked, options = options.evalue, replace(options, sum_domains=True)
    # A sum is tried if its best domain is within this, in a protein searched alone.
    log_chance = max(limit - log_families, math.log(tuning.FURTHER_DOMAIN_CHANCE))
    if proteins.residue_count < _FEW_RESIDUES:
        most = StripedProfile(profile).scores(residues, offsets[:-1], offsets[1:]) + headroom(
            options.bias_correction
        )
        if (log_expected(*formula, np.diff(offsets), most) > log_chance + _SLACK).all():
            return []
    # As a database of one sequence, the batch gives each protein the count that it would get alone.
    cutoff = max(math.exp(min(log_chance, _LARGEST_EXPONENT)), sys.float_info.min)
    options = replace(
        options, evalue=cutoff, inclusion_evalue=cutoff, database_sequences=1, database_size=None
    )
    progress, share = Progress(), max(_FILTER_SHARE, _FILTER_COUNT / family_count)
    candidates = sweep(profile, proteins, replace(options, sum_domains=False), progress, share)
    candidates = candidates._replace(log_trials=np.full(len(candidates.scores), log_families))
    options = replace(options, evalue=asked, inclusion_evalue=Options.inclusion_evalue)
    return list(Round(profile, candidates, options, progress).report())
