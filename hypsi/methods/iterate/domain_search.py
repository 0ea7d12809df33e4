"""The kernel that finds and aligns every domain of a batch of targets. docs/method.md describes it."""

import numpy as np

from hypsi.align.anchors import unpacked
from hypsi.align.band import BACKWARD, FORWARD, Pair
from hypsi.align.glance import glance
from hypsi.align.posterior import most_accurate_path
from hypsi.align.striped_pairs import SURE
from hypsi.core import tuning
from hypsi.methods.iterate.trials import Model, Space, Trial, end_after, first_trial, scout, try_end
from hypsi.simd.blocks import BLOCK
from hypsi.simd.jit import inline, kernel, routine, variable
from hypsi.stats.null_model import mixed_score, predict_null, protein_likeness

# Which further alignments are wanted: those on other parts of the target, on other parts of either
# sequence, or echoes too.
APART_ON_TARGET, APART_ON_EITHER, EVERY_ALIGNMENT = range(3)
# A pair this likely, against the alignment's likeliest, belongs to it and to no other.
_OWNED = 0.02


@routine
def _keep(
    pair: Pair, space: Space, trial: Trial, score: float, likeness: float, target: int, reach: int
) -> int:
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
    record["score"], record["likeness"], record["target"], record["echo"] = score, likeness, target, echo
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
    likeness: float,
    target: int,
    reach: int,
) -> bool:
    """First from the anchors on new ground, then from the others. Gives whether it stopped early.

    It stops at an echo that is not wanted, and at an anchor that needs the target's own null model.
    """
    allowance, cost = tuning.ECHO_LENGTHS * (len(model.query) + len(pair.codes)), model.null_cost * likeness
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
            is_weak = unpacked(anchor)[0] < least - tuning.SCOUT_SLACK
            if is_weak and glance(model.runs, pair, anchor) < least - tuning.GLANCE_SLACK:
                continue
            if len(pair.means):
                anchors[n] = anchor
                return True
            if is_weak:
                behind = scout(model, pair, space.band, anchor, variable(BACKWARD), tuning.SCOUT_DROP)[0]
                ahead = scout(model, pair, space.band, anchor, variable(FORWARD), tuning.SCOUT_DROP)[0]
                if behind + ahead < least - tuning.SCOUT_SLACK:
                    continue
            end = end_after(model, pair, space.band, anchor)
            trial = try_end(model, pair, space.band, end, tuning.DROPS[0], least - model.headroom)
            score = mixed_score(trial.plain, trial.score, cost) if len(pair.null) else trial.score
            if score >= least:
                failures = 0
                if echoes and reach == APART_ON_EITHER:
                    return True
                allowance -= _keep(pair, space, trial, score, likeness, target, reach)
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


@routine
def _own_null(model: Model, space: Space, codes: np.ndarray) -> tuple[Pair, float]:
    """The pair under the target's null model, and how much the target reads like a protein."""
    predict_null(model.null, space.null, codes)
    null = space.null.probabilities[: len(codes)]
    return Pair(codes, null, model.means[:0], space.banned, space.closed), protein_likeness(null, codes)


@inline
def _search_target(
    model: Model, space: Space, codes: np.ndarray, limits: np.ndarray, target: int, reach: int
) -> bool:
    """Gives whether echoes were left out."""
    known, least, further = limits[0], limits[1], limits[2]
    for k in range(max(len(codes), len(model.query))):
        space.covered[0, k] = space.covered[1, k] = space.closed[k] = False
    # A copy of the query is a relative, whatever it is made of.
    corrects, is_near = model.corrects and not _holds(codes, model.query), False
    # A near relative reads like the query, whose null model is known already.
    if corrects and known == SURE:
        pair = Pair(codes, space.null.probabilities[:0], model.means, space.banned, space.closed)
        trial, plain, count = first_trial(model, pair, space, known, further, known >= further)
        is_near = trial.score >= max(tuning.NEAR_FROM, tuning.NEAR_SHARE * plain)
    if is_near:
        likeness = model.likeness
    elif corrects:
        pair, likeness = _own_null(model, space, codes)
    else:
        pair = Pair(codes, space.null.probabilities[:0], model.means[:0], space.banned, space.closed)
        likeness = 0.0
    cost = model.null_cost * likeness
    most = known + model.headroom - cost
    if most < least:
        return False
    if not is_near:
        trial, plain, count = first_trial(model, pair, space, known, further, most >= further)
    score = mixed_score(plain, trial.score, cost) if corrects else trial.score
    if score < least and most < further:
        return False
    _keep(pair, space, trial, score, likeness, target, reach)
    while most >= further:
        stopped = _further_domains(
            model, pair, space, space.anchors[:count], further, likeness, target, reach
        )
        if not (stopped and len(pair.means)):
            return stopped
        pair, likeness = _own_null(model, space, codes)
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
        unfinished[target] = _search_target(model, space, codes, limits[target], target, reach)
        banned = space.banned[: (len(space.band.state) - 1) * len(codes)]
        for k in range(len(banned) if target + 1 < len(bounds) else 0):
            banned[k] = 0
    return not space.band.full[0]
