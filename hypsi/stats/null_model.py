"""What an unrelated protein is likely to have at each position, given its other letters.

A small network covers composition, membrane helices and coiled coils. A hidden Markov model over it adds a
state for low complexity, and one for each period of tandem repeat. Both only look back, so dividing a
column's weights by their mean under this model restores conservation letter by letter.
"""

import functools
from importlib import resources
from typing import Any, NamedTuple

import numpy as np

from hypsi.core import tuning
from hypsi.core.alphabet import BACKGROUND
from hypsi.simd import blocks, vector
from hypsi.simd.jit import inline, kernel, read_only, variable
from hypsi.simd.rows import add, fma, like, load, maximum, multiply, store, subtract, total
from hypsi.simd.vector import aligned_zeros, pointer

# Two heptads of letters, and running compositions with these memories, feed the hidden units.
LAGS = 14
MEMORIES = (8.0, 32.0, 256.0)
HIDDEN = 48
_OUTPUTS = 32
# The lags are summed in 16 bits, so that their table fits the first cache. The sums stay inside +-8.
_LAG_UNITS = 4096
_PADDING = 32
# Positions whose outputs are computed together, to share the loads.
_BLOCK = 4
_TINY = np.float32(1e-12)
_DECAYS = np.array([1 - 1 / memory for memory in MEMORIES], np.float32)
_PERIODS = tuning.LONGEST_PERIOD
_ONE_LETTER = np.eye(20, dtype=np.float32)
_BACKGROUND = BACKGROUND.astype(np.float32)
_INVERSE_BACKGROUND = (1 / BACKGROUND).astype(np.float32)


class Parameters(NamedTuple):
    """`lags` and `memories` are by letter, then by lag or memory, then by unit. The outer lags are empty."""

    lags: np.ndarray
    memories: np.ndarray
    bias: np.ndarray
    readout: np.ndarray
    starts: np.ndarray
    rates: np.ndarray


class NullSpace(NamedTuple):
    """What one thread predicts in. `departures` has a row for each direction."""

    probabilities: np.ndarray
    backward: np.ndarray
    departures: np.ndarray
    padded: np.ndarray
    work: np.ndarray


def null_space(length: int) -> NullSpace:
    forward, backward = np.empty((2, length + _BLOCK, 20), np.float32)
    padded = np.empty((3, length + _PADDING + _BLOCK), np.int32)
    work = aligned_zeros((len(MEMORIES) + _BLOCK, HIDDEN), np.float32)
    return NullSpace(forward, backward, np.empty((2, length), np.float32), padded, work)


@functools.cache
def parameters() -> Parameters:
    with (resources.files("hypsi.stats") / "null_model.npz").open("rb") as stream, np.load(stream) as saved:
        by_letter = np.pad(saved["embeddings"], ((0, 0), (0, 12), (0, 0))).astype(np.float32).swapaxes(0, 1)
        readout = np.pad(saved["readout"], ((0, 0), (0, _OUTPUTS - 20)))
        bias = saved["bias"]
    starts = tuning.REPEAT_PERIOD_DECAY ** np.arange(tuning.LONGEST_PERIOD)[::-1]
    starts *= tuning.REPEAT_START / starts.sum()
    low_complexity = [tuning.LOW_COMPLEXITY_START, tuning.LOW_COMPLEXITY_SHARE, tuning.LOW_COMPLEXITY_MEMORY]
    rates = [tuning.REPEAT_IDENTITY, 1 - tuning.BIAS_END, tuning.REPEAT_NOTICED, *low_complexity]
    return Parameters(
        _aligned(np.rint(np.pad(by_letter[:, :LAGS], ((0, 0), (1, 1), (0, 0))) * _LAG_UNITS), np.int16),
        _aligned(by_letter[:, LAGS:]),
        _aligned(bias),
        _aligned(readout),
        _aligned(starts),
        _aligned(np.array(rates)),
    )


def _aligned(values: np.ndarray, dtype: type = np.float32) -> np.ndarray:
    copy = aligned_zeros(values.shape, dtype)
    copy[:] = values
    return copy


def null_probabilities(codes: np.ndarray) -> np.ndarray:
    """float32, positions by 20."""
    space = null_space(len(codes))
    predict_null(parameters(), space, read_only(codes))
    return space.probabilities[: len(codes)]


