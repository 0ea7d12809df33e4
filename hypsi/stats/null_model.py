"""What an unrelated protein is likely to have at each position, given its other letters.

A small network covers composition, membrane helices and coiled coils. A hidden Markov model over it adds a
state for low complexity, and one for each period of tandem repeat. Both only look back, so dividing a
column's weights by their mean under this model restores conservation letter by letter.

Predictions are made in the tiles of align/correction.py, with a position in each lane. Only the states'
forward algorithm goes letter by letter.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from hypsi.align.correction import TILE, add_words, prediction_at
from hypsi.core import tuning
from hypsi.core.alphabet import BACKGROUND
from hypsi.simd import rows
from hypsi.simd.blocks import BLOCK, floats, lanes_above, load, only, reverse, store
from hypsi.simd.jit import inline, kernel, read_only, variable
from hypsi.simd.vector import (
    add,
    aligned_copy,
    aligned_zeros,
    divide,
    fma,
    multiply,
    pointer,
    pointer_as,
    shift,
    subtract,
    where_equal,
)
from hypsi.stats.null_network import (
    HIDDEN,
    LAG_STRIDE,
    MEMORIES,
    Network,
    NetworkSpace,
    network,
    network_space,
    usual_odds,
)

# Letters that count for nothing stand before the first, for the lags and the periods to reach.
_PADDING, _NO_LETTER = 32, 31
_PERIODS = tuning.LONGEST_PERIOD
_INVERSE_BACKGROUND = (1 / BACKGROUND).astype(np.float32)
_LETTERS = np.arange(20, dtype=np.float32)
_STAYING, _IDENTITY = np.float32(1 - tuning.BIAS_END), np.float32(tuning.REPEAT_IDENTITY)
_LOW_SHARE, _LOW_MEMORY = tuning.LOW_COMPLEXITY_SHARE, tuning.LOW_COMPLEXITY_MEMORY
# Keeps what fades away out of the slow denormal range.
_TINY = np.float32(1e-12)
# The states' sums are scaled back to 1 when they have moved by this factor.
_WIDEST_SCALE = 1000
# Where these begin in `NullSpace.work`. The first two have a block for each amino acid: its recent count, and
# what the repeats add to it. Then come, for each position, how much likelier its letter is as a copy and
# under low complexity than under the network; and the sums of the repeats, of low complexity, and of all
# states.
_RECENT, _COPIED, _AS_COPY, _AS_LOW, _REPEATS, _LOW, _ALL, _SPARE = (
    BLOCK * n for n in (0, 20, *range(40, 46))
)


class Parameters(NamedTuple):
    """`starts` has the chance that a repeat begins, from the longest period down."""

    network: Network
    starts: np.ndarray


class NullSpace(NamedTuple):
    """What one thread predicts in. `departures` has a row for each direction.

    `padded` has the codes as they are read: as their places in the network, as floats, and as their places in
    a tile.
    """

    tiles: np.ndarray
    backward: np.ndarray
    departures: np.ndarray
    padded: np.ndarray
    work: np.ndarray
    network: NetworkSpace


def null_space(length: int) -> NullSpace:
    count = -(-length // BLOCK)
    return NullSpace(
        aligned_zeros((count * TILE,), np.float32),
        aligned_zeros((count * TILE,), np.float32),
        np.empty((2, count * BLOCK), np.float32),
        np.empty((3, count * BLOCK + _PADDING), np.int32),
        aligned_zeros((_SPARE + _PERIODS,), np.float32),
        network_space(),
    )


@functools.cache
def parameters() -> Parameters:
    starts = tuning.REPEAT_PERIOD_DECAY ** np.arange(_PERIODS)[::-1]
    return Parameters(network(), aligned_copy(starts * tuning.REPEAT_START / starts.sum(), np.float32))


def null_tiles(codes: np.ndarray) -> np.ndarray:
    space = null_space(len(codes))
    predict_null(parameters(), space, read_only(codes))
    return space.tiles


def null_probabilities(codes: np.ndarray) -> np.ndarray:
    """float32, positions by 20."""
    return as_rows(null_tiles(codes))[: len(codes)]


def as_rows(tiles: np.ndarray) -> np.ndarray:
    return tiles.reshape(-1, TILE // BLOCK, BLOCK)[:, :20].swapaxes(1, 2).reshape(-1, 20)


@kernel
def predict_null(model: Parameters, space: NullSpace, codes: np.ndarray) -> None:
    """Looking back misses a biased stretch's start, so such a target is read both ways."""
    count, biased = (len(codes) + BLOCK - 1) // BLOCK, False
    look_back(model, space, codes, variable(0))
    for j in range(len(codes)):
        biased |= pointer(space.departures, 0)[j] >= np.float32(tuning.BOTH_WAYS_ABOVE)
    if biased:
        look_back(model, space, codes, variable(1))
    for number in range(count):
        if biased:
            _blend(space, number, count - 1 - number)
        add_words(pointer(space.tiles, number * TILE))


