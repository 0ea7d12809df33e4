"""The kernel that finds and aligns every domain of a batch of targets. docs/method.md describes it."""

from typing import NamedTuple

import numpy as np

from hypsi.align.anchors import RunTables, find_anchors, unpacked
from hypsi.align.band import BACKWARD, FORWARD, GUIDED, Band, Pair, best_column, extend
from hypsi.align.glance import glance
from hypsi.align.guide import lay_guide
from hypsi.align.posterior import forward_in_band, most_accurate_path
from hypsi.align.striped import find_best_end
from hypsi.align.striped_pairs import EXACT_BELOW, SURE
from hypsi.core import tuning
from hypsi.simd.blocks import BLOCK
from hypsi.simd.jit import inline, kernel, routine, variable
from hypsi.stats.null_model import NullSpace, Parameters, mixed_score, predict_null, protein_likeness

# Which further alignments are wanted: those on other parts of the target, on other parts of either
# sequence, or echoes too.
APART_ON_TARGET, APART_ON_EITHER, EVERY_ALIGNMENT = range(3)
# An alignment may end this many residues to either side of the best end.
_END_SLACK = 20
# A pair this likely, against the alignment's likeliest, belongs to it and to no other.
_OWNED = 0.02
# One alignment has an anchor in about every 32 rows, so more than one in this many means repeats.
_ROWS_AN_ANCHOR = 8


class Model(NamedTuple):
    """A profile as each step reads it."""

    query: np.ndarray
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
def _scout(model: Model, pair: Pair, band: Band, anchor: int, way: int, drop: float) -> tuple[float, int]:
    """The most that paths from the anchor gain in one direction, and after how many positions."""
    _, column, position = unpacked(anchor)
    gain, _, _, row = extend(model.band, pair, band, way, column, position, drop, variable(0))
    return gain, row


@routine
def _end_after(model: Model, pair: Pair, band: Band, anchor: int) -> tuple[int, int]:
    row = _scout(model, pair, band, anchor, variable(FORWARD), tuning.DROPS[0])[1]
    _, column, position = unpacked(anchor)
    return best_column(band, row) if row else column, position + row


@routine
def _try(model: Model, pair: Pair, band: Band, end: tuple[int, int], drop: float, least: float) -> Trial:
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
        best_end = _end_after(model, pair, band, last)
        trial = best = _try(model, pair, band, best_end, best_drop, -np.inf)
    for corrected in range(1 + (len(pair.null) > 0)):
        missed = best.plain < EXACT_BELOW if plain == SURE else _falls_short(best.plain, plain)
        # Among repeats the best chain need not be the best alignment.
        missed |= not corrected and plain == SURE and len(anchors) * _ROWS_AN_ANCHOR > best.rows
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
            trial = _try(model, pair, band, end, drop, -np.inf)
            if trial.score > best.score:
                best, best_end, best_drop = trial, end, drop
            # A shortfall is a long gap, which costs less than either side scores, or else it is bias.
            if drop > full / 2 or (
                not corrected and trial.plain - trial.score > max(tuning.BIASED_LEAD, trial.plain / 4)
            ):
                break
    if trial.score != best.score or trial.last != best.last:
        best = _try(model, pair, band, best_end, best_drop, -np.inf)
    # The band's score is preferred, since its rounding does not depend on the vector width.
    return best, plain if plain != SURE and _falls_short(best.plain, plain) else best.plain


@routine
def _keep(pair: Pair, space: Space, trial: Trial, score: float, target: int, reach: int) -> int:
    """Align the domain in the band, and record it. Gives the length of the alignment if it is an echo."""
    number, used, covered = space.counts[0], space.counts[1], space.covered
    if number == len(space.records) or used + trial.rows + space.stairs.shape[1] > len(space.steps):
        space.band.full[0] = True
    if space.band.full[0] or not trial.rows:
        return 0
    limits = (tuning.POSTERIOR_THRESHOLD * trial.likeliest, _OWNED * trial.likeliest)
    length, query_start, query_end, target_start, target_end = most_accurate_path(
        pair, space.band, trial.last, trial.rows, *limits, space.stairs, space.steps[used:]
    )
    if not length:
        return 0
    record, echo = space.records[number], True
    for seen in (covered[0, query_start:query_end], covered[1, target_start:target_end]):
        fresh = 0
        for k in range(len(seen)):
            fresh, seen[k] = fresh + (not seen[k]), True
        echo &= 2 * fresh < len(seen)
    for j in range(target_start, target_end if reach == APART_ON_TARGET else 0):
        pair.closed[j] = True
    record["score"], record["target"], record["echo"] = score, target, echo
    record["first_step"], record["steps"] = used, length
    record["query_start"], record["query_end"] = query_start, query_end
    record["target_start"], record["target_end"] = target_start, target_end
    record["core_start"], record["core_end"] = trial.core_start, trial.core_end
    space.counts[0], space.counts[1] = number + 1, used + length
    return length * echo


