"""One round: the candidates that a sweep left become hits."""

import math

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
from hypsi.methods.iterate.sweep import Candidates, sweep
from hypsi.methods.watch import Watch
from hypsi.profile.model import Profile
from hypsi.simd.jit import read_only
from hypsi.stats.calibrate import calibrated
from hypsi.stats.evalue import log_expected, score_for

_TARGETS_A_PIECE = 32


def search_once(
    profile: Profile,
    targets: Targets,
    options: Options,
    watch: Watch | None = None,
    *,
    share: float | None = None,
) -> tuple[Hit, ...]:
    """The hits up to `options.evalue`, by E-value. `share` fixes the filter's pass rate."""
    profile, watch = calibrated(profile), watch or Watch()
    return Round(profile, sweep(profile, targets, options, watch, share), options, watch).report()


class Round:
    """Aligns the candidates only as far down the list as is asked for."""

    def __init__(self, profile: Profile, candidates: Candidates, options: Options, watch: Watch) -> None:
        assert profile.statistics is not None
        self._profile, self._candidates, self._options, self._watch = profile, candidates, options, watch
        self._formula = (profile.statistics, options.edge_correction, len(profile))
        self._residues, offsets = map(read_only, arrays_of(candidates.targets))
        self._starts, self._ends = offsets[candidates.places], offsets[candidates.places + 1]
        self._trials = candidates.log_trials
        self._hits: dict[int, Hit] = {}
        with watch.timing("calibration"):
            self._finder = DomainFinder(profile, options.bias_correction)

    def hits(self, evalue: float) -> list[Hit]:
        """By E-value, with all their domains. What a hit holds never depends on the cutoff."""
        least = score_for(*self._formula, self._ends - self._starts, math.log(evalue) - self._trials)
        hopeful = self._candidates.scores + self._finder.headroom >= least
        work = np.flatnonzero(hopeful & ~np.isin(self._candidates.indices, list(self._hits)))
        pieces = [work[start : start + _TARGETS_A_PIECE] for start in range(0, len(work), _TARGETS_A_PIECE)]
        threads = max(1, min(thread_count(self._options.threads), len(pieces)))
        for done, hits in enumerate(
            ordered_map(lambda piece: self._decode(piece, least), pieces, threads), 1
        ):
            self._watch.progress(done / len(pieces))
            self._hits.update((hit.index, hit) for hit in hits)
        kept = (hit for hit in self._hits.values() if hit.log_evalue <= math.log(evalue))
        return sorted(kept, key=lambda hit: (hit.log_evalue, hit.index))

    def report(self) -> tuple[Hit, ...]:
        """The hits and domains that the user asked to see."""
        hits = self.hits(self._options.evalue)[: self._options.max_hits]
        return tuple(with_domains_up_to(hit, math.log(self._options.evalue)) for hit in hits)

    def codes_of(self, index: int) -> np.ndarray:
        """The letters of the candidate at this position in the database."""
        number = np.searchsorted(self._candidates.indices, index)
        return self._residues[self._starts[number] : self._ends[number]]

    def _decode(self, piece: np.ndarray, least: np.ndarray) -> list[Hit]:
        with self._watch.timing("decoding", len(piece)) as stage:
            space, hits, lengths = self._finder.new_space(), [], self._ends[piece] - self._starts[piece]
            further = score_for(*self._formula, lengths, math.log(tuning.FURTHER_DOMAIN_CHANCE))
            for n, least_further in zip(piece.tolist(), further, strict=True):
                codes = self._residues[self._starts[n] : self._ends[n]]
                if found := self._finder.find(
                    space, codes, self._candidates.scores[n], least[n], least_further
                ):
                    hits.append(self._hit(n, len(codes), found))
            stage.passed = len(hits)
        return hits

    def _hit(self, number: int, length: int, found: list[tuple[float, Path]]) -> Hit:
        name, description = split_header(
            header_of(self._candidates.targets, int(self._candidates.places[number]))
        )
        domains = tuple(
            path.alignment(
                self._profile.id,
                name,
                score,
                float(log_expected(*self._formula, length, score) + self._trials[number]),
            )
            for score, path in found
        )
        return Hit(
            id=name,
            description=description,
            index=int(self._candidates.indices[number]),
            length=length,
            domains=domains,
            included=domains[0].log_evalue <= math.log(self._options.inclusion_evalue),
            flags=architecture_flags(domains) if len(domains) > 1 else (),
        )
