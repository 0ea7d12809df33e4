"""One round: every target is filtered, the survivors are scored, and the hits are aligned."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from hypsi.align.chain import architecture_flags
from hypsi.align.decoder import Path
from hypsi.core import tuning
from hypsi.core.hits import Hit, with_domains_up_to
from hypsi.core.options import Options, thread_count
from hypsi.core.sequence import split_header
from hypsi.core.targets import Targets, arrays_of, header_of
from hypsi.core.threads import ordered_map
from hypsi.methods.iterate.domains import DomainFinder
from hypsi.methods.watch import Watch
from hypsi.profile.model import Profile
from hypsi.seeding.select import pass_share, selector_for
from hypsi.simd.jit import read_only
from hypsi.stats.calibrate import calibrated
from hypsi.stats.evalue import log_expected, log_trials, score_for

# A piece of work takes some tens of milliseconds, which keeps Python's share small and Ctrl-C prompt.
_CELLS_A_PIECE = 2_000_000_000
_TARGETS_A_PIECE = 32
_FEWEST_RESIDUES_A_PIECE = 20_000
_PIECES_A_THREAD = 4
# The part of the progress bar that the pass over the database takes.
_SCORING_SHARE = 0.85


def search_once(
    profile: Profile,
    targets: Targets,
    options: Options,
    watch: Watch | None = None,
    *,
    share: float | None = None,
) -> tuple[Hit, ...]:
    """The hits up to `options.evalue`, by E-value. `share` fixes the filter's pass rate."""
    return Round(calibrated(profile), targets, options, watch or Watch(), share).report()


class Round:
    """Scores the whole database at once, and aligns targets only as far down the list as is asked for."""

    def __init__(
        self,
        profile: Profile,
        targets: Targets,
        options: Options,
        watch: Watch,
        share: float | None = None,
        done: int = 0,
    ) -> None:
        """`done` counts the rounds before this one, for the progress bar."""
        self._done = done
        assert profile.statistics is not None
        self._profile, self._targets, self._options, self._watch = profile, targets, options, watch
        self._formula = (profile.statistics, options.edge_correction, len(profile))
        self._residues, self._offsets = map(read_only, arrays_of(targets))
        self._threads, self._progress = thread_count(options.threads), 0.0
        self._trials = log_trials(targets, options.database_size)
        self._hits: dict[int, Hit] = {}
        with watch.timing("calibration"):
            self._select = selector_for(profile, options, share or pass_share(len(targets)))
            self._finder = DomainFinder(profile, options.bias_correction)
        scored = [
            (np.empty(0, np.int64), np.empty(0)),
            *self._run(self._score, self._pieces(), _SCORING_SHARE),
        ]
        self._indices, self._scores = (np.concatenate(parts) for parts in zip(*scored, strict=True))

    def hits(self, evalue: float) -> list[Hit]:
        """By E-value, with all their domains. What a hit holds never depends on the cutoff."""
        least = self._least(self._indices, evalue)
        hopeful = (self._scores + self._finder.headroom >= least) & ~np.isin(self._indices, list(self._hits))
        work = [part[hopeful] for part in (self._indices, self._scores, least)]
        starts = range(0, len(work[0]), _TARGETS_A_PIECE)
        pieces = [[part[start : start + _TARGETS_A_PIECE] for part in work] for start in starts]
        for hits in self._run(self._decode, pieces, 1.0):
            self._hits.update((hit.index, hit) for hit in hits)
        kept = (hit for hit in self._hits.values() if hit.log_evalue <= math.log(evalue))
        return sorted(kept, key=lambda hit: (hit.log_evalue, hit.index))

    def report(self) -> tuple[Hit, ...]:
        """The hits and domains that the user asked to see."""
        hits = self.hits(self._options.evalue)[: self._options.max_hits]
        return tuple(with_domains_up_to(hit, math.log(self._options.evalue)) for hit in hits)

    def _run(self, function: Callable[[Any], Any], pieces: Sequence[Any], until: float) -> Iterator[Any]:
        start = self._progress
        for done, outcome in enumerate(
            ordered_map(function, pieces, max(1, min(self._threads, len(pieces)))), 1
        ):
            self._progress = start + (until - start) * done / len(pieces)
            self._watch.progress((self._done + self._progress) / self._options.iterations)
            yield outcome

    def _pieces(self) -> list[tuple[int, int]]:
        size, residues = _CELLS_A_PIECE // max(len(self._profile), 200), self._targets.residue_count
        if self._threads > 1:
            size = min(size, residues // (_PIECES_A_THREAD * self._threads))
        marks = np.arange(0, residues, max(size, _FEWEST_RESIDUES_A_PIECE))
        bounds = {*np.searchsorted(self._offsets, marks).tolist(), len(self._targets)}
        return list(itertools.pairwise(sorted(bounds)))

    def _lengths(self, indices: np.ndarray) -> np.ndarray:
        return self._offsets[indices + 1] - self._offsets[indices]

    def _least(self, indices: np.ndarray, evalue: float) -> np.ndarray:
        """The score that each target needs."""
        return score_for(*self._formula, self._lengths(indices), math.log(evalue) - self._trials)

    def _score(self, bounds: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        with self._watch.timing("seeding", bounds[1] - bounds[0]) as stage:
            chosen = bounds[0] + self._select(self._residues, self._offsets[bounds[0] : bounds[1] + 1])
            stage.passed = len(chosen)
        with self._watch.timing("hybrid", len(chosen)) as stage:
            scores = self._finder.striped.scores(
                self._residues, self._offsets[chosen], self._offsets[chosen + 1]
            )
            least = self._least(chosen, max(self._options.evalue, self._options.inclusion_evalue))
            hopeful = scores + self._finder.headroom >= least
            stage.passed = int(hopeful.sum())
        return chosen[hopeful], scores[hopeful]

    def _decode(self, piece: list[np.ndarray]) -> list[Hit]:
        indices, scores, least = piece
        with self._watch.timing("decoding", len(indices)) as stage:
            space, hits, lengths = self._finder.new_space(), [], self._lengths(indices)
            further = score_for(*self._formula, lengths, math.log(tuning.FURTHER_DOMAIN_CHANCE))
            for n, index in enumerate(indices.tolist()):
                codes = self._residues[self._offsets[index] : self._offsets[index + 1]]
                if found := self._finder.find(space, codes, scores[n], least[n], further[n]):
                    hits.append(self._hit(index, len(codes), found))
            stage.passed = len(hits)
        return hits

    def _hit(self, index: int, length: int, found: list[tuple[float, Path]]) -> Hit:
        name, description = split_header(header_of(self._targets, index))
        domains = tuple(
            path.alignment(
                self._profile.id,
                name,
                score,
                float(log_expected(*self._formula, length, score)) + self._trials,
            )
            for score, path in found
        )
        return Hit(
            id=name,
            description=description,
            index=index,
            length=length,
            domains=domains,
            included=domains[0].log_evalue <= math.log(self._options.inclusion_evalue),
            flags=architecture_flags(domains) if len(domains) > 1 else (),
        )
