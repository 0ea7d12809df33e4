"""The search for one target's best local alignment."""

import math
from typing import NamedTuple

import numpy as np

from hypsi.align.band import Band, Pair
from hypsi.align.guide import lay_guide
from hypsi.align.posterior import Posteriors, forward_in_band
from hypsi.align.seeds import SeedTables, unpacked
from hypsi.align.striped import find_best_end
from hypsi.align.striped_pairs import EXACT_BELOW, Striped
from hypsi.align.xdrop import BACKWARD, FORWARD, GUIDED, Start, best_cell, extend
from hypsi.core import tuning
from hypsi.simd.jit import inline, routine, variable
from hypsi.stats.null_model import NullSpace, Parameters


class Model(NamedTuple):
    """A profile as each step reads it. With `disjoint`, no two domains overlap on the target."""

    band: np.ndarray
    seeds: SeedTables
    null: Parameters
    disjoint: bool
    inside: int


class Space(NamedTuple):
    """What one thread works in. `banned` is zero between targets, and `counts` is of records and steps.

    `covered` says which columns, and which positions, the target's alignments span so far.
    """

    band: Band
    null: NullSpace
    striped: Striped
    seeds: np.ndarray
    diagonals: np.ndarray
    chain: np.ndarray
    path: np.ndarray
    banned: np.ndarray
    closed: np.ndarray
    covered: np.ndarray
    records: np.ndarray
    steps: np.ndarray
    counts: np.ndarray


class End(NamedTuple):
    """About where an alignment ends, and the way and X-drop by which to extend back from there."""

    column: int
    position: int
    way: int
    drop: float


@routine
def end_after(tables: np.ndarray, pair: Pair, band: Band, seed: int, way: int) -> End:
    _, column, position = unpacked(seed)
    start = Start(column, position, variable(0))
    row, best = best_cell(band, extend(tables, pair, band, start, variable(FORWARD), tuning.DROP, np.inf))
    return End(best if row else column, position + row, way, tuning.DROP)


@routine
def decode(tables: np.ndarray, pair: Pair, band: Band, end: End, least: float) -> Posteriors:
    """Fill the band with the domain that has this end. It has no rows if it is clearly below `least`."""
    column, last = end.column, end.position
    while last - end.position < tuning.END_SLACK and last + 1 < len(pair.codes) and not pair.closed[last + 1]:
        column, last = column + 1, last + 1
    start = Start(column, last, variable(tuning.END_SLACK))
    behind = extend(tables, pair, band, start, end.way, end.drop, np.inf)
    if behind.total < least or not behind.rows or band.full[0]:
        return _nothing()
    return forward_in_band(tables, pair, band, last, behind)


@inline
def _nothing() -> Posteriors:
    return Posteriors(0.0, 0.0, 0.0, variable(0), variable(0), variable(0), variable(0))


@inline
def _falls_short(score: float, full: float) -> bool:
    return full - score > max(tuning.SMALL_SHORTFALL, tuning.SHORTFALL * full)


@inline
def _has_repeats(seeds: np.ndarray, cells: int, rows: int) -> bool:
    """Whether more seeds are beyond chance than an alignment of so many rows explains."""
    explained = rows // tuning.ROWS_A_SEED
    return (
        len(seeds) > explained and unpacked(seeds[explained])[0] > math.log(cells) - tuning.CHANCE_SEED_SLACK
    )


@routine
def best_domain(model: Model, pair: Pair, space: Space, seeds: np.ndarray, plain: float) -> Posteriors:
    """Leave the best domain in the band. `plain` is the target's hybrid score, as the stage before gave it.

    The best chain of seeds mostly leads to that domain. If it falls short, the whole recurrence finds the
    end: first under plain weights, and then under corrected ones, which take five times as long.
    """
    band, columns = space.band, len(model.seeds.weights)
    latest = best = _nothing()
    best_end = End(variable(0), variable(0), variable(BACKWARD), tuning.DROP)
    if len(seeds):
        last = lay_guide(seeds, len(pair.codes), space.chain, band.guide)
        best_end = end_after(model.band, pair, band, last, variable(GUIDED))
        latest = best = decode(model.band, pair, band, best_end, -np.inf)
    for turn in range(1 + pair.is_corrected):
        if plain == math.inf:
            # Among repeats the best chain need not be the best alignment.
            if best.plain >= EXACT_BELOW and not _has_repeats(seeds, columns * len(pair.codes), best.rows):
                break
        elif not _falls_short(best.plain, plain):
            break
        corrected, drop = turn == 1, tuning.DROP
        full, column, position = find_best_end(space.striped, pair.codes, pair.null, corrected)
        plain = plain if corrected else full
        while _falls_short(best.score if corrected else best.plain, full):
            end = End(min(column, columns - 1), position, variable(BACKWARD), drop)
            latest = decode(model.band, pair, band, end, -np.inf)
            if latest.score > best.score:
                best, best_end = latest, end
            # What is still missing lies beyond a long gap, which costs less than either side scores.
            if drop > full / 2 or drop >= tuning.WIDEST_DROP:
                break
            drop *= 2
    if latest.score != best.score or latest.last != best.last:
        return decode(model.band, pair, band, best_end, -np.inf)
    return best
