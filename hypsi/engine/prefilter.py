"""Stage 1: a quick, rough score picks the targets of a block that deserve the hybrid recurrence."""

import math
from dataclasses import replace

import numpy as np

from hypsi.core import tuning
from hypsi.core.progress import Progress
from hypsi.core.targets import arrays_of
from hypsi.db.blocks import Block
from hypsi.engine.search import Candidates, Search
from hypsi.seeding.diagonals import filter_weights
from hypsi.seeding.indexed import IndexSeeder
from hypsi.seeding.select import filter_for, needs_every_member, pass_share, widening
from hypsi.stats.evalue import SearchSpace


class Prefilter:
    """A `BlockStage`. It uses a block's word index and clusters, where it has them."""

    def __init__(self, search: Search, indexed: SearchSpace | None) -> None:
        profile, options = search.profile, search.options
        self._fixed_rate, self._widening, self._index_seeder = search.pass_rate, widening(profile), None
        if indexed and options.seeding == "words" and options.word_size is options.word_threshold is None:
            options, rate = replace(options, seeding="diagonals"), self._pass_rate(indexed)
            # A small database can afford more words, and the smallest are quicker without.
            if rate <= tuning.INDEX_HIGHEST_SHARE and not needs_every_member(profile):
                effort = math.sqrt(rate / tuning.FILTER_SHARE)
                self._index_seeder = IndexSeeder(filter_weights(profile, options), effort)
        self._filter = filter_for(profile, options)

    def run(self, candidates: Candidates, space: SearchSpace, progress: Progress) -> Candidates:
        block, rate = candidates.targets, self._pass_rate(space)
        assert isinstance(block, Block)
        with progress.timing("prefilter", len(block)) as stage:
            if self._index_seeder and block.words is not None:
                candidates = candidates.where(self._index_seeder.targets(block.words, *arrays_of(block)))
            if block.members is not None:
                # Each member then meets the same filter as in a plain database, so it can only be missed.
                widened = rate * tuning.CLUSTER_WIDENING + tuning.CLUSTER_SHARE
                candidates = self._passing(candidates, widened)
                residues, indices, starts, ends = block.members(candidates.places)
                unscored = np.zeros(len(indices))
                candidates = Candidates(block, residues, indices, indices, starts, ends, unscored, unscored)
            candidates = self._passing(candidates, rate)
            stage.passed = len(candidates.indices)
        return candidates

    def keeps(self, candidates: Candidates, space: SearchSpace) -> np.ndarray:
        return candidates.filter_scores >= self._filter.needed(candidates.lengths, self._pass_rate(space))

    def _passing(self, candidates: Candidates, rate: float) -> Candidates:
        chosen, scores = self._filter.passing(candidates.residues, candidates.starts, candidates.ends, rate)
        return candidates.where(chosen)._replace(filter_scores=scores)

    def _pass_rate(self, space: SearchSpace) -> float:
        return (self._fixed_rate or pass_share(space.target_count)) * self._widening
