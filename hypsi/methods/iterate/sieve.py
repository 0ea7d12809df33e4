"""What one query makes of one block: the filter, then the hybrid score of what passes."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hypsi.align.striped import StripedProfile
from hypsi.core import tuning
from hypsi.core.options import Options, loosest_evalue
from hypsi.core.progress import Progress
from hypsi.core.targets import arrays_of
from hypsi.db.blocks import Block
from hypsi.methods.iterate.domains import headroom
from hypsi.profile.model import Profile
from hypsi.seeding.diagonals import SATURATED, filter_weights
from hypsi.seeding.indexed import IndexSeeder
from hypsi.seeding.select import filter_for, pass_share, widening
from hypsi.seeding.stretches import StretchScorer
from hypsi.simd.jit import read_only
from hypsi.stats.evalue import SearchSpace, formula_of, score_for


class Sifted(NamedTuple):
    """Targets that may be hits, with the filter's marks and their uncorrected scores."""

    places: np.ndarray
    lengths: np.ndarray
    marks: np.ndarray
    scores: np.ndarray

    def at(self, chosen: np.ndarray) -> "Sifted":
        return Sifted(*(column[chosen] for column in self))


NOTHING = Sifted(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0))


def _index_seeder(profile: Profile, options: Options, share: float) -> IndexSeeder | None:
    """A small database can afford more words, and the smallest are quicker without."""
    if share > tuning.INDEX_HIGHEST_SHARE or len(profile) < tuning.INDEX_SHORTEST_QUERY:
        return None
    return IndexSeeder(filter_weights(profile, options), math.sqrt(share / tuning.FILTER_SHARE))


class Sieve:
    """`share` fixes the filter's pass rate. `indexed` is the search space, if the blocks have a word index.

    If that index is used and the search `shortlists`, targets are only ranked by their marks, and not scored.
    A smaller search space only lets more through, so `sift` may be told of any part of the true one.
    Threads may share a sieve.
    """

    def __init__(
        self,
        profile: Profile,
        options: Options,
        share: float | None,
        shortlists: bool,
        indexed: SearchSpace | None,
        progress: Progress,
    ) -> None:
        assert profile.statistics is not None
        self._formula = formula_of(profile, options)
        self._options, self._fixed_share, self._progress = options, share, progress
        with progress.timing("calibration"):
            self._widening, self._seeder = widening(profile), None
            if (
                indexed
                and options.seeding == "words"
                and (options.word_size, options.word_threshold) == (Options.word_size, None)
            ):
                options = replace(options, seeding="diagonals")
                self._seeder = _index_seeder(profile, options, self._share(indexed))
            self._filter = filter_for(profile, options)
            self._striped = StripedProfile(profile)
            self.ranker = StretchScorer(profile) if shortlists and self._seeder else None

    def sift(self, block: Block, space: SearchSpace) -> Sifted:
        """The places are positions in the database if the block knows its own, and in the block if not."""
        with self._progress.timing("seeding", len(block)) as stage:
            residues, places, starts, ends, marks = self._filtered(block, self._share(space))
            stage.passed = len(places)
            if self.ranker:
                close = marks >= SATURATED
                marks[close] = SATURATED + self.ranker.scores(residues, starts[close], ends[close])
                return Sifted(places, ends - starts, marks, np.full(len(places), np.nan))
        if not len(places):
            return NOTHING
        with self._progress.timing("hybrid", len(places)) as stage:
            sifted = Sifted(places, ends - starts, marks, self._striped.scores(residues, starts, ends))
            sifted = sifted.at(self._hopeful(sifted, space))
            stage.passed = len(sifted.places)
        return sifted

    def settled(self, sifted: Sifted, space: SearchSpace) -> np.ndarray:
        """Which of them stay, now that the search space is known."""
        return self._hopeful(sifted, space) & (
            sifted.marks >= self._filter.needed(sifted.lengths, self._share(space))
        )

    def _share(self, space: SearchSpace) -> float:
        return (self._fixed_share or pass_share(space.target_count)) * self._widening

    def _filtered(self, block: Block, share: float) -> tuple[np.ndarray, ...]:
        """The residues, and the places, starts, ends and marks of the targets that pass."""
        residues, offsets = map(read_only, arrays_of(block))
        places, starts, ends = np.arange(len(block)), offsets[:-1], offsets[1:]
        if self._seeder and block.words is not None:
            places = self._seeder.targets(block.words, residues, offsets)
            starts, ends = starts[places], ends[places]
        if block.members is None:
            places += block.first or 0
        else:
            # Each member then meets the same filter as in a plain database, so it can only be missed.
            near = self._filter.passing(
                residues, starts, ends, share * tuning.CLUSTER_WIDENING + tuning.CLUSTER_SHARE
            )[0]
            residues, places, starts, ends = block.members(places[near])
        chosen, marks = self._filter.passing(residues, starts, ends, share)
        return residues, places[chosen], starts[chosen], ends[chosen], marks

    def _hopeful(self, sifted: Sifted, space: SearchSpace) -> np.ndarray:
        options = self._options
        log_count = math.log(loosest_evalue(options)) - space.log_trials(sifted.lengths)
        least = score_for(*self._formula, sifted.lengths, log_count)
        return sifted.scores + headroom(options.bias_correction) >= least
