"""The pass over the database: every target is filtered, and the survivors are scored."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from hypsi.align.striped import StripedProfile
from hypsi.core.options import Options, thread_count
from hypsi.core.targets import Targets, arrays_of
from hypsi.core.threads import ordered_map
from hypsi.methods.iterate.domains import headroom
from hypsi.methods.watch import Watch
from hypsi.profile.model import Profile
from hypsi.seeding.select import pass_share, selector_for
from hypsi.simd.jit import read_only
from hypsi.stats.evalue import score_for, search_space

# A piece of work takes some tens of milliseconds, which keeps Python's share small and Ctrl-C prompt.
_CELLS_A_PIECE = 2_000_000_000
_FEWEST_RESIDUES_A_PIECE = 20_000
_PIECES_A_THREAD = 4


class Candidates(NamedTuple):
    """The targets that may yet be hits, in database order, with their uncorrected scores.

    Candidate n is `targets[places[n]]`, and has the position `indices[n]` in the database.
    `log_trials[n]` turns a count in that target into an E-value.
    """

    targets: Targets
    places: np.ndarray
    indices: np.ndarray
    scores: np.ndarray
    log_trials: np.ndarray


def sweep(
    profile: Profile, targets: Targets, options: Options, watch: Watch, share: float | None = None
) -> Candidates:
    """`share` fixes the filter's pass rate."""
    assert profile.statistics is not None
    formula = (profile.statistics, options.edge_correction, len(profile))
    residues, offsets = map(read_only, arrays_of(targets))
    threads, space = thread_count(options.threads), search_space(targets, options)
    log_evalue = math.log(max(options.evalue, options.inclusion_evalue))
    with watch.timing("calibration"):
        select = selector_for(profile, options, share or pass_share(space.target_count))
        striped = StripedProfile(profile)

    def score(bounds: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        with watch.timing("seeding", bounds[1] - bounds[0]) as stage:
            chosen = bounds[0] + select(residues, offsets[bounds[0] : bounds[1] + 1])
            stage.passed = len(chosen)
        with watch.timing("hybrid", len(chosen)) as stage:
            starts, ends = offsets[chosen], offsets[chosen + 1]
            scores = striped.scores(residues, starts, ends)
            hopeful = scores + headroom(options.bias_correction) >= score_for(
                *formula, ends - starts, log_evalue - space.log_trials(ends - starts)
            )
            stage.passed = int(hopeful.sum())
        return chosen[hopeful], scores[hopeful]

    pieces, scored = _pieces(offsets, len(profile), threads), [(np.empty(0, np.int64), np.empty(0))]
    for done, part in enumerate(ordered_map(score, pieces, max(1, min(threads, len(pieces)))), 1):
        watch.progress(done / len(pieces))
        scored.append(part)
    indices, scores = (np.concatenate(parts) for parts in zip(*scored, strict=True))
    return Candidates(
        targets, indices, indices, scores, space.log_trials(offsets[indices + 1] - offsets[indices])
    )


def _pieces(offsets: np.ndarray, columns: int, threads: int) -> list[tuple[int, int]]:
    size, residues = _CELLS_A_PIECE // max(columns, 200), int(offsets[-1])
    if threads > 1:
        size = min(size, residues // (_PIECES_A_THREAD * threads))
    marks = np.arange(0, residues, max(size, _FEWEST_RESIDUES_A_PIECE))
    return list(itertools.pairwise(sorted({*np.searchsorted(offsets, marks).tolist(), len(offsets) - 1})))
