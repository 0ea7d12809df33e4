"""The null model's network. It predicts a letter from those before it, for a tile of positions at a time."""

from importlib import resources
from typing import NamedTuple

import numpy as np

from hypsi.core.alphabet import BACKGROUND
from hypsi.simd.blocks import BLOCK, as_floats, floats, integers, load, store, to_floats, words
from hypsi.simd.jit import inline
from hypsi.simd.target import VECTOR_BYTES
from hypsi.simd.tiles import tile_of
from hypsi.simd.vector import add, aligned_copy, aligned_zeros, fma, maximum, multiply, pointer
from hypsi.simd.word_products import add_pair_multiples, four_columns, store_words

# Two heptads of letters, and running compositions with these memories, feed the hidden units.
LAGS = 14
MEMORIES = (8.0, 32.0, 256.0)
HIDDEN = 48
# A letter's code times this is where its part of `Network.lags` begins.
LAG_STRIDE = (LAGS + 2) * HIDDEN
# These units fill a block of words. They are stored apart from the rest, so that no load straddles two lines.
_FIRST_UNITS = 2 * BLOCK
# Sums are taken in 16-bit words, with these units. No sequence can overflow them, as the tests show.
LAG_UNITS, HIDDEN_UNITS, READOUT_UNITS = 4096, 1024, 16384
# The amino acids whose sums fit the registers together.
_AT_ONCE = 10 if VECTOR_BYTES == 64 else 5
_DECAYS = np.array([1 - 1 / memory for memory in MEMORIES], np.float32)
_BACKGROUND = BACKGROUND.astype(np.float32)


class Network(NamedTuple):
    """`lags` and `memories` are by letter, then by lag or memory, then by unit. The outer lags are empty.

    `readout` is by pair of units, then by amino acid. `offsets` holds its bias b, as 1 + b / 16.
    """

    lags: np.ndarray
    memories: np.ndarray
    bias: np.ndarray
    readout: np.ndarray
    offsets: np.ndarray


class NetworkSpace(NamedTuple):
    """The running compositions, and a tile's hidden units: first by position, then by pair of units."""

    running: np.ndarray
    hidden: np.ndarray
    paired: np.ndarray


def network_space() -> NetworkSpace:
    return NetworkSpace(
        aligned_zeros((len(MEMORIES), HIDDEN), np.float32),
        aligned_zeros((BLOCK, HIDDEN), np.int16),
        aligned_zeros((HIDDEN // 2, BLOCK), np.int32),
    )


def network() -> Network:
    with (resources.files("hypsi.stats") / "null_model.npz").open("rb") as stream, np.load(stream) as saved:
        by_letter = np.pad(saved["embeddings"], ((0, 0), (0, 12), (0, 0))).astype(np.float32).swapaxes(0, 1)
        readout, bias = saved["readout"].astype(np.float32), saved["bias"].astype(np.float32)
    lags = np.rint(np.pad(by_letter[:, :LAGS], ((0, 0), (1, 1), (0, 0))) * LAG_UNITS)
    pairs = np.rint(readout[:-1] * READOUT_UNITS).reshape(-1, 2, 20).swapaxes(1, 2)
    return Network(
        aligned_copy(
            np.hstack([part.reshape(len(lags), -1) for part in np.dsplit(lags, [_FIRST_UNITS])]), np.int16
        ),
        aligned_copy(np.pad(by_letter[:, LAGS:], ((0, 0), (0, 1), (0, 0))) * HIDDEN_UNITS, np.float32),
        # The half makes words round, which would otherwise lose their fractions.
        aligned_copy(bias * HIDDEN_UNITS + 0.5, np.float32),
        aligned_copy(pairs, np.int16).view(np.int32),
        aligned_copy(1 + readout[-1] / 16, np.float32),
    )


@inline
def usual_odds(model: Network, space: NetworkSpace, codes: np.ndarray, tile: np.ndarray) -> None:
    """Fill the tile with predictions that are not yet normalised. `codes` points to its codes times
    LAG_STRIDE.

    Tiles come in order, since `space` remembers the compositions.
    """
    for r in range(0, BLOCK, 2):
        _hidden_units(model, pointer(codes, r), space.running, pointer(space.hidden, r * HIDDEN))
    for unit in range(0, HIDDEN, 8):
        columns = four_columns(pointer(space.hidden, unit), HIDDEN)
        for n in range(4):
            store(space.paired, (unit // 2 + n) * BLOCK, columns[n])
    for first in range(0, 20, _AT_ONCE):
        sums = tile_of(integers(0), _AT_ONCE)
        for n in range(HIDDEN // 2):
            sums = add_pair_multiples(
                sums, load(space.paired, n * BLOCK), pointer(model.readout, 20 * n + first)
            )
        for n in range(_AT_ONCE):
            # (1 + x / 16) ** 16 stands in for exp(x), in training too.
            step, start = floats(1 / (16 * HIDDEN_UNITS * READOUT_UNITS)), floats(model.offsets[first + n])
            odds = maximum(fma(to_floats(sums[n]), step, start), floats(0.5))
            for _ in range(4):
                odds = multiply(odds, odds)
            store(tile, (first + n) * BLOCK, multiply(odds, floats(_BACKGROUND[first + n])))


@inline
def _hidden_units(model: Network, here: np.ndarray, running: np.ndarray, out: np.ndarray) -> None:
    """For the positions at `here` and after it. The letters before them enter the `running` compositions."""
    a = b = c = words(0)
    for lag in range(LAGS + 1):
        own = pointer(model.lags, here[-lag])
        a, b = add(a, load(own, lag * _FIRST_UNITS)), add(b, load(own, (lag + 1) * _FIRST_UNITS))
        c = add(c, load(own, (LAGS + 2) * _FIRST_UNITS + lag * BLOCK))
    sums = as_floats(a) + as_floats(b) + as_floats(c)
    # In floats, a letter's part of the memories is a quarter as long as its part of the lags.
    earlier, later = pointer(model.memories, here[-1] >> 2), pointer(model.memories, here[0] >> 2)
    for at, first, second in ((0, sums[0], sums[2]), (16, sums[1], sums[3]), (32, sums[4], sums[5])):
        unit, bias = floats(HIDDEN_UNITS / LAG_UNITS), load(model.bias, at)
        first, second = fma(first, unit, bias), fma(second, unit, bias)
        for m in range(len(_DECAYS)):
            place, decay = m * HIDDEN + at, floats(_DECAYS[m])
            one = fma(load(running, place), decay, load(earlier, place))
            two = fma(one, decay, load(later, place))
            store(running, place, two)
            first, second = add(first, one), add(second, two)
        store_words(out, at, maximum(first, floats(0)))
        store_words(out, HIDDEN + at, maximum(second, floats(0)))
