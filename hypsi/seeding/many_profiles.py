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
from hypsi.seeding.diagonals import LETTERS, PairTables, best_diagonals, lane_count
from hypsi.seeding.select import widening
from hypsi.simd.diagonal_tile import BLOCK, FLOOR, MOST_REGISTERS, WIDE
from hypsi.simd.jit import inline, kernel, read_only
from hypsi.simd.target import VECTOR_BYTES
from hypsi.simd.vector import add, load, store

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


class _Space(NamedTuple):
    """Room for one profile's tables, and the offsets of their rows for each lane width."""

    striped: np.ndarray
    pairs: np.ndarray
    costs: np.ndarray
    rows: np.ndarray
    edges: np.ndarray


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
    longest_profile = int(tables.shapes["columns"].max()) + BLOCK + MOST_REGISTERS * WIDE
    # The kernel fills all that it reads, and clearing this much would cost more than one protein does.
    room = np.empty(LETTERS**2 * longest_profile + VECTOR_BYTES, np.int8)
    space = _Space(
        striped=np.empty(LETTERS * (MOST_REGISTERS + 1) * WIDE, np.int8),
        pairs=room[-room.ctypes.data % VECTOR_BYTES :],
        costs=np.empty(2 * WIDE, np.int8),
        rows=diagonals.row_offsets(),
        edges=diagonals.new_edges(np.diff(offsets)),
    )
    best = np.full((len(tables.shapes), len(offsets) - 1), FLOOR, np.int8)
    scores, shapes, residues, offsets = map(read_only, (tables.scores, tables.shapes, residues, offsets))
    _best_of_each(scores, shapes, space, residues, offsets, best)
    return diagonals.in_nats(best)


def passing(tables: FilterTables, residues: np.ndarray, offsets: np.ndarray, share: float) -> np.ndarray:
    """Profiles by targets: which pairs pass, if about this share of unrelated ones is to."""
    needed = diagonals.needed_scores(tables.moments, np.diff(offsets), share * tables.widenings)
    return filter_scores(tables, residues, offsets) >= needed


@kernel
def _best_of_each(
    scores: np.ndarray,
    shapes: np.ndarray,
    space: _Space,
    residues: np.ndarray,
    offsets: np.ndarray,
    best: np.ndarray,
) -> None:
    for number in range(len(shapes)):
        shape = shapes[number]
        columns, width = shape.columns, shape.width
        lanes = lane_count(columns)
        tiles = -(-(columns + BLOCK) // (width * lanes))
        for tile in range(tiles):
            _stripe(scores[shape.start :], columns, tile * width * lanes, (width, lanes), space.striped)
            _add_pairs(space.striped, (width, lanes), space.pairs[tile * LETTERS**2 * width * lanes :])
        for lane in range(lanes):
            space.costs[lane], space.costs[lanes + lane] = shape.costs[0], shape.costs[1]
        tables = PairTables(space.pairs, space.rows, space.costs, tiles, width, lanes)
        best_diagonals(tables, residues, offsets[:-1], offsets[1:], space.edges, best[number])


@inline
def _stripe(
    scores: np.ndarray, columns: int, first: int, shape: tuple[int, int], striped: np.ndarray
) -> None:
    """For each letter, vector k gets the columns first + lane * width + k - 1, for k from 0 to `width`."""
    width, lanes = shape
    for k in range(width + 1):
        for lane in range(lanes):
            column, at = first + lane * width + k - 1, k * lanes + lane
            letters = 20 if 0 <= column < columns else 0
            for letter in range(LETTERS):
                score = scores[np.uint64(letter * columns + column)] if letter < letters else np.int8(0)
                striped[np.uint64(letter * (width + 1) * lanes + at)] = score


@inline
def _add_pairs(striped: np.ndarray, shape: tuple[int, int], pairs: np.ndarray) -> None:
    """A pair of letters scores the first in one column and the second in the next."""
    size, lanes = shape[0] * shape[1], shape[1]
    for first in range(LETTERS):
        for second in range(LETTERS):
            # A narrow row's last store may run into the next row, which is filled afterwards.
            for at in range(0, size, VECTOR_BYTES):
                before = load(striped, first * (size + lanes) + at)
                after = load(striped, second * (size + lanes) + lanes + at)
                store(pairs, (first * LETTERS + second) * size + at, add(before, after))