@inline
def _further_domains(
    model: Model,
    pair: Pair,
    space: Space,
    anchors: np.ndarray,
    least: float,
    cost: float,
    target: int,
    reach: int,
) -> bool:
    """First from the anchors on new ground, then from the others. Gives whether echoes were left out."""
    allowance = tuning.ECHO_LENGTHS * (len(model.query) + len(pair.codes))
    for echoes in range(1 + (reach != APART_ON_TARGET)):
        failures = 0
        for n in range(len(anchors)):
            if failures > tuning.MOST_FAILED_ANCHORS or (echoes and allowance < 0):
                break
            _, column, position = unpacked(anchors[n])
            taken = pair.banned[column // BLOCK * len(pair.codes) + position] >> column % BLOCK & 1
            old_ground = space.covered[0, column] and space.covered[1, position]
            if not anchors[n] or taken or pair.closed[position] or (old_ground and not echoes):
                continue
            anchor, anchors[n], failures = anchors[n], 0, failures + 1
            if unpacked(anchor)[0] < least - tuning.SCOUT_SLACK:
                if glance(model.runs, pair, anchor) < least - tuning.GLANCE_SLACK:
                    continue
                behind = _scout(model, pair, space.band, anchor, variable(BACKWARD), tuning.SCOUT_DROP)[0]
                ahead = _scout(model, pair, space.band, anchor, variable(FORWARD), tuning.SCOUT_DROP)[0]
                if behind + ahead < least - tuning.SCOUT_SLACK:
                    continue
            end = _end_after(model, pair, space.band, anchor)
            trial = _try(model, pair, space.band, end, tuning.DROPS[0], least - model.headroom)
            score = mixed_score(trial.plain, trial.score, cost) if len(pair.null) else trial.score
            if score >= least:
                failures = 0
                if echoes and reach == APART_ON_EITHER:
                    return True
                allowance -= _keep(pair, space, trial, score, target, reach)
                if echoes:
                    space.records[space.counts[0] - 1]["echo"] = True
    return False


@inline
def _holds(codes: np.ndarray, query: np.ndarray) -> bool:
    for start in range(len(codes) - len(query) + 1):
        k = 0
        while k < len(query) and codes[start + k] == query[k]:
            k += 1
        if k == len(query):
            return True
    return False


@kernel
def search_targets(
    model: Model,
    space: Space,
    residues: np.ndarray,
    bounds: np.ndarray,
    limits: np.ndarray,
    reach: int,
    unfinished: np.ndarray,
) -> bool:
    """Record the domains of each `residues[start:end]` of `bounds`. Gives False if `space` was too small.

    `limits` has each target's uncorrected score, the least that makes a hit, and the least for a further
    domain. `unfinished` is set for the targets whose echoes were left out.
    """
    for target in range(len(bounds)):
        if space.band.full[0]:
            break
        codes = residues[bounds[target, 0] : bounds[target, 1]]
        plain, least, further = limits[target, 0], limits[target, 1], limits[target, 2]
        null, likeness, first = space.null.probabilities[:0], 0.0, space.counts[0]
        # A copy of the query is a relative, whatever it is made of.
        if model.corrects and not _holds(codes, model.query):
            predict_null(model.null, space.null, codes)
            null = space.null.probabilities[: len(codes)]
            likeness = protein_likeness(null, codes)
        cost = model.null_cost * likeness
        most = plain + model.headroom - cost
        if most < least:
            continue
        pair = Pair(codes, null, space.banned, space.closed)
        least_run = max(tuning.WEAKEST_RUN, further - tuning.RUN_SLACK)
        count, crowded = variable(0), False
        # The whole recurrence is the quicker way to a lone weak domain in a small pair.
        if most >= further or len(model.query) * len(codes) > tuning.SMALL_PAIR:
            count, crowded = find_anchors(model.runs, pair, least_run, space.anchors, space.diagonals)
        for k in range(max(len(codes), len(model.query))):
            space.covered[0, k] = space.covered[1, k] = space.closed[k] = False
        trial, plain = _best_domain(model, pair, space, space.anchors[:count], crowded, plain)
        score = mixed_score(plain, trial.score, cost) if len(null) else trial.score
        if score < least and most < further:
            continue
        _keep(pair, space, trial, score, target, reach)
        if most >= further:
            unfinished[target] = _further_domains(
                model, pair, space, space.anchors[:count], further, cost, target, reach
            )
        for k in range(first, space.counts[0]):
            space.records[k]["likeness"] = likeness
        banned = space.banned[: (len(space.band.state) - 1) * len(codes)]
        for k in range(len(banned) if target + 1 < len(bounds) else 0):
            banned[k] = 0
    return not space.band.full[0]
