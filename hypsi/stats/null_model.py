"""What an unrelated protein is likely to have at each position, given its other letters.

A small network covers composition, membrane helices and coiled coils. A hidden Markov model over it adds a
state for low complexity, and one for each period of tandem repeat. Both only look back, so dividing a
column's weights by their mean under this model restores conservation letter by letter.
"""

import functools
from importlib import resources
from typing import Any

import numpy as np

from hypsi.core import tuning
from hypsi.core.alphabet import BACKGROUND
from hypsi.simd.jit import inline, kernel, read_only
from hypsi.simd.rows import add, fma, like, load, maximum, multiply, store, subtract, total
from hypsi.simd.vector import aligned_zeros, pointer

# Two heptads of letters, and running compositions with these memories, feed the hidden units.
LAGS = 14
MEMORIES = (8.0, 32.0, 256.0)
HIDDEN = 48
_OUTPUTS = 32
_PADDING = 32
# Positions whose outputs are computed together, to share the loads.
_BLOCK = 4
_TINY = np.float32(1e-12)
_DECAYS = np.array([1 - 1 / memory for memory in MEMORIES], np.float32)
_PERIODS = tuning.LONGEST_PERIOD
_ONE_LETTER = np.eye(20, dtype=np.float32)
_BACKGROUND = BACKGROUND.astype(np.float32)
_INVERSE_BACKGROUND = (1 / BACKGROUND).astype(np.float32)


@functools.cache
def _parameters() -> tuple[Any, Any, Any, Any, Any]:
    with (resources.files("hypsi.stats") / "null_model.npz").open("rb") as stream, np.load(stream) as saved:
        embeddings = np.pad(saved["embeddings"], ((0, 0), (0, 12), (0, 0)))
        readout = np.pad(saved["readout"], ((0, 0), (0, _OUTPUTS - 20)))
        bias = saved["bias"]
    starts = tuning.REPEAT_PERIOD_DECAY ** np.arange(tuning.LONGEST_PERIOD)[::-1]
    starts *= tuning.REPEAT_START / starts.sum()
    low_complexity = [tuning.LOW_COMPLEXITY_START, tuning.LOW_COMPLEXITY_SHARE, tuning.LOW_COMPLEXITY_MEMORY]
    rates = [tuning.REPEAT_IDENTITY, 1 - tuning.BIAS_END, tuning.REPEAT_NOTICED, *low_complexity]
    return (
        _aligned(embeddings),
        _aligned(bias),
        _aligned(readout),
        _aligned(starts),
        _aligned(np.array(rates)),
    )


def _aligned(values: np.ndarray) -> np.ndarray:
    copy = aligned_zeros(values.shape, np.float32)
    copy[:] = values
    return copy


def null_probabilities(codes: np.ndarray) -> np.ndarray:
    """float32, positions by 20. Looking back misses a biased stretch's start, so it is read both ways."""
    forward, ahead = _looking_back(codes)
    if ahead.max() >= tuning.BOTH_WAYS_ABOVE:
        _blend(forward, ahead, *_looking_back(codes[::-1].copy()), tuning.SURER_WAY_POWER)
    return forward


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


def _looking_back(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each letter's distribution given those before it, and that distribution's departure.

    The departure is the mean odds against the background: 1 where the two are equal.
    """
    probabilities = np.empty((len(codes) + _BLOCK, 20), np.float32)
    departures, padded = (
        np.empty(len(codes), np.float32),
        np.empty((3, len(codes) + _PADDING + _BLOCK), np.int32),
    )
    work = np.empty((len(MEMORIES) + _BLOCK, HIDDEN), np.float32)
    _predict(*_parameters(), read_only(codes), padded, work, probabilities, departures)
    return probabilities[: len(codes)], departures


@kernel
def _blend(
    forward: np.ndarray, ahead: np.ndarray, backward: np.ndarray, behind: np.ndarray, power: int
) -> None:
    """The direction that departs further from the background has seen more of the stretch."""
    for j in range(len(forward)):
        share = 1 / (1 + (behind[-1 - j] / ahead[j]) ** power)
        row, other = load(forward, 20 * j, 20), load(backward, 20 * (len(forward) - 1 - j), 20)
        store(forward, 20 * j, fma(like(row, share), subtract(row, other), other))


@kernel
def _predict(
    embeddings: np.ndarray,
    bias: np.ndarray,
    readout: np.ndarray,
    starts: np.ndarray,
    rates: np.ndarray,
    codes: np.ndarray,
    padded: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
    departures: np.ndarray,
) -> None:
    """`padded` gets the codes, as integers and as floats, and a 1 for each amino acid."""
    whole, letters, known = padded[0], padded[1].view(np.float32), padded[2].view(np.float32)
    for j in range(len(whole)):
        code = codes[j - _PADDING] & 31 if 0 <= j - _PADDING < len(codes) else 31
        whole[j], letters[j], known[j] = code, code, code < 20
    for m in range(len(_DECAYS)):
        store(work, m * HIDDEN, like(load(bias, 0, HIDDEN), 0))
    hidden = pointer(work, len(_DECAYS) * HIDDEN)
    for j in range(0, len(codes), _BLOCK):
        for r in range(_BLOCK):
            store(
                hidden,
                r * HIDDEN,
                _hidden_units(embeddings, bias, pointer(whole, j + r + _PADDING - 1), work),
            )
        _usual_odds(readout, hidden, pointer(out, 20 * j))
    _mix_in_bias(starts, rates, whole, letters, known, work, out, departures)


@inline
def _hidden_units(embeddings: np.ndarray, bias: np.ndarray, latest: np.ndarray, running: np.ndarray) -> Any:
    """For the position after the letter at `latest`, which also enters the `running` compositions."""
    units = load(bias, 0, HIDDEN)
    for lag in range(LAGS):
        units = add(units, load(embeddings, (lag * 32 + latest[-lag]) * HIDDEN, HIDDEN))
    for m in range(len(_DECAYS)):
        entering = load(embeddings, ((LAGS + m) * 32 + latest[0]) * HIDDEN, HIDDEN)
        composition = fma(load(running, m * HIDDEN, HIDDEN), like(units, _DECAYS[m]), entering)
        store(running, m * HIDDEN, composition)
        units = add(units, composition)
    return maximum(units, like(units, 0))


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
def _mix_in_bias(
    starts: np.ndarray,
    rates: np.ndarray,
    whole: np.ndarray,
    letters: np.ndarray,
    known: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
    departures: np.ndarray,
) -> None:
    """The forward algorithm over the biased states. `out` holds the network's odds, then the mixture."""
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