@kernel
def protein_likeness(tiles: np.ndarray, codes: np.ndarray) -> float:
    """The probability that the null model made these letters and not the background, from even odds."""
    odds = 1.0
    for j in range(len(codes)):
        if codes[j] < 20:
            odds *= prediction_at(tiles, j)[codes[j] * BLOCK] * _INVERSE_BACKGROUND[codes[j]]
            if not 1e-100 < odds < 1e100:
                break
    return odds / (1 + odds)


@inline
def _blend(space: NullSpace, number: int, mirrored: int) -> None:
    """The direction that departs further from the background has seen more of the stretch."""
    behind = reverse(load(space.departures, space.departures.shape[1] + mirrored * BLOCK))
    ratio, odds = divide(behind, load(space.departures, number * BLOCK)), floats(1)
    for _ in range(tuning.SURER_WAY_POWER):
        odds = multiply(odds, ratio)
    share, tile = divide(floats(1), add(floats(1), odds)), pointer(space.tiles, number * TILE)
    for at in range(0, 20 * BLOCK, BLOCK):
        other = reverse(load(space.backward, mirrored * TILE + at))
        store(tile, at, fma(share, subtract(load(tile, at), other), other))


@kernel
def look_back(model: Parameters, space: NullSpace, codes: np.ndarray, way: int) -> None:
    """Each letter's distribution given those before it, or after it if `way` is 1, and its departure.

    The departure is the mean odds against the background: 1 where the two are equal. Backwards, the first
    tile is the one that is not full, so that the tiles of both ways mirror each other.
    """
    size, work = (len(codes) + BLOCK - 1) // BLOCK * BLOCK, space.work
    whole, letters, places = space.padded[0], pointer_as(space.padded[1], np.float32), space.padded[2]
    for j in range(size + _PADDING):
        at = size - 1 - j + _PADDING if way else j - _PADDING
        code = pointer(codes, at)[0] & 31 if 0 <= at < len(codes) else _NO_LETTER
        whole[j], letters[j], places[j] = code * LAG_STRIDE, code, min(code, 19) * BLOCK
    for at in range(0, len(MEMORIES) * HIDDEN, BLOCK):
        store(space.network.running, at, floats(0))
    for at in range(_RECENT, _AS_COPY, BLOCK):
        store(work, at, floats(0))
    periods = rows.like(rows.load(model.starts, 0, _PERIODS), 0)
    states = np.float32(1), np.float32(0), np.float32(0), variable(_PERIODS)
    for first in range(0, size, BLOCK):
        tile, at = pointer(space.backward if way else space.tiles, first // BLOCK * TILE), first + _PADDING
        usual_odds(model.network, space.network, pointer(whole, at), tile)
        to_usual, to_recent = _weigh_letters(work, pointer(letters, at), tile)
        periods, states = _follow_states(model.starts, space, at, periods, states)
        store(space.departures[way], first, _mix(work, to_usual, to_recent, tile))


@inline
def _weigh_letters(work: np.ndarray, letters: np.ndarray, tile: np.ndarray) -> tuple[Any, Any]:
    """Fill in _RECENT, _AS_COPY and _AS_LOW. Gives what normalises the odds and the recent counts."""
    zero, own, before = floats(0), load(letters, 0), load(letters, -1)
    # What a count keeps over the last 1, 2, 4 and 8 letters, and since the tile began. Only amino acids fade
    # it.
    one = floats(1)
    by_1 = add(only(floats(_LOW_MEMORY - 1), lanes_above(floats(20), before)), one)
    by_2 = multiply(by_1, shift(by_1, one, 1))
    by_4 = multiply(by_2, shift(by_2, one, 2))
    by_8 = multiply(by_4, shift(by_4, one, 4))
    by_all = multiply(by_8, shift(by_8, one, 8))
    # Rotating is quicker than shifting in zeros, and the lanes that wrap around count for nothing.
    by_1, by_2, by_4, by_8 = only(by_1, -2), only(by_2, -4), only(by_4, -16), only(by_8, -256)
    odds_sum = recent_sum = usual = again = zero
    for a in range(20):
        letter, odds = floats(_LETTERS[a]), load(tile, a * BLOCK)
        recent = where_equal(before, letter, floats(1))
        recent = fma(shift(recent, recent, 1), by_1, recent)
        recent = fma(shift(recent, recent, 2), by_2, recent)
        recent = fma(shift(recent, recent, 4), by_4, recent)
        recent = fma(shift(recent, recent, 8), by_8, recent)
        recent = fma(floats(pointer(work, _RECENT + a * BLOCK)[BLOCK - 1] + _TINY), by_all, recent)
        store(work, _RECENT + a * BLOCK, recent)
        odds_sum, usual = add(odds_sum, odds), add(usual, where_equal(own, letter, odds))
        recent_sum, again = add(recent_sum, recent), add(again, where_equal(own, letter, recent))
    to_recent, unusual = divide(floats(1), recent_sum), divide(odds_sum, add(usual, floats(_TINY)))
    store(work, _AS_COPY, multiply(unusual, floats(_IDENTITY)))
    again = multiply(multiply(again, to_recent), unusual)
    store(work, _AS_LOW, fma(again, floats(_LOW_SHARE), floats(1 - _LOW_SHARE)))
    return divide(floats(1), odds_sum), to_recent


@inline
def _follow_states(starts: np.ndarray, space: NullSpace, first: int, periods: Any, states: Any) -> Any:
    """The forward algorithm over one tile. Lane d of `periods` looks _PERIODS - d letters back.

    `states` are the sums outside any bias, of the periods and of low complexity, and for how many more
    letters a period could reach one that is no amino acid. Such a period cannot be under way.
    """
    outside, repeats, low, unsure = states
    starting, zero, one = rows.load(starts, 0, _PERIODS), np.float32(0), np.float32(1)
    for lane in range(BLOCK):
        work, letters = (
            pointer(space.work, lane),
            pointer(pointer_as(space.padded[1], np.float32), first + lane),
        )
        earlier = rows.load(letters, -_PERIODS, _PERIODS)
        if unsure:
            periods = rows.where_above(rows.like(periods, 20), earlier, periods)
            left = rows.total(periods)
            outside, repeats, unsure = outside + (repeats - left), left, unsure - 1
        every = outside + repeats + low
        work[_REPEATS], work[_LOW], work[_ALL] = zero, low, every
        if repeats > np.float32(tuning.REPEAT_NOTICED) * every:
            work[_REPEATS], places = repeats, pointer(space.padded[2], first + lane - _PERIODS)
            rows.store(space.work, _SPARE, periods)
            for d in range(_PERIODS):
                work[_COPIED + places[d]] += pointer(space.work, _SPARE)[d]
        if not one / _WIDEST_SCALE < every < _WIDEST_SCALE:
            periods = rows.multiply(periods, rows.like(periods, one / every))
            outside, repeats, low = outside / every, repeats / every, low / every
        begun, ended = outside, zero
        if letters[0] < 20:
            same = rows.where_equal(earlier, rows.like(periods, letters[0]), periods)
            repeats = (one - _IDENTITY) * repeats + work[_AS_COPY] * rows.total(same)
            periods = rows.multiply(periods, rows.like(periods, _STAYING * (one - _IDENTITY)))
            periods = rows.fma(same, rows.like(periods, _STAYING * work[_AS_COPY]), periods)
            ended, entering = low * work[_AS_LOW], begun * np.float32(tuning.LOW_COMPLEXITY_START)
            outside, low = outside - entering, ended * _STAYING + entering
        else:
            periods, unsure = rows.multiply(periods, rows.like(periods, _STAYING)), _PERIODS
        periods, entering = (
            rows.fma(starting, rows.like(periods, begun), periods),
            begun * np.float32(tuning.REPEAT_START),
        )
        outside = (outside - entering) + (one - _STAYING) * (repeats + ended)
        repeats = repeats * _STAYING + entering
    return periods, (outside, repeats, low, unsure)


@inline
def _mix(work: np.ndarray, to_usual: Any, to_recent: Any, tile: np.ndarray) -> Any:
    """Turn the network's odds into the mixture of all states. Gives the departures."""
    to_share, departures = divide(floats(1), load(work, _ALL)), floats(0)
    copying, in_low = multiply(to_share, floats(_IDENTITY)), multiply(to_share, floats(_LOW_SHARE))
    in_low = multiply(in_low, load(work, _LOW))
    to_usual = multiply(to_usual, subtract(floats(1), fma(copying, load(work, _REPEATS), in_low)))
    to_recent = multiply(to_recent, in_low)
    for a in range(20):
        mixture = fma(load(work, _RECENT + a * BLOCK), to_recent, multiply(load(tile, a * BLOCK), to_usual))
        mixture = fma(load(work, _COPIED + a * BLOCK), copying, mixture)
        store(work, _COPIED + a * BLOCK, floats(0))
        store(tile, a * BLOCK, mixture)
        departures = fma(multiply(mixture, floats(_INVERSE_BACKGROUND[a])), mixture, departures)
    return departures