@kernel
def predict_null(model: Parameters, space: NullSpace, codes: np.ndarray) -> None:
    """Looking back misses a biased stretch's start, so such a target is read both ways."""
    ahead, behind = space.departures[0, : len(codes)], space.departures[1, : len(codes)]
    _look_back(model, space, codes, variable(0))
    biased = False
    for j in range(len(codes)):
        biased |= ahead[j] >= np.float32(tuning.BOTH_WAYS_ABOVE)
    if biased:
        _look_back(model, space, codes, variable(1))
        _blend(space.probabilities, ahead, space.backward, behind)


@kernel
def protein_likeness(null: np.ndarray, codes: np.ndarray) -> float:
    """The probability that `null` made these letters and not the background, from even odds."""
    odds = 1.0
    for j in range(len(codes)):
        if codes[j] < 20:
            odds *= null[j, codes[j]] * _INVERSE_BACKGROUND[codes[j]]
            if not 1e-100 < odds < 1e100:
                break
    return odds / (1 + odds)


@inline
def _blend(forward: np.ndarray, ahead: np.ndarray, backward: np.ndarray, behind: np.ndarray) -> None:
    """The direction that departs further from the background has seen more of the stretch."""
    for j in range(len(ahead)):
        mirrored = len(ahead) - 1 - j
        ratio, odds = pointer(behind, mirrored)[0] / ahead[j], np.float32(1)
        for _ in range(tuning.SURER_WAY_POWER):
            odds *= ratio
        row, other = load(forward, 20 * j, 20), load(backward, 20 * mirrored, 20)
        share = np.float32(1) / (np.float32(1) + odds)
        store(forward, 20 * j, fma(like(row, share), subtract(row, other), other))


@kernel
def _look_back(model: Parameters, space: NullSpace, codes: np.ndarray, way: int) -> None:
    """Each letter's distribution given those before it, or after it if `way` is 1, and its departure.

    The departure is the mean odds against the background: 1 where the two are equal. `padded` gets the
    codes, as integers and as floats, and a 1 for each amino acid.
    """
    bias, readout = model.bias, model.readout
    padded, work, out = space.padded, space.work, space.backward if way else space.probabilities
    whole, letters, known = padded[0], padded[1].view(np.float32), padded[2].view(np.float32)
    for j in range(len(codes) + _PADDING + _BLOCK):
        at = len(codes) - 1 - j + _PADDING if way else j - _PADDING
        code = codes[at] & 31 if 0 <= at < len(codes) else 31
        whole[j], letters[j], known[j] = code, code, code < 20
    for m in range(len(_DECAYS)):
        store(work, m * HIDDEN, like(load(bias, 0, HIDDEN), 0))
    hidden = pointer(work, len(_DECAYS) * HIDDEN)
    for j in range(0, len(codes), _BLOCK):
        for r in range(0, _BLOCK, 2):
            _hidden_units(model, pointer(whole, j + r + _PADDING), work, pointer(hidden, r * HIDDEN))
        _usual_odds(readout, hidden, pointer(out, 20 * j))
    _mix_in_bias(model, space, out, space.departures[way, : len(codes)])


@inline
def _hidden_units(model: Parameters, here: np.ndarray, running: np.ndarray, out: np.ndarray) -> None:
    """For the positions at `here` and after it. The letters before them enter the `running` compositions."""
    size = (LAGS + 2) * HIDDEN
    own = pointer(model.lags, here[0] * size)
    a, b, c = blocks.load(own, 0), blocks.load(own, 32), blocks.load(own, 64)
    for lag in range(1, LAGS + 1):
        own = pointer(model.lags, here[-lag] * size + lag * HIDDEN)
        a, b = vector.add(a, blocks.load(own, 0)), vector.add(b, blocks.load(own, 32))
        c = vector.add(c, blocks.load(own, 64))
    sums = blocks.as_floats(a) + blocks.as_floats(b) + blocks.as_floats(c)
    for at, first, second in ((0, sums[0], sums[3]), (16, sums[1], sums[4]), (32, sums[2], sums[5])):
        unit, bias, zero = blocks.floats(1 / _LAG_UNITS), blocks.load(model.bias, at), blocks.floats(0)
        first, second = vector.fma(first, unit, bias), vector.fma(second, unit, bias)
        earlier = pointer(model.memories, here[-1] * len(_DECAYS) * HIDDEN)
        later = pointer(model.memories, here[0] * len(_DECAYS) * HIDDEN)
        for m in range(len(_DECAYS)):
            place, decay = m * HIDDEN + at, blocks.floats(_DECAYS[m])
            one = vector.fma(blocks.load(running, place), decay, blocks.load(earlier, place))
            two = vector.fma(one, decay, blocks.load(later, place))
            blocks.store(running, place, two)
            first, second = vector.add(first, one), vector.add(second, two)
        blocks.store(out, at, vector.maximum(first, zero))
        blocks.store(out, HIDDEN + at, vector.maximum(second, zero))


