"""Trial alignments of one target in the band, and the search for its best domain."""

import math
from typing import NamedTuple

import numpy as np

from hypsi.align.anchors import RunTables, find_anchors, unpacked
from hypsi.align.band import BACKWARD, FORWARD, GUIDED, Band, Pair, best_column, extend
from hypsi.align.guide import lay_guide
from hypsi.align.posterior import forward_in_band
from hypsi.align.striped import find_best_end
from hypsi.align.striped_pairs import EXACT_BELOW, SURE
from hypsi.core import tuning
from hypsi.simd.jit import inline, routine, variable
from hypsi.stats.null_model import NullSpace, Parameters

# An alignment may end this many residues to either side of the best end.
_END_SLACK = 20
# One alignment has an anchor in about every 32 rows, so more than one in this many means repeats.
_ROWS_AN_ANCHOR = 8
# A few chance anchors come within this many nats of the logarithm of a pair's cells.
_CHANCE_SLACK = 3.0


class Model(NamedTuple):
    """A profile as each step reads it. `means` and `likeness` come from the null model of the query."""

    query: np.ndarray
    means: np.ndarray
    likeness: float
    band: np.ndarray
    runs: RunTables
    striped_weights: np.ndarray
    striped_moves: np.ndarray
    null: Parameters
    corrects: bool
    null_cost: float
    headroom: float


class Space(NamedTuple):
    """What one thread works in. `banned` is zero between targets, and `counts` is of records and steps."""

    band: Band
    null: NullSpace
    striped: np.ndarray
    anchors: np.ndarray
    diagonals: np.ndarray
    chain: np.ndarray
    stairs: np.ndarray
    banned: np.ndarray
    closed: np.ndarray
    covered: np.ndarray
    records: np.ndarray
    steps: np.ndarray
    counts: np.ndarray


class Trial(NamedTuple):
    """The posteriors that are now in the band: `rows` rows, backwards from position `last`."""

    score: float
    plain: float
    likeliest: float
    core_start: int
    core_end: int
    last: int
    rows: int


@routine
def scout(model: Model, pair: Pair, band: Band, anchor: int, way: int, drop: float) -> tuple[float, int]:
    """The most that paths from the anchor gain in one direction, and after how many positions."""
    _, column, position = unpacked(anchor)
    gain, _, _, row = extend(model.band, pair, band, way, column, position, drop, variable(0))
    return gain, row


@routine
def end_after(model: Model, pair: Pair, band: Band, anchor: int) -> tuple[int, int]:
    row = scout(model, pair, band, anchor, variable(FORWARD), tuning.DROPS[0])[1]
    _, column, position = unpacked(anchor)
    return best_column(band, row) if row else column, position + row


@routine
def try_end(model: Model, pair: Pair, band: Band, end: tuple[int, int], drop: float, least: float) -> Trial:
    """The domain that ends near `end`. A `drop` of 0 follows the guide.

    It has no rows if it is clearly below `least`.
    """
    column, last = end
    while last - end[1] < _END_SLACK and last + 1 < len(pair.codes) and not pair.closed[last + 1]:
        column, last = column + 1, last + 1
    way, drop = (BACKWARD, drop) if drop else (GUIDED, tuning.DROPS[0])
    best, total, count, _ = extend(model.band, pair, band, way, column, last, drop, variable(_END_SLACK))
    if total < least or not count or band.full[0]:
        return Trial(0.0, 0.0, 0.0, last, last, last, variable(0))
    score, plain, likeliest, start, stop = forward_in_band(
        model.band, pair, band, last, count, (best, total), tuning.CORE_MARGIN
    )
    return Trial(score, plain, likeliest, start, stop, last, count)


@inline
def _falls_short(score: float, full: float) -> bool:
    return full - score > max(tuning.SMALL_SHORTFALL, tuning.SHORTFALL * full)


@inline
def _has_repeats(model: Model, pair: Pair, anchors: np.ndarray, rows: int) -> bool:
    """Whether there are more anchors than an alignment of so many rows and chance explain."""
    chance, usual = math.log(len(model.query) * len(pair.codes)) - _CHANCE_SLACK, rows // _ROWS_AN_ANCHOR
    return len(anchors) > usual and unpacked(anchors[usual])[0] > chance


@inline
def _best_domain(
    model: Model, pair: Pair, space: Space, anchors: np.ndarray, crowded: bool, plain: float
) -> tuple[Trial, float]:
    """The best domain, and the target's uncorrected score.

    The best chain of anchors mostly leads to it. If that is in doubt the whole recurrence finds its end,
    first under plain weights and then under corrected ones, which take five times as long.
    """
    band, small = space.band, len(model.query) * len(pair.codes) <= tuning.SMALL_PAIR
    trial = best = Trial(0.0, 0.0, 0.0, variable(0), variable(0), variable(0), variable(0))
    end = best_end = (variable(0), variable(0))
    best_drop = 0.0
    if len(anchors):
        last = lay_guide(anchors, len(pair.codes), space.chain, band.guide)
        best_end = end_after(model, pair, band, last)
        trial = best = try_end(model, pair, band, best_end, best_drop, -np.inf)
    for corrected in range(1 + (len(pair.null) > 0)):
        missed = best.plain < EXACT_BELOW if plain == SURE else _falls_short(best.plain, plain)
        # Among repeats the best chain need not be the best alignment.
        missed |= not corrected and plain == SURE and _has_repeats(model, pair, anchors, best.rows)
        biased = small and best.plain - best.score > tuning.BIASED_LEAD
        if not (biased or (missed and (small or crowded)) if corrected else missed):
            continue
        null = pair.null[: len(pair.null) * corrected]
        full, column, position = find_best_end(
            model.striped_weights, model.striped_moves, space.striped, pair.codes, null, 0.0
        )
        plain, end = plain if corrected else full, (min(column, len(model.query) - 1), position)
        for drop in tuning.DROPS:
            if not _falls_short(best.score if corrected else best.plain, full):
                break
            trial = try_end(model, pair, band, end, drop, -np.inf)
            if trial.score > best.score:
                best, best_end, best_drop = trial, end, drop
            # A shortfall is a long gap, which costs less than either side scores, or else it is bias.
            if drop > full / 2 or (
                not corrected and trial.plain - trial.score > max(tuning.BIASED_LEAD, trial.plain / 4)
            ):
                break
    if trial.score != best.score or trial.last != best.last:
        best = try_end(model, pair, band, best_end, best_drop, -np.inf)
    # The band's score is preferred, since its rounding does not depend on the vector width.
    return best, plain if plain != SURE and _falls_short(best.plain, plain) else best.plain


@routine
def first_trial(
    model: Model, pair: Pair, space: Space, plain: float, further: float, may_have_more: bool
) -> tuple[Trial, float, int]:
    """The best domain, the target's uncorrected score, and the number of anchors."""
    count, crowded = variable(0), False
    # The whole recurrence is the quicker way to a lone weak domain in a small pair.
    if may_have_more or len(model.query) * len(pair.codes) > tuning.SMALL_PAIR:
        least_run = max(tuning.WEAKEST_RUN, further - tuning.RUN_SLACK)
        count, crowded = find_anchors(model.runs, pair, least_run, space.anchors, space.diagonals)
    trial, plain = _best_domain(model, pair, space, space.anchors[:count], crowded, plain)
    return trial, plain, count
