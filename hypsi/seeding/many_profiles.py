"""The diagonal filter for many profiles in one call, from tables that can be stored.

A scan of a large library then reads only the few profiles that some target passes. Each score and threshold
is the one that `DiagonalFilter` gives.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hypsi.core.options import Options
from hypsi.profile.model import Profile
from hypsi.seeding import diagonals
from hypsi.seeding.diagonal_kernels import (
    PairTables,
    TableSpace,
    best_diagonals,
    lay_out,
    new_edges,
    table_space,
)
from hypsi.seeding.select import widening
from hypsi.simd.diagonal_tile import FLOOR
from hypsi.simd.jit import kernel, read_only, variable

_SHAPE = np.dtype([("start", np.int64), ("columns", np.int64), ("width", np.int64), ("costs", np.int8, 2)])


class FilterTables(NamedTuple):
    """Nothing here depends on the processor, so nodes of any kind can share one copy.

    Profile n has 20 rows of `shapes[n]["columns"]` scores, from `scores[shapes[n]["start"]]`. `moments` are
    those of its decoys, and `widenings` its factor on the pass rate.
    """

    scores: np.ndarray
    shapes: np.ndarray
    moments: np.ndarray
    widenings: np.ndarray


def filter_tables(profiles: Sequence[Profile], options: Options) -> FilterTables:
    weights = [diagonals.filter_weights(profile, options) for profile in profiles]
    starts = 20 * np.cumsum([0, *map(len, profiles)])
    shapes = [
        (start, len(profile), diagonals.lane_width(len(profile)), diagonals.jump_scores(len(profile)))
        for start, profile in zip(starts, profiles, strict=False)
    ]
    return FilterTables(
        scores=np.concatenate([diagonals.rounded_scores(each).ravel() for each in weights]),
        shapes=np.array(shapes, _SHAPE),
        moments=np.array([diagonals.decoy_moments(diagonals.DiagonalSeeder(each)) for each in weights]),
        widenings=np.array([widening(profile) for profile in profiles]),
    )


def filter_scores(tables: FilterTables, residues: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """In nats, profiles by targets."""
    space, edges = table_space(int(tables.shapes["columns"].max())), new_edges(np.diff(offsets))
    best = np.full((len(tables.shapes), len(offsets) - 1), FLOOR, np.int8)
    scores, shapes, residues, offsets = map(read_only, (tables.scores, tables.shapes, residues, offsets))
    _best_of_each(scores, shapes, space, residues, offsets, edges, best)
    return diagonals.in_nats(best)


def passing(tables: FilterTables, residues: np.ndarray, offsets: np.ndarray, share: float) -> np.ndarray:
    """Profiles by targets: which pairs pass, if about this share of unrelated ones is to."""
    needed = diagonals.needed_scores(tables.moments, np.diff(offsets), share * tables.widenings)
    return filter_scores(tables, residues, offsets) >= needed


@kernel
def _best_of_each(
    scores: np.ndarray,
    shapes: np.ndarray,
    space: TableSpace,
    residues: np.ndarray,
    offsets: np.ndarray,
    edges: np.ndarray,
    best: np.ndarray,
) -> None:
    for number in range(len(shapes)):
        shape = shapes[number]
        costs = variable(shape.costs[0]), variable(shape.costs[1])
        tiles, lanes = lay_out(scores[shape.start :], shape.columns, shape.width, costs, space)
        tables = PairTables(space.pairs, space.rows, space.costs, tiles, shape.width, lanes)
        best_diagonals(tables, residues, offsets[:-1], offsets[1:], edges, best[number])