@inline
def _usual_odds(readout: np.ndarray, hidden: np.ndarray, out: np.ndarray) -> None:
    """The network's prediction for a block of positions, not yet normalised."""
    x0 = x1 = x2 = x3 = load(readout, HIDDEN * _OUTPUTS, 20)
    for h in range(HIDDEN):
        unit, row = pointer(hidden, h), load(readout, h * _OUTPUTS, 20)
        x0, x1 = fma(like(row, unit[0]), row, x0), fma(like(row, unit[HIDDEN]), row, x1)
        x2, x3 = fma(like(row, unit[2 * HIDDEN]), row, x2), fma(like(row, unit[3 * HIDDEN]), row, x3)
    store(out, 0, _odds(x0))
    store(out, 20, _odds(x1))
    store(out, 40, _odds(x2))
    store(out, 60, _odds(x3))


@inline
def _odds(x: Any) -> Any:
    """The background times (1 + x / 16) ** 16, which stands in for exp(x), in training too."""
    odds = maximum(fma(x, like(x, 1 / 16), like(x, 1)), like(x, 0.5))
    for _ in range(4):
        odds = multiply(odds, odds)
    return multiply(odds, load(_BACKGROUND, 0, 20))


@inline
def _mix_in_bias(model: Parameters, space: NullSpace, out: np.ndarray, departures: np.ndarray) -> None:
    """The forward algorithm over the biased states. `out` holds the network's odds, then the mixture."""
    starts, rates, padded, work = model.starts, model.rates, space.padded, space.work
    whole, letters, known = padded[0], padded[1].view(np.float32), padded[2].view(np.float32)
    identity, staying, noticed = rates[0], rates[1], rates[2]
    low_start, low_share, low_memory = rates[3], rates[4], rates[5]
    zero, one = np.float32(0), np.float32(1)
    starting = load(starts, 0, _PERIODS)
    periods, recent = like(starting, 0), like(load(out, 0, 20), 0)
    low, recent_sum = zero, np.float32(1e-9)
    for j in range(len(departures)):
        # Lane d looks _PERIODS - d letters back. A period that reaches no amino acid cannot be under way.
        back, row = j + _PADDING - _PERIODS, pointer(out, 20 * j)
        periods = multiply(periods, load(known, back, _PERIODS))
        odds, letter = load(row, 0, 20), pointer(whole, j + _PADDING)[0]
        copying, to_usual, to_recent = total(periods), one / total(odds), one / recent_sum
        usual, in_low = row[min(letter, 19)] * to_usual, low_share * low
        copied = identity * copying if copying > noticed else zero
        mixture = multiply(odds, like(odds, (one - copied - in_low) * to_usual))
        mixture = fma(recent, like(odds, in_low * to_recent), mixture)
        store(row, 0, mixture)
        if copied:
            store(work, 0, multiply(periods, like(periods, identity)))
            for d in range(_PERIODS):
                row[min(pointer(whole, back)[d], 19)] += pointer(work, 0)[d]
            mixture = load(row, 0, 20)
        departures[j] = total(multiply(multiply(mixture, mixture), load(_INVERSE_BACKGROUND, 0, 20)))

        outside, factors = max(one - copying - low, zero), like(periods, staying)
        if letter < 20:
            apart = subtract(load(letters, back, _PERIODS), like(periods, letter))
            same = maximum(subtract(like(apart, 1), multiply(apart, apart)), like(apart, 0))
            this = load(_ONE_LETTER, 20 * letter, 20)
            again = total(multiply(recent, this)) * to_recent
            chance = (one - identity * copying - in_low) * usual + in_low * again
            scale = one / (chance + identity * total(multiply(periods, same)))
            outside *= usual * scale
            missed = like(periods, staying * (one - identity) * usual * scale)
            factors = fma(same, like(periods, staying * identity * scale), missed)
            low = (
                low * ((one - low_share) * usual + low_share * again) * scale * staying + outside * low_start
            )
            # The small addend keeps an absent letter out of the slow denormal range.
            recent = fma(recent, like(recent, low_memory), add(this, like(recent, _TINY)))
            recent_sum = recent_sum * low_memory + one
        periods = fma(periods, factors, fma(starting, like(periods, outside), like(periods, _TINY)))
