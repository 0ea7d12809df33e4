"""The kernel that finds every local alignment of a batch of targets. docs/method.md describes it."""

import numpy as np

from hypsi.align.band import Pair
from hypsi.align.path import most_accurate_path
from hypsi.align.posterior import Posteriors
from hypsi.align.seeds import find_seeds, unpacked
from hypsi.align.xdrop import BACKWARD, Start, score_through
from hypsi.core import tuning
from hypsi.engine.best_domain import Model, Space, best_domain, decode, end_after
from hypsi.engine.search import SKIP, TEST
from hypsi.simd.blocks import BLOCK
from hypsi.simd.jit import inline, kernel, routine, variable
from hypsi.stats.null_model import predict_null, protein_likeness

# A target's span in the residues, its hybrid score, the least score of a domain after its best one,
# and whether its weights are corrected for bias.
TASK = np.dtype(
    [("start", "i8"), ("end", "i8"), ("plain", "f8"), ("further", "f8"), ("corrected", "?")], align=True
)


@kernel
def align_targets(model: Model, space: Space, residues: np.ndarray, tasks: np.ndarray) -> bool:
    """Record the domains of each task's target. Gives False if `space` was too small."""
    columns = len(model.seeds.weights)
    for number in range(len(tasks)):
        task, first = tasks[number], space.counts[0]
        codes, likeness = residues[task["start"] : task["end"]], 0.0
        pair = Pair(codes, task["corrected"], space.null.tiles, space.banned, space.closed)
        for k in range(max(len(codes), columns)):
            space.covered[0, k] = space.covered[1, k] = space.closed[k] = False
        if pair.is_corrected:
            predict_null(model.null, space.null, codes)
            likeness = protein_likeness(pair.null, codes)
        least = max(tuning.WEAKEST_SEED, task["further"] - tuning.SEED_SLACK)
        seeds = space.seeds[: find_seeds(model.seeds, pair, least, space.seeds, space.diagonals)]
        _keep(model, pair, space, best_domain(model, pair, space, seeds, task["plain"]), variable(0))
        is_worth = task["plain"] >= task["further"]
        unfinished = is_worth and not _further_domains(model, pair, space, seeds, task["further"])
        if space.band.full[0]:
            return False
        for n in range(first, space.counts[0]):
            record = space.records[n]
            record["target"], record["likeness"], record["unfinished"] = number, likeness, unfinished
        for k in range((len(space.band.state) - 1) * len(codes) if number + 1 < len(tasks) else 0):
            space.banned[k] = 0
    return True


@inline
def _further_domains(model: Model, pair: Pair, space: Space, seeds: np.ndarray, least: float) -> bool:
    """First from the seeds outside the alignments so far, and then from the others. False if it left some."""
    band, allowance = space.band, tuning.SUBOPTIMAL_LENGTHS * (len(model.seeds.weights) + len(pair.codes))
    for inside in range(1 if model.disjoint or model.inside == SKIP else 2):
        failures = 0
        for n in range(len(seeds)):
            if failures > tuning.MOST_FAILED_SEEDS or (inside and allowance < 0):
                break
            own_score, column, position = unpacked(seeds[n])
            taken = pair.banned[column // BLOCK * len(pair.codes) + position] >> column % BLOCK & 1
            is_inside = space.covered[0, column] and space.covered[1, position]
            is_tried = seeds[n] != 0 and own_score >= least - tuning.TRIED_SEED_SLACK
            if not is_tried or taken or pair.closed[position] or (is_inside and not inside):
                continue
            seed, seeds[n], failures = seeds[n], 0, failures + 1
            # A narrow pre-extension spares most seeds the real one.
            needed = least - tuning.PRE_EXTENSION_SLACK
            if own_score < needed:
                start = Start(column, position, variable(0))
                if score_through(model.band, pair, band, start, tuning.PRE_EXTENSION_DROP, needed) < needed:
                    continue
            if inside and model.inside == TEST:
                return False
            found = decode(
                model.band, pair, band, end_after(model.band, pair, band, seed, variable(BACKWARD)), least
            )
            if found.score >= least:
                failures, allowance = 0, allowance - _keep(model, pair, space, found, inside)
    return True


@routine
def _keep(model: Model, pair: Pair, space: Space, found: Posteriors, inside: int) -> int:
    """Align the domain in the band, and record it. Gives the length of the alignment if it is suboptimal."""
    number, used, covered = space.counts[0], space.counts[1], space.covered
    if number == len(space.records) or used + found.rows + len(space.path) > len(space.steps):
        space.band.full[0] = True
    if space.band.full[0] or not found.rows:
        return 0
    length, query_start, query_end, target_start, target_end = most_accurate_path(
        pair, space.band, found, space.path, space.steps[used:]
    )
    if not length:
        return 0
    record, suboptimal = space.records[number], True
    for seen in (covered[0, query_start:query_end], covered[1, target_start:target_end]):
        fresh = 0
        for k in range(len(seen)):
            fresh, seen[k] = fresh + (not seen[k]), True
        suboptimal &= 2 * fresh < len(seen)
    for j in range(target_start, target_end if model.disjoint else 0):
        pair.closed[j] = True
    record["plain"], record["corrected"] = found.plain, found.score
    record["score"], record["gain"], record["suboptimal"] = found.plain, 0.0, suboptimal
    record["first_step"], record["steps"], record["inside"] = used, length, inside
    record["query_start"], record["query_end"] = query_start, query_end
    record["target_start"], record["target_end"] = target_start, target_end
    record["core_start"], record["core_end"] = found.core_start, found.core_end
    space.counts[0], space.counts[1] = number + 1, used + length
    return length * suboptimal
